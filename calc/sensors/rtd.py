"""Platinum resistance thermometers by the Callendar–Van Dusen equation, −200 to 850 °C (IEC 60751)."""

from typing import Annotated

import numpy as np

from calc.errors import InputError
from calc.quantities.fields import NOT_NEGATIVE, POSITIVE, quantity
from calc.quantities.units import Number, Unit
from calc.sensors.base import Conversion, Sensor, look_up, require_kinds


class Rtd(Sensor):
    """R = R₀·(1 + a·t + b·t² + c·(t − 100)·t³) + lead, in Ω with t in °C. The term in c counts only below 0 °C.

    The defaults are those of a standard Pt100. The equation is inverted through a table in steps of 0.25 K.
    """

    r0: Annotated[float, POSITIVE, quantity("resistance")] = 100.0
    lead: Annotated[float, NOT_NEGATIVE, quantity("resistance")] = 0.0  # both leads of a two-wire hook-up
    a: float = 3.9083e-3
    b: float = -5.775e-7
    c: float = -4.183e-12

    def _ohms(self, t: Number) -> Number:
        below_zero = self.c * (t - 100) * t**3 * (t < 0)
        return self.r0 * (1 + self.a * t + self.b * t * t + below_zero) + self.lead

    def conversion(self, raw: Unit, unit: Unit) -> Conversion:
        require_kinds(raw, "resistance", unit, "temperature")
        temperatures = np.linspace(-200, 850, 4201)
        resistances, shown = raw.from_si(self._ohms(temperatures)), unit.from_si(temperatures)
        if not (np.diff(resistances) > 0).all():
            raise InputError("with these a, b and c the resistance does not rise with temperature")
        return lambda readings: look_up(readings.raw, resistances, shown)

    def raw_for(self, value: float, raw: Unit, unit: Unit, reference: float | None) -> float:
        return raw.from_si(self._ohms(unit.to_si(value)))

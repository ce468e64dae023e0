"""Thermocouples, compensated in voltage: t = E⁻¹(reading + E(cold junction)).

The letter types follow ITS-90 (NIST Monograph 175). Chromel against AKVN steel is linear, 2.6 mV per
100 K (Beránek 1968).
"""

from functools import cache
from typing import Annotated, Literal

import numpy as np
import thermocouple_its90 as its90
from pydantic import BeforeValidator

from calc.errors import InputError
from calc.quantities.units import Unit, parse_unit
from calc.scans import Floats
from calc.sensors.base import ChannelOrTemperature, Conversion, Readings, Sensor, look_up, require_kinds

AKVN = "chromel-AKVN"
_AKVN_MV_PER_K = 0.026
_AKVN_RANGE = (-50.0, 400.0)
_TABLE_STEP = 0.125  # K; linear interpolation then errs by under 1 mK above −200 °C
_TYPE_B_LOWEST = 250.0  # below, its voltage is too flat to invert, and not even monotonic
_MILLIVOLT = parse_unit("mV")


def _spelled(name: object) -> object:
    if not isinstance(name, str):
        return name
    return AKVN if name.casefold() == AKVN.casefold() else name.upper()


Letter = Annotated[Literal["B", "E", "J", "K", "N", "R", "S", "T", "chromel-AKVN"], BeforeValidator(_spelled)]


def emf(letter: str, temperature: float) -> float:
    """Millivolts at `temperature` (°C) against a junction at 0 °C. Past a letter type's range, the value at its end."""
    if letter == AKVN:
        return _AKVN_MV_PER_K * temperature
    low, high = its90.get(letter).range
    return its90.get(letter).emf(min(max(temperature, low), high))


@cache
def _table(letter: str) -> tuple[Floats, Floats]:
    """Temperatures over the type's range, and their millivolts."""
    low, high = _AKVN_RANGE if letter == AKVN else its90.get(letter).range
    temperatures = np.append(np.arange(low, high, _TABLE_STEP), high)
    return temperatures, np.array([emf(letter, each) for each in temperatures.tolist()])


class Thermocouple(Sensor):
    """Valid over its type's ITS-90 range, but type B only from 250 °C, and chromel-AKVN from −50 to 400 °C.

    `cold_junction` is the channel that measures that junction, or its fixed temperature.
    """

    type: Letter
    cold_junction: ChannelOrTemperature

    @property
    def reference(self) -> str | None:
        return self.cold_junction if isinstance(self.cold_junction, str) else None

    def conversion(self, raw: Unit, unit: Unit) -> Conversion:
        require_kinds(raw, "voltage", unit, "temperature")
        temperatures, voltages = _table(self.type)
        first = int(temperatures.searchsorted(_TYPE_B_LOWEST)) if self.type == "B" else 0
        rising, shown = voltages[first:], unit.from_si(temperatures[first:])
        to_millivolts = raw.factor / _MILLIVOLT.factor
        fixed = 0.0 if isinstance(self.cold_junction, str) else self.cold_junction
        if not temperatures[0] <= fixed <= temperatures[-1]:
            raise InputError(f"a cold junction at {fixed:g} °C is outside the range of type {self.type}")
        fixed_emf = emf(self.type, fixed)

        def convert(readings: Readings) -> Floats:
            junction = fixed_emf if readings.reference is None else look_up(readings.reference, temperatures, voltages)
            return look_up(readings.raw * to_millivolts + junction, rising, shown)

        return convert

    def raw_for(self, value: float, raw: Unit, unit: Unit, reference: float | None) -> float:
        junction = float(self.cold_junction) if reference is None else reference
        return _MILLIVOLT.convert(emf(self.type, unit.to_si(value)) - emf(self.type, junction), raw)

    def reference_sensitivity(self, value: float, reference: float) -> float:
        """∂t/∂t_junction = E′(t_junction)/E′(t), the ratio of the two Seebeck coefficients."""

        def slope(temperature: float) -> float:
            return emf(self.type, temperature + 0.5) - emf(self.type, temperature - 0.5)

        return slope(reference) / slope(value) if slope(value) else 0.0

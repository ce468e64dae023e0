"""NTC thermistors, by their B value or by the Steinhart–Hart equation 1/T = a + b·ln R + c·ln³R."""

import math
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import AliasChoices, BeforeValidator, Field, model_validator

from calc.errors import InputError
from calc.quantities.fields import POSITIVE, Temperature, quantity
from calc.quantities.units import ZERO_CELSIUS, Number, Unit, parse_quantity
from calc.scans import Floats
from calc.sensors.base import Conversion, Readings, Sensor, require_kinds

_RANGE = (-80.0, 300.0)  # °C; an open or shorted thermistor reads far beyond it
Resistance = Annotated[float, POSITIVE, quantity("resistance")]


def _in_kelvin(text: object) -> object:
    return parse_quantity(text, "temperature", difference=True) if isinstance(text, str) else text


class Thermistor(Sensor):
    """Give `r0` at `t0` with `beta`; or `a`, `b` and `c` for R in Ω and T in K; or three `points` of [Ω, °C].

    With `series` and `supply`, the raw value is the voltage across the thermistor in a divider.
    """

    r0: Resistance | None = Field(None, validation_alias=AliasChoices("r0", "r25"))
    t0: Temperature = 25.0
    beta: Annotated[float, Field(ge=100, le=20_000), BeforeValidator(_in_kelvin)] | None = None
    a: float | None = None
    b: float | None = None
    c: float | None = None
    points: Annotated[tuple[tuple[float, float], ...], Field(min_length=3, max_length=3)] | None = None
    series: Resistance | None = None
    supply: Annotated[float, POSITIVE, quantity("voltage")] | None = None

    @model_validator(mode="after")
    def _one_equation(self) -> Self:
        ways = ((self.r0, self.beta), (self.a, self.b, self.c), (self.points,))
        begun = [way for way in ways if any(each is not None for each in way)]
        if len(begun) != 1 or None in begun[0]:
            raise InputError('give r0 = "10 kohm" and beta = "3950 K"; or a, b and c; or three points of [ohm, °C]')
        if (self.series is None) != (self.supply is None):
            raise InputError("a divider needs both series and supply")
        if self.points and (len({ohms for ohms, _ in self.points}) < 3 or any(map(_is_impossible, self.points))):
            raise InputError("the points need three different resistances above zero, each with its °C")
        _, b, c = self._coefficients
        if b <= 0 or b + 3 * c * math.log(1e7) ** 2 <= 0:
            raise InputError("with these numbers the resistance does not fall as the temperature rises")
        return self

    @cached_property
    def _coefficients(self) -> tuple[float, float, float]:
        if self.r0 and self.beta:
            return 1 / (self.t0 + ZERO_CELSIUS) - math.log(self.r0) / self.beta, 1 / self.beta, 0.0
        if self.points:
            ohms, celsius = np.array(self.points).T
            terms = np.log(ohms)[:, None] ** np.array([0, 1, 3])
            a, b, c = np.linalg.lstsq(terms, 1 / (celsius + ZERO_CELSIUS))[0].tolist()
            return a, b, c
        return self.a or 0.0, self.b or 0.0, self.c or 0.0

    def _inverse_kelvin(self, log_ohms: Number) -> Number:
        a, b, c = self._coefficients
        return a + b * log_ohms + c * log_ohms**3

    def _ohms(self, celsius: float) -> float:
        """By Newton's method, from the answer without the cubic term."""
        a, b, c = self._coefficients
        wanted = 1 / (celsius + ZERO_CELSIUS)
        log_ohms = (wanted - a) / b
        for _ in range(30):
            log_ohms -= (self._inverse_kelvin(log_ohms) - wanted) / (b + 3 * c * log_ohms**2)
        return math.exp(min(log_ohms, 100))

    def conversion(self, raw: Unit, unit: Unit) -> Conversion:
        require_kinds(raw, "voltage" if self.supply else "resistance", unit, "temperature")
        most, least = map(self._ohms, _RANGE)

        def convert(readings: Readings) -> Floats:
            ohms = raw.to_si(readings.raw)
            if self.supply and self.series:
                ohms = np.where(ohms >= self.supply, np.inf, self.series * ohms / (self.supply - ohms))
            celsius = 1 / self._inverse_kelvin(np.log(np.clip(ohms, least, most))) - ZERO_CELSIUS
            return np.select([ohms > most, ohms < least], [-np.inf, np.inf], unit.from_si(celsius))

        return convert

    def raw_for(self, value: float, raw: Unit, unit: Unit, reference: float | None) -> float:
        ohms = self._ohms(unit.to_si(value))
        return raw.from_si(self.supply * ohms / (ohms + self.series) if self.supply and self.series else ohms)


def _is_impossible(point: tuple[float, float]) -> bool:
    ohms, celsius = point
    return ohms <= 0 or celsius <= -ZERO_CELSIUS

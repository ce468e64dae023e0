"""Thermopiles: thermocouples in series, which measure the difference between two places."""

from typing import Annotated, Self

from pydantic import AliasChoices, BeforeValidator, Field, model_validator

from calc.errors import InputError
from calc.quantities.fields import POSITIVE, Count
from calc.quantities.units import Unit, parse_unit, split_quantity
from calc.scans import Floats
from calc.sensors.base import ChannelOrTemperature, Conversion, Readings, Sensor, require_kinds
from calc.sensors.thermocouple import Letter, Thermocouple

_CELSIUS = parse_unit("degC")


def _volts_per_kelvin(text: object) -> float:
    number, unit = split_quantity(str(text))
    if unit.dimension != parse_unit("V/K").dimension:
        raise InputError('should be a voltage per kelvin, such as "0.41 mV/K"')
    return unit.to_si(number)


class Thermopile(Sensor):
    """Δt = E⁻¹(reading/pairs + E(t_cold)) − t_cold, on the ITS-90 curve of `type`; or Δt = reading/sensitivity.

    `cold_junction` is the temperature of the side that the difference is counted from: a channel, or a fixed value.
    """

    type: Letter | None = None
    pairs: Count | None = Field(None, validation_alias=AliasChoices("pairs", "junctions"))
    cold_junction: ChannelOrTemperature | None = None
    sensitivity: Annotated[float, POSITIVE, BeforeValidator(_volts_per_kelvin)] | None = None

    @model_validator(mode="after")
    def _one_of_both(self) -> Self:
        curve = [each is not None for each in (self.type, self.pairs, self.cold_junction)]
        if any(curve) if self.sensitivity else not all(curve):
            raise InputError('give type, pairs and cold_junction; or only sensitivity = "0.41 mV/K", of the whole pile')
        return self

    @property
    def reference(self) -> str | None:
        return self.cold_junction if isinstance(self.cold_junction, str) else None

    @property
    def gives_difference(self) -> bool:
        return True

    @property
    def _couple(self) -> Thermocouple:
        return Thermocouple.model_construct(type=self.type, cold_junction=self.cold_junction)  # type: ignore[arg-type]

    def _of_one_pair(self, raw: Unit) -> Unit:
        return Unit(raw.symbol, raw.dimension, raw.factor / (self.pairs or 1))

    def _fixed_side(self) -> float:
        return self.cold_junction if isinstance(self.cold_junction, float) else 0.0

    def conversion(self, raw: Unit, unit: Unit) -> Conversion:
        require_kinds(raw, "voltage", unit, "temperature")
        if sensitivity := self.sensitivity:
            return lambda readings: unit.step.from_si(raw.to_si(readings.raw) / sensitivity)
        warm_side = self._couple.conversion(self._of_one_pair(raw), _CELSIUS)

        def convert(readings: Readings) -> Floats:
            cold_side = self._fixed_side() if readings.reference is None else readings.reference
            return unit.step.from_si(warm_side(readings) - cold_side)

        return convert

    def raw_for(self, value: float, raw: Unit, unit: Unit, reference: float | None) -> float:
        difference = unit.step.to_si(value)
        if self.sensitivity:
            return raw.from_si(difference * self.sensitivity)
        warm_side = difference + (self._fixed_side() if reference is None else reference)
        return self._couple.raw_for(warm_side, self._of_one_pair(raw), _CELSIUS, reference)

    def reference_sensitivity(self, value: float, reference: float) -> float:
        """Only the bend of the curve passes the cold side's error on."""
        return self._couple.reference_sensitivity(reference + value, reference) - 1

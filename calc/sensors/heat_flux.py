"""Heat-flux plates: q = constant × voltage, or voltage / sensitivity."""

from typing import Annotated, Self

from pydantic import model_validator

from calc.errors import InputError
from calc.quantities.fields import POSITIVE, quantity
from calc.quantities.units import Unit
from calc.sensors.base import Conversion, Sensor, require_kinds


class HeatFlux(Sensor):
    """q = C·E (Lab exercise 7). The file gives C in W/(m² V), or its inverse, the sensitivity."""

    constant: Annotated[float, POSITIVE, quantity("heat-flux constant")] | None = None
    sensitivity: Annotated[float, POSITIVE, quantity("heat-flux sensitivity")] | None = None

    @model_validator(mode="after")
    def _one_of_both(self) -> Self:
        if (self.constant is None) == (self.sensitivity is None):
            raise InputError('give either constant = "22 W/(m2 mV)" or sensitivity = "45 uV/(W/m2)"')
        return self

    def _gain(self, raw: Unit, unit: Unit) -> float:
        """C in the channel's own units."""
        constant = 1 / self.sensitivity if self.sensitivity else self.constant
        assert constant is not None
        return constant * raw.factor / unit.factor

    def conversion(self, raw: Unit, unit: Unit) -> Conversion:
        require_kinds(raw, "voltage", unit, "heat flux")
        gain = self._gain(raw, unit)
        return lambda readings: readings.raw * gain

    def raw_for(self, value: float, raw: Unit, unit: Unit, reference: float | None) -> float:
        return value / self._gain(raw, unit)

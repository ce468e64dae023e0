"""General calibration curves, with numbers in the channel's raw unit and unit."""

from typing import Annotated, Self

import numpy as np
from numpy.polynomial import polynomial
from pydantic import Field, model_validator

from calc.errors import InputError
from calc.quantities.units import Unit
from calc.scans import Floats
from calc.sensors.base import Conversion, Pairs, Readings, Sensor, extended, look_up


class Linear(Sensor):
    """value = scale × raw + offset, or the line through two points."""

    scale: float = 1.0
    offset: float = 0.0
    points: Pairs | None = None

    @model_validator(mode="after")
    def _one_line(self) -> Self:
        if self.points and (len(self.points) != 2 or self.model_fields_set != {"points"}):
            raise InputError("give either scale and offset, or exactly two points")
        scale, _ = self._line()
        if scale == 0:
            raise InputError("the line is flat, so every reading would give the same value")
        return self

    def _line(self) -> tuple[float, float]:
        """The scale and the offset, however the file gives them."""
        if not self.points:
            return self.scale, self.offset
        (x0, y0), (x1, y1) = self.points
        slope = (y1 - y0) / (x1 - x0)
        return slope, y0 - slope * x0

    def conversion(self, raw: Unit, unit: Unit) -> Conversion:
        scale, offset = self._line()
        return lambda readings: readings.raw * scale + offset

    def raw_for(self, value: float, raw: Unit, unit: Unit, reference: float | None) -> float:
        scale, offset = self._line()
        return (value - offset) / scale


class Polynomial(Sensor):
    """value = c₀ + c₁ raw + c₂ raw² + …"""

    coefficients: Annotated[tuple[float, ...], Field(min_length=2, max_length=16)]

    def conversion(self, raw: Unit, unit: Unit) -> Conversion:
        def convert(readings: Readings) -> Floats:
            return np.asarray(polynomial.polyval(readings.raw, self.coefficients))

        return convert

    def raw_for(self, value: float, raw: Unit, unit: Unit, reference: float | None) -> float:
        roots = polynomial.polyroots([self.coefficients[0] - value, *self.coefficients[1:]])
        # Of several roots, prefer a real one, then a positive one, then the smallest.
        return float(min(roots, key=lambda root: (abs(root.imag), root.real < 0, abs(root)), default=0j).real)


class TableSensor(Sensor):
    """Straight lines between [raw, value] rows, valid to 2 % of the table's span past either end."""

    table: Pairs

    def conversion(self, raw: Unit, unit: Unit) -> Conversion:
        x, y = extended(self.table)
        return lambda readings: look_up(readings.raw, x, y)

    def raw_for(self, value: float, raw: Unit, unit: Unit, reference: float | None) -> float:
        x, y = extended(self.table)
        order = y.argsort()
        return float(np.interp(value, y[order], x[order]))

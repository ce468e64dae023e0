"""A rate from a total that only grows: a pulse meter, or a totaliser of volume, mass or energy.

    rate = per_count × (sum of the steps of the total) / (sum of their durations), over the last `span`

A step back is a wrap or a reset. How much was counted meanwhile cannot be known, so that one step is left out of both
sums, and the width of the counter need not be stated.
"""

import math
from collections import deque
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import AfterValidator, Field

from calc.errors import InputError
from calc.quantities.fields import Duration
from calc.quantities.units import Unit, parse_unit, split_quantity
from calc.scans import Floats, Quality
from calc.sensors.base import Conversion, Readings, Sensor

_LEAST_COVER = 0.5  # of the span
_LEAP = 10  # times the largest step of the span


def _positive_quantity(text: str) -> str:
    if split_quantity(text)[0] <= 0:
        raise InputError("must be above zero")
    return text


class Counter(Sensor):
    """Without `per_count`, the raw unit is that of the total."""

    per_count: Annotated[str, Field(coerce_numbers_to_str=True), AfterValidator(_positive_quantity)] | None = None
    span: Duration = 20.0

    @property
    def memory(self) -> float:
        return 2 * self.span

    def _amount(self, raw: Unit, unit: Unit) -> float:
        """What a step of one in the reading stands for, in SI."""
        is_count = raw.is_a("number") or raw.is_unnamed
        if self.per_count and not is_count:
            raise InputError(f"the total is already in '{raw.symbol}', so leave per_count or raw_unit out")
        number, counted = split_quantity(self.per_count or "1") if is_count else (1.0, raw)
        rate = parse_unit(f"({counted.symbol or 1})/s")
        if rate.dimension != unit.dimension:
            if is_count and not self.per_count:
                raise InputError('needs per_count, such as "1 mL", or the unit of the total as raw_unit')
            raise InputError(
                f"a total in '{counted.symbol}' gives a rate such as '{counted.symbol}/h', not '{unit.symbol}'"
            )
        return number * counted.factor

    def conversion(self, raw: Unit, unit: Unit) -> Conversion:
        amount = self._amount(raw, unit)
        windows: dict[int, _Window] = {}

        def convert(readings: Readings) -> Floats:
            rates: Floats = np.full(readings.raw.shape, np.nan)
            for column, totals in enumerate(readings.raw.T):
                window = windows.setdefault(column, _Window(self.span))
                samples = zip(readings.elapsed.tolist(), totals.tolist(), strict=True)
                for row, (time, total) in enumerate(samples):
                    quality = readings.quality[row, column]
                    if quality == Quality.GOOD:
                        window.add(time, total)
                    elif quality != Quality.HELD:
                        window.has_hole = True
                        continue
                    rates[row, column] = window.rate
            rates *= amount
            return unit.from_si(rates)

        return convert

    def raw_for(self, value: float, raw: Unit, unit: Unit, reference: float | None) -> float:
        """The change of the reading in one second."""
        return unit.to_si(value) / self._amount(raw, unit)


class _Step(NamedTuple):
    end: float
    seconds: float
    gain: float


class _Window:
    """The steps of one total within the span, and always the latest one."""

    def __init__(self, span: float) -> None:
        self.rate = math.nan
        self.has_hole = False  # a sample since the last reading was bad
        self._span = span
        self._steps: deque[_Step] = deque()
        self._seconds = self._gain = 0.0
        self._time = self._total = self._total_before = math.nan

    def add(self, time: float, total: float) -> None:
        if time == self._time:
            return
        step = _Step(time, time - self._time, total - self._total)
        went_back, is_back_in_line = self._total < self._total_before, total >= self._total_before
        is_unsure = False
        if step.gain < 0:
            if is_back_in_line and self._steps and self._steps[-1].end == self._time:
                self._remove(self._steps.pop())  # the reading before was too high
            is_unsure = went_back  # twice in a row: it counts down, or wraps too often
        elif went_back and is_back_in_line:
            pass  # the reading before was too low
        elif step.gain >= 0 and not (self.has_hole and step.seconds > self._span):  # a long hole can hide a wrap
            is_unsure = self._is_leap(step)
            self._steps.append(step)
            self._seconds, self._gain = self._seconds + step.seconds, self._gain + step.gain
        while self._steps and self._steps[0].end <= time - self._span:
            self._remove(self._steps.popleft())
        self._time, self._total, self._total_before, self.has_hole = time, total, self._total, False
        is_known = self._seconds >= _LEAST_COVER * self._span and not is_unsure
        self.rate = self._gain / self._seconds if is_known else math.nan

    def _remove(self, step: _Step) -> None:
        self._seconds, self._gain = self._seconds - step.seconds, self._gain - step.gain
        if step.gain > self._gain:  # what is left may be only the rounding of the sums
            self._gain = math.fsum(each.gain for each in self._steps)

    def _is_leap(self, step: _Step) -> bool:
        """Only the next reading tells a sudden flow from one wrong number."""
        if not self._steps or step.gain * self._seconds <= _LEAP * self._gain * step.seconds:
            return False
        return step.gain > _LEAP * (max(each.gain for each in self._steps) or 1)

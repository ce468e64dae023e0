"""Flow from the slope of a balance's reading.

A tare or an emptied vessel cuts the record into pieces. They are fitted with one common slope and an
intercept each, so the flow carries on across the cut.
"""

from collections import deque
from statistics import median
from typing import Annotated, Literal, NamedTuple

import numpy as np

from calc.quantities.fields import POSITIVE, Duration, quantity
from calc.quantities.units import Unit
from calc.scans import Floats, Quality
from calc.sensors.base import Conversion, Readings, Sensor, require_kinds

_MAX_READINGS = 100  # in one fit; a faster balance is thinned
_LEAP = 3  # times the expected gain
_EVEN_STEPS = 3  # usual steps in a row that make a flow even
_USUAL_STEP = 0.15  # just after a cut, a step this far off the flow so far is handling, not flow
_JITTER_BENDS = 5  # times the median change from step to step; about six standard deviations of a step
_JITTER_DIPS = 10  # times the median lone step back
_MAX_JITTER = 50  # times the stated noise; more than that is a vessel being shaken
_ROUNDING = 1 + 1e-6  # a step of just the stated noise is not beyond it


class Weigher(Sensor):
    """Mass flow = dm/dt, by least squares over the last `span` seconds.

    There is no value until a quarter of the span has been weighed without handling, nor while the vessel is being
    handled.
    """

    span: Duration = 20.0
    direction: Literal["filling", "draining"] = "filling"
    noise: Annotated[float, POSITIVE, quantity("mass")] = (
        1e-3  # a step back beyond this and the balance's jitter is a tare
    )

    @property
    def memory(self) -> float:
        return 2 * self.span

    @property
    def sign(self) -> int:
        return 1 if self.direction == "filling" else -1

    def conversion(self, raw: Unit, unit: Unit) -> Conversion:
        require_kinds(raw, "mass", unit, "mass flow")
        fits: dict[int, _SlopeFit] = {}

        def convert(readings: Readings) -> Floats:
            flows = np.full(readings.raw.shape, np.nan)
            for row, column in zip(*np.nonzero(readings.quality <= Quality.HELD), strict=True):
                if column not in fits:
                    fits[column] = _SlopeFit(self)
                fit = fits[column]
                if readings.quality[row, column] == Quality.GOOD:
                    fit.add(float(readings.elapsed[row]), self.sign * raw.to_si(float(readings.raw[row, column])))
                flows[row, column] = fit.flow
            return unit.from_si(flows)

        return convert

    def raw_for(self, value: float, raw: Unit, unit: Unit, reference: float | None) -> float:
        """The change of the reading in one second."""
        return self.sign * raw.from_si(unit.to_si(value))


class _Weighing(NamedTuple):
    time: float  # s
    mass: float  # kg, rising with the flow
    piece: int  # how many cuts came before it


class _Jitter:
    """How far noise alone moves a balance's reading in one step, judged by its recent steps.

    If dips of noise were cut out as tares, only the rises would be left, and the flow would read high.
    """

    def __init__(self, stated: float) -> None:
        self._stated = stated
        self._gains: deque[float] = deque(maxlen=_MAX_READINGS)

    def add(self, gain: float) -> None:
        self._gains.append(gain)

    @property
    def reach(self) -> float:
        """In kg, and never under the stated noise. It takes both signs of noise: uneven steps, and dips that end.

        Slugs of condensate are uneven but never dip, a tare dips but is rare, and pouring goes on falling.
        """
        gains = np.array(self._gains)
        dips = -gains[:-1][(gains[:-1] < 0) & (gains[1:] > 0)]
        seen = 0.0
        if len(dips):
            seen = min(_JITTER_BENDS * median(np.abs(np.diff(gains)).tolist()), _JITTER_DIPS * median(dips.tolist()))
        return _ROUNDING * min(max(seen, self._stated), _MAX_JITTER * self._stated)


class _SlopeFit:
    """One balance's recent weighings, and the `flow` in kg/s that they give, or NaN."""

    def __init__(self, weigher: Weigher) -> None:
        self.flow = np.nan
        self._weigher = weigher
        self._readings: deque[_Weighing] = deque()
        self._jitter = _Jitter(weigher.noise)
        self._piece = 0
        self._last_flow = self._last_rate = np.nan
        self._dropped_at = -np.inf
        self._cuts_in_a_row = self._usual_in_a_row = 0

    def add(self, time: float, mass: float) -> None:
        readings, span = self._readings, self._weigher.span
        if readings:
            last = readings[-1]
            if time - last.time < span / _MAX_READINGS:
                return
            if self._is_cut(time, time - last.time, mass - last.mass):
                self._cuts_in_a_row += 1
                self._piece += 1
            else:
                self._cuts_in_a_row = 0
            self._jitter.add(mass - last.mass)
        readings.append(_Weighing(time, mass, self._piece))
        while readings[0].time < time - span:
            readings.popleft()
        self.flow = self._slope() if self._cuts_in_a_row < 2 else np.nan
        if np.isfinite(self.flow):
            self._last_flow = self.flow

    def _is_cut(self, time: float, seconds: float, gain: float) -> bool:
        """Whether a step of `gain` kg in `seconds` comes from handling the vessel, and not from the flow."""
        noise = self._jitter.reach
        expected = self._last_flow * seconds
        # Two steps alike are the flow itself having changed.
        repeated = gain > noise and self._is_near(gain, self._last_rate * seconds, noise)
        unusual = not (repeated or self._is_near(gain, expected, noise))
        self._last_rate = gain / seconds
        # A tare can hide in a hole in the record, where the reading need not step back.
        after_hole = seconds > 1.5 * self._usual_interval() and unusual
        # Only an even flow shows that a leap is a thing put down; condensate may well come in slugs.
        leap_from = _LEAP * expected + noise
        leap = self._usual_in_a_row >= _EVEN_STEPS and leap_from > 5 * self._weigher.noise and gain > leap_from
        self._usual_in_a_row = 0 if unusual else self._usual_in_a_row + 1
        if gain < -noise:
            self._dropped_at = time
            return True
        return after_hole or leap or (unusual and time - self._dropped_at < self._weigher.span)

    @staticmethod
    def _is_near(gain: float, expected: float, noise: float) -> bool:
        """Also true while `expected` is NaN, before any flow is known."""
        return not abs(gain - expected) > _USUAL_STEP * abs(expected) + noise

    def _usual_interval(self) -> float:
        readings = self._readings
        return (readings[-1].time - readings[0].time) / (len(readings) - 1) if len(readings) > 1 else np.inf

    def _slope(self) -> float:
        time, mass, piece = (np.array(self._readings) - self._readings[0]).T
        pieces = piece.astype(np.intp)
        steps_within_pieces = np.diff(time)[np.diff(pieces) == 0]
        if len(steps_within_pieces) < 2 or steps_within_pieces.sum() < self._weigher.span / 4:
            return np.nan
        # Taking off each piece's own means gives it its own intercept.
        time = time - (np.bincount(pieces, time) / np.bincount(pieces))[pieces]
        mass = mass - (np.bincount(pieces, mass) / np.bincount(pieces))[pieces]
        return float((time * mass).sum() / (time * time).sum())

"""The limits that a channel has even if the rig file states none. Conversion applies them, so raw readings are kept."""

import math

import numpy as np

from calc.quantities.units import ZERO_CELSIUS, parse_unit
from calc.sensors.base import Readings
from calc.sensors.curves import Linear, Polynomial, TableSensor
from daq.rig.model import Channel

Range = tuple[float, float]

LOOP_LOW_FAULT, LOOP_HIGH_FAULT = 3.6, 21.0  # mA; from these on a transmitter signals a fault (NAMUR NE 43)
_LOOP = (4.0, 20.0)  # mA
_CALIBRATION_SLACK = 0.25  # mA, by which a calibrated end of the scale may differ from the nominal one
_RANGE_MARGIN = 0.02  # of the span, so that noise around an end of the range is no fault
_ROUNDING = 1e-9


def raw_limits(channel: Channel) -> Range | None:
    """In the raw unit: `raw_range`, or else the fault levels of a 4–20 mA scale."""
    if channel.raw_range or not is_on_a_loop(channel):
        return channel.raw_range
    milliampere = _milliampere(channel)
    return LOOP_LOW_FAULT * milliampere * (1 + _ROUNDING), LOOP_HIGH_FAULT * milliampere * (1 - _ROUNDING)


def value_limits(channel: Channel) -> Range | None:
    """In the channel's unit: `range` with its margin, and absolute zero unless `range` reaches below it."""
    coldest = _coldest(channel)
    if channel.range is None:
        return None if coldest == -math.inf else (coldest, math.inf)
    low, high = channel.range
    margin = _RANGE_MARGIN * (high - low)
    return (low - margin if low <= coldest else max(low - margin, coldest)), high + margin


def _coldest(channel: Channel) -> float:
    unit = channel.unit
    if not unit.is_a("temperature") or unit.is_difference:
        return -math.inf
    absolute_zero = unit.from_si(-ZERO_CELSIUS)
    # Logs and calibration curves often give a difference in plain K, and those readings must not be lost.
    may_be_a_difference = abs(absolute_zero) < _ROUNDING and (channel.device is None or channel.sensor is not None)
    return -ZERO_CELSIUS if may_be_a_difference else absolute_zero - _ROUNDING


def _milliampere(channel: Channel) -> float:
    """One milliampere in the raw unit."""
    return parse_unit("mA").convert(1.0, channel.raw_unit) if channel.raw_unit.is_a("current") else 1.0


def is_on_a_loop(channel: Channel) -> bool:
    """Whether the channel's sensor describes a scale that begins at 4 mA."""
    sensor = channel.sensor
    if not isinstance(sensor, Linear | Polynomial | TableSensor):
        return False
    rows = sensor.table if isinstance(sensor, TableSensor) else getattr(sensor, "points", None)
    if not channel.raw_unit.is_a("current"):
        return channel.raw_unit.is_unnamed and rows is not None and (rows[0][0], rows[-1][0]) == _LOOP
    milliampere = _milliampere(channel)
    if rows:
        first, last = rows[0][0] / milliampere, rows[-1][0] / milliampere
        if last > _LOOP[1] + _CALIBRATION_SLACK or first < _LOOP[0] - _CALIBRATION_SLACK:
            return False
        if first <= _LOOP[0] + _CALIBRATION_SLACK:
            return True
    if isinstance(sensor, TableSensor):
        return False  # its own ends lie within the fault levels
    currents = np.array([_LOOP]) * milliampere
    readings = Readings(currents, np.zeros(1), np.zeros(currents.shape, np.uint8), None)
    at_4, at_20 = sensor.conversion(channel.raw_unit, channel.unit)(readings)[0]
    slack = abs(at_20 - at_4) * _CALIBRATION_SLACK / (_LOOP[1] - _LOOP[0])
    return any(abs(at_4 - start) <= slack for start in (0.0, *(channel.range or ())))

"""From raw scans to values in the channels' units, with channels of one sensor description converted at once."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from calc.quantities.units import Unit, parse_unit
from calc.scans import LAST_USABLE, Codes, Floats, Indices, Quality, Scans
from calc.sensors.base import Conversion, Readings
from daq.rig.model import Channel, Rig
from daq.rig.plausible import raw_limits, value_limits
from daq.session.derived import Derivation
from storage.records import StoredColumn


def live_columns(rig: Rig) -> tuple[StoredColumn, ...]:
    """What a session of this rig stores: each channel as its instrument, or the operator, gave it."""
    return tuple(_live_column(rig, channel) for channel in rig.channels.values())


def final_but_for(columns: Sequence[StoredColumn], names: Collection[str]) -> list[StoredColumn]:
    """For converting only the named channels; the others pass through as they are shown, as references."""
    return [each if each.name in names else replace(each, unit=each.shown_unit, stage="final") for each in columns]


def _live_column(rig: Rig, channel: Channel) -> StoredColumn:
    units = channel.name, channel.raw_unit.symbol, channel.unit.symbol
    if channel.source is None or channel.device is None:
        return StoredColumn(*units)
    known = channel.source.knows_its_unit(rig.devices[channel.device])
    return StoredColumn(
        *units, "raw", not known, repr((channel.device, *channel.source.claims())), *channel.source.scaling
    )


class _Reference(NamedTuple):
    """The channel that a sensor needs beside its own, such as a cold junction."""

    column: int
    unit: Unit


@dataclass(frozen=True, slots=True)
class _Group:
    """Channels with one sensor description and the same units, which one call converts."""

    columns: Indices | slice
    convert: Conversion
    reference: _Reference | None


class _Limits:
    """The range of each channel. A value beyond it becomes ±infinity, which is later flagged."""

    def __init__(self, ranges: Sequence[tuple[float, float] | None]) -> None:
        self.any = any(ranges)
        self._low, self._high = np.array([each or (-np.inf, np.inf) for each in ranges]).T

    def apply(self, values: Floats) -> None:
        if self.any:
            np.putmask(values, values < self._low, -np.inf)
            np.putmask(values, values > self._high, np.inf)


class _Stage:
    """Channels whose reference channels were all converted in an earlier stage."""

    def __init__(self, rig: Rig, members: dict[int, tuple[Channel, StoredColumn]]) -> None:
        grouped: dict[object, list[int]] = {}
        for place, (channel, stored) in members.items():
            if stored.stage == "raw" and (channel.sensor or not channel.raw_unit.equals(channel.unit)):
                grouped.setdefault((channel.sensor, channel.raw_unit, channel.unit), []).append(place)
        self.groups = [_group(rig, members[places[0]][0], places) for places in grouped.values()]
        corrected = {
            place: channel.correction for place, (channel, stored) in members.items() if stored.stage != "final"
        }
        constants = {place: rows[0][1] for place, rows in corrected.items() if len(rows) == 1}
        offsets = [constants.get(place, 0.0) for place in range(len(rig.channels))]
        self.offsets = np.array(offsets) if any(offsets) else None
        self.curves = {place: np.array(rows).T for place, rows in corrected.items() if len(rows) > 1}
        self.limits = _Limits(
            [value_limits(members[place][0]) if place in members else None for place in range(len(offsets))]
        )


def _group(rig: Rig, channel: Channel, places: list[int]) -> _Group:
    columns = slice(places[0], places[-1] + 1) if places[-1] - places[0] == len(places) - 1 else np.array(places)
    if channel.sensor is None:
        return _Group(columns, lambda readings: channel.raw_unit.convert(readings.raw, channel.unit), None)
    name = channel.sensor.reference
    reference = _Reference(rig.column_of[name], rig.channels[name].unit) if name else None
    return _Group(columns, channel.sensor.conversion(channel.raw_unit, channel.unit), reference)


def _depth(rig: Rig, channel: Channel) -> int:
    depth = 0
    while channel.sensor and channel.sensor.reference:
        channel, depth = rig.channels[channel.sensor.reference], depth + 1
    return depth


def _why_no_value(channel: Channel) -> Quality:
    if channel.sensor and channel.sensor.reference:
        return Quality.NO_REFERENCE
    return Quality.FILLING if channel.sensor and channel.sensor.memory else Quality.INVALID


class Converter:
    """Turns raw scans into values, and says why wherever there is none.

    The pipeline thread has one for a live session, and each reader of a stored session makes its own. Some sensors
    remember, so one converter takes one run of scans in order.
    """

    def __init__(self, rig: Rig, columns: Sequence[StoredColumn]) -> None:
        pairs = list(zip(rig.channels.values(), columns, strict=True))
        self.memory = max((channel.sensor.memory for channel, _ in pairs if channel.sensor), default=0.0)
        wanted = [
            (parse_unit(stored.unit), channel.raw_unit if stored.stage == "raw" else channel.unit)
            for channel, stored in pairs
        ]
        self._foreign = {place: units for place, units in enumerate(wanted) if not units[0].equals(units[1])}
        self._raw_limits = _Limits(
            [raw_limits(channel) if stored.stage == "raw" else None for channel, stored in pairs]
        )
        self._causes = np.array([_why_no_value(channel) for channel, _ in pairs], np.uint8)
        by_depth: dict[int, dict[int, tuple[Channel, StoredColumn]]] = {}
        for place, pair in enumerate(pairs):
            by_depth.setdefault(_depth(rig, pair[0]), {})[place] = pair
        self._stages = [_Stage(rig, by_depth[depth]) for depth in sorted(by_depth)]
        self._derivation = Derivation(rig, columns)

    def convert(self, raw: Scans) -> Scans:
        values, quality = raw.values.copy(), raw.quality.copy()
        if np.count_nonzero(quality):
            values[quality > LAST_USABLE] = np.nan
        with np.errstate(all="ignore"):
            for place, (stored, wanted) in self._foreign.items():
                values[:, place] = stored.convert(values[:, place], wanted)
            if self._raw_limits.any:
                self._raw_limits.apply(values)
                self._flag(values, quality)
            for stage in self._stages:
                self._run(stage, raw.elapsed, values, quality)
            self._derivation.apply(values, quality)
        return Scans(raw.elapsed, raw.wall, values, quality)

    def _run(self, stage: _Stage, elapsed: Floats, values: Floats, quality: Codes) -> None:
        for group in stage.groups:
            reference = group.reference.unit.to_si(values[:, group.reference.column, None]) if group.reference else None
            values[:, group.columns] = group.convert(
                Readings(values[:, group.columns], elapsed, quality[:, group.columns], reference)
            )
        if stage.offsets is not None:
            values += stage.offsets
        for place, (at, add) in stage.curves.items():
            values[:, place] += np.interp(values[:, place], at, add)
        stage.limits.apply(values)
        self._flag(values, quality)

    def _flag(self, values: Floats, quality: Codes) -> None:
        """Wherever a usable sample has lost its number, say why."""
        finite = np.isfinite(values)
        if np.count_nonzero(finite) < finite.size:
            lost = ~finite & (quality <= LAST_USABLE)
            causes = np.where(
                values == np.inf, Quality.OVER_RANGE, np.where(values == -np.inf, Quality.UNDER_RANGE, self._causes)
            )
            quality[lost], values[~finite] = causes[lost], np.nan

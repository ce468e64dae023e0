"""Works out the derived channels of converted scans, and brings gauge readings onto the rig's barometer.

Nothing is remembered from one scan to the next, so a replay gives the same values however it splits the scans.
"""

from collections.abc import Sequence

import numpy as np

from calc.quantities.units import ATMOSPHERE, parse_unit
from calc.scans import LAST_USABLE, Codes, Floats, Quality
from daq.rig.model import Channel, Rig
from daq.rig.plausible import value_limits
from storage.records import StoredColumn

# A source that is merely not there yet makes its derived channel so too. Any other fault has its own alarm.
_PASSED_ON = np.array(
    [code if code <= Quality.BUSY or code == Quality.FILLING else Quality.NO_REFERENCE for code in range(256)], np.uint8
)


def barometers_added(channel: Channel, stored: StoredColumn) -> int:
    """1 if a gauge reading becomes this channel's absolute value, and −1 for the other way."""
    unit = parse_unit(stored.unit)
    if stored.stage != "raw":
        return unit.barometers_to(channel.unit)
    return 0 if channel.sensor else unit.barometers_to(channel.raw_unit) + channel.raw_unit.barometers_to(channel.unit)


class Derivation:
    """The last step of a `Converter`. It runs on the same thread, so never on that of the scans."""

    def __init__(self, rig: Rig, columns: Sequence[StoredColumn]) -> None:
        self._rig = rig
        stored = dict(zip(rig.channels, columns, strict=True))
        self._derived = [
            (each, value_limits(each) or (-np.inf, np.inf))
            for each in rig.derived_channels
            if stored[each.name].stage == "raw"
        ]
        pressures = [each for each in rig.channels.values() if rig.scope.barometer and each.unit.is_a("pressure")]
        counts = ((each, barometers_added(each, stored[each.name])) for each in pressures)
        self._rebased = [(channel, count) for channel, count in counts if count]

    def apply(self, values: Floats, quality: Codes) -> None:
        """In place. Call it with NumPy's warnings off."""
        self._rebase(values, quality)
        for channel, limits in self._derived:
            self._fill(channel, limits, values, quality)

    def _rebase(self, values: Floats, quality: Codes) -> None:
        """The units have converted on the standard atmosphere, so what the barometer differs from it is still due."""
        for channel, count in self._rebased:
            column = self._rig.column_of[channel.name]
            values[:, column] += count * self._above_standard(values) / channel.unit.factor
            quality[np.isnan(values[:, column]) & (quality[:, column] <= LAST_USABLE), column] = Quality.NO_REFERENCE

    def _above_standard(self, values: Floats) -> Floats | float:
        name, constants = self._rig.scope.barometer, self._rig.scope.constants
        if name is None:
            return 0.0
        return (constants[name].measured.value if name in constants else self._in_si(name, values)) - ATMOSPHERE

    def _in_si(self, name: str, values: Floats) -> Floats:
        unit = self._rig.channels[name].unit
        in_si = unit.to_si(values[:, self._rig.column_of[name]])
        return in_si + self._above_standard(values) if unit.is_gauge else in_si

    def _fill(self, channel: Channel, limits: tuple[float, float], values: Floats, quality: Codes) -> None:
        formula, rows = channel.formula, len(values)
        assert formula is not None

        def lookup(name: str) -> Floats:
            given = formula.givens.get(name)
            return np.full(rows, given.value) if given else self._in_si(name, values)

        codes = quality[:, [self._rig.column_of[name] for name in self._rig.needs[channel.name]]]
        worst, found = codes.max(axis=1), formula.columns(lookup, rows)
        own = codes.min(axis=1)  # it is news if any of its sources is
        own[found < limits[0]] = Quality.UNDER_RANGE
        own[found > limits[1]] = Quality.OVER_RANGE
        own[~np.isfinite(found)] = Quality.INVALID
        column = self._rig.column_of[channel.name]
        quality[:, column] = np.where(worst <= LAST_USABLE, own, _PASSED_ON[worst])
        values[:, column] = np.where(quality[:, column] <= LAST_USABLE, found, np.nan)

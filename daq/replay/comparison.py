"""Pairs a replay's points with the original's, and says what changed."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from calc.results.points import Point, Value
from calc.scans import Scans
from daq.replay.sources import ReplaySource
from daq.session.conversion import Converter

_SAME_PLATEAU = 4  # bands
_NEAREST = 3


def pair_points(source: ReplaySource, points: Sequence[Point]) -> dict[str, Point]:
    """The new point for each original one's id. With another window or band, that is the one on the same plateau."""
    assert source.recorded is not None
    candidates = []
    twins: Counter[tuple[object, ...]] = Counter()
    by_moment: dict[tuple[object, ...], list[Point]] = {}
    for new in points:
        by_moment.setdefault(moment_of(new), []).append(new)
    for old in source.recorded.own_points:
        # Points that were forced between two scans share a moment, and are paired in their order.
        same, place = by_moment.get(moment_of(old), []), twins[moment_of(old)]
        twins[moment_of(old)] += 1
        if place < len(same):
            candidates.append((0.0, old.id, same[place]))
        elif not old.forced:
            rivals = [new for new in points if new.experiment == old.experiment and not new.forced]
            rivals = sorted(rivals, key=lambda new: _apart(old, new))[:_NEAREST]
            levels = _levels(source, old)
            candidates += [(_apart(old, new), old.id, new) for new in rivals if _is_level_with(source, new, levels)]
    pairs: dict[str, Point] = {}
    taken = set()
    for _, identifier, new in sorted(candidates, key=lambda each: each[0]):
        if identifier not in pairs and new.id not in taken:
            pairs[identifier] = new
            taken.add(new.id)
    return pairs


def moment_of(point: Point) -> tuple[object, ...]:
    return point.experiment, point.forced, point.end_s


def _apart(old: Point, new: Point) -> float:
    return abs((old.end_s or 0) - (new.end_s or 0))


def _levels(source: ReplaySource, old: Point) -> dict[str, float]:
    """The original window's means under the new calibration."""
    assert source.recorded is not None
    blocks = list(source.scans(*source.recorded.scans_between(old.start_s or 0, old.end_s or 0)))
    values = Converter(source.rig, source.columns).convert(Scans.join(blocks)).values if blocks else np.empty((0, 0))
    columns = zip(source.rig.channels, values.T, strict=False)
    return {name: float(np.nanmean(column)) for name, column in columns if not np.isnan(column).all()}


def _is_level_with(source: ReplaySource, new: Point, levels: dict[str, float]) -> bool:
    assert source.recorded is not None
    rigs = (source.rig, source.recorded.rig)
    return all(
        abs(each.value - levels[name])
        <= _SAME_PLATEAU * max(rig.channels[name].band.at(each.value) for rig in rigs if name in rig.channels)
        for name, each in new.inputs.items()
        if each.value is not None and name in levels
    )


def changed_results(old: Point, new: Point) -> dict[str, tuple[Value, Value]]:
    def differs(a: float | None, b: float | None) -> bool:
        return (a is None) != (b is None) or abs((a or 0) - (b or 0)) > 1e-7 * abs(a or 0)

    nothing = Value(None, None)
    pairs = {
        name: (old.results.get(name, nothing), new.results.get(name, nothing))
        for name in {**old.results, **new.results}
    }
    return {
        name: (a, b)
        for name, (a, b) in pairs.items()
        if differs(a.value, b.value) or (a.value == b.value and differs(a.u, b.u))
    }

"""Cuts the duty into zones, each with one phase on either side and its own mean difference."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from calc.design.balance import Balance, Ends, Side
from calc.design.medium import Phase
from calc.design.spec import Task
from calc.errors import Unreachable
from calc.thermal.exchange import correction, log_mean

_STRAIGHT = 0.001  # how far the difference may stray from a straight line within a zone, as a share of its log mean
_LEAST_PROBES = 16  # places at which that is checked between two changes of phase
_NARROWEST = 1e-4  # share of the duty, below which a zone is not halved


@dataclass(frozen=True, slots=True)
class Local:
    """One stream's state at one place of the exchanger, in J/kg and °C."""

    side: Side
    enthalpy: float
    temperature: float

    @property
    def phase(self) -> Phase:
        return self.side.medium.phase(self.enthalpy)

    @property
    def density(self) -> float:
        return self.side.medium.density(self.enthalpy, self.temperature)


@dataclass(frozen=True, slots=True)
class Zone:
    """A part of the exchanger in which Q = k·S·ψ·Δt_log holds with one k. The streams are at their mean states."""

    heat: float  # W
    hot: Local
    cold: Local
    log_mean: float  # K
    correction: float  # ψ


@dataclass(frozen=True, slots=True)
class _Edge:
    """Both streams where one zone ends and the next begins."""

    share: float  # of the duty, from the hot inlet
    hot: Local
    cold: Local

    @property
    def difference(self) -> float:
        return self.hot.temperature - self.cold.temperature


def cut_zones(balance: Balance, task: Task, count: int) -> list[Zone]:
    """From the hot inlet on, with `count` zones of equal heat between one change of phase and the next.

    A zone is halved for as long as a heat capacity varies too much for a log mean, as near a critical point.
    Every arrangement but parallel flow follows the counterflow profile, with one ψ for each such stretch.
    """
    against = task.arrangement != "parallel"

    def along_cold(share: float) -> float:
        """Turns a share of the duty from the hot inlet into one from the cold inlet, and back."""
        return 1 - share if against else share

    @cache
    def edge_at(share: float) -> _Edge:
        edge = _Edge(share, _state(balance.hot, share), _state(balance.cold, along_cold(share)))
        if edge.difference <= 0:
            raise Unreachable(
                f"the duty is impossible in {task.arrangement}: the hot stream at {edge.hot.temperature:.1f} °C"
                f" would have to heat the cold one at {edge.cold.temperature:.1f} °C"
            )
        return edge

    changes = [*_phase_changes(balance.hot), *map(along_cold, _phase_changes(balance.cold))]
    zones = []
    for start, end in pairwise(sorted({0.0, 1.0, *changes})):
        even = [edge_at(share) for share in np.linspace(start, end, count + 1).tolist()]
        edges = even[:1]
        for first, last in pairwise(even):
            edges += _straight_parts(first, last, edge_at, max(_LEAST_PROBES // count, 2))
        hot = Ends(inlet=edges[0].hot.temperature, outlet=edges[-1].hot.temperature)
        cold = Ends(inlet=edges[-1].cold.temperature, outlet=edges[0].cold.temperature)
        factor = correction(hot, cold, task.arrangement, task.passes) if against else 1.0
        zones += [
            Zone(
                heat=balance.duty * (last.share - first.share),
                hot=_midway(first.hot, last.hot),
                cold=_midway(first.cold, last.cold),
                log_mean=log_mean(first.difference, last.difference),
                correction=factor,
            )
            for first, last in pairwise(edges)
        ]
    return zones


def _straight_parts(first: _Edge, last: _Edge, edge_at: Callable[[float], _Edge], steps: int) -> Iterator[_Edge]:
    """The far edge of each part in which the difference is linear in the heat, which is checked in so many steps."""
    width, rise = last.share - first.share, last.difference - first.difference
    bend = max(
        abs(edge_at(first.share + width * step / steps).difference - first.difference - rise * step / steps)
        for step in range(1, steps)
    )
    if width < _NARROWEST or bend <= _STRAIGHT * log_mean(first.difference, last.difference):
        yield last
        return
    middle = edge_at(first.share + width / 2)
    yield from _straight_parts(first, middle, edge_at, max(steps // 2, 2))
    yield from _straight_parts(middle, last, edge_at, max(steps // 2, 2))


def _midway(first: Local, last: Local) -> Local:
    return Local(first.side, (first.enthalpy + last.enthalpy) / 2, (first.temperature + last.temperature) / 2)


def _state(side: Side, share: float) -> Local:
    """The stream once it has passed this share of the duty."""
    enthalpies, temperatures = side.enthalpies, side.temperatures
    enthalpy = enthalpies.inlet + share * (enthalpies.outlet - enthalpies.inlet)
    if share in (0, 1):
        return Local(side, enthalpy, temperatures.inlet if share == 0 else temperatures.outlet)
    near = temperatures.inlet + share * (temperatures.outlet - temperatures.inlet)
    return Local(side, enthalpy, side.medium.temperature(enthalpy, near))


def _phase_changes(side: Side) -> list[float]:
    """The shares of the duty, from the stream's inlet, at which it starts or ends condensing or boiling."""
    saturation = side.medium.saturation
    if saturation is None:
        return []
    inlet, outlet = side.enthalpies
    shares = ((state.enthalpy - inlet) / (outlet - inlet) for state in (saturation.liquid, saturation.vapour))
    return [share for share in shares if 1e-9 < share < 1 - 1e-9]

"""Cuts the duty into zones, each with one phase on either side and its own mean difference."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from calc.design.balance import Balance, Ends, Side
from calc.design.medium import Phase
from calc.design.spec import Task
from calc.errors import Unreachable
from calc.thermal.exchange import correction, log_mean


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

    hot: Local
    cold: Local

    @property
    def difference(self) -> float:
        return self.hot.temperature - self.cold.temperature


def cut_zones(balance: Balance, task: Task, count: int) -> list[Zone]:
    """From the hot inlet on, with `count` zones of equal heat between one change of phase and the next.

    Every arrangement but parallel flow follows the counterflow profile, with one ψ for each such stretch.
    """
    against = task.arrangement != "parallel"

    def along_cold(share: float) -> float:
        """Turns a share of the duty from the hot inlet into one from the cold inlet, and back."""
        return 1 - share if against else share

    changes = [*_phase_changes(balance.hot), *map(along_cold, _phase_changes(balance.cold))]
    zones = []
    for start, end in pairwise(sorted({0.0, 1.0, *changes})):
        shares = np.linspace(start, end, count + 1).tolist()
        edges = [_Edge(_state(balance.hot, share), _state(balance.cold, along_cold(share))) for share in shares]
        for edge in edges:
            if edge.difference <= 0:
                raise Unreachable(
                    f"the duty is impossible in {task.arrangement}: the hot stream at {edge.hot.temperature:.1f} °C"
                    f" would have to heat the cold one at {edge.cold.temperature:.1f} °C"
                )
        hot = Ends(inlet=edges[0].hot.temperature, outlet=edges[-1].hot.temperature)
        cold = Ends(inlet=edges[-1].cold.temperature, outlet=edges[0].cold.temperature)
        factor = correction(hot, cold, task.arrangement, task.passes) if against else 1.0
        zones += [
            Zone(
                heat=balance.duty * (end - start) / count,
                hot=_midway(first.hot, last.hot),
                cold=_midway(first.cold, last.cold),
                log_mean=log_mean(first.difference, last.difference),
                correction=factor,
            )
            for first, last in pairwise(edges)
        ]
    return zones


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

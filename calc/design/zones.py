"""Cuts the duty into zones, each with one phase on either side and its own mean difference."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from calc.design.balance import Balance, Side
from calc.design.medium import Phase
from calc.design.spec import Task
from calc.errors import Unreachable
from calc.thermal.exchange import correction, log_mean


@dataclass(frozen=True, slots=True)
class Local:
    """One stream within one zone."""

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
    heat: float
    hot: Local
    cold: Local
    log_mean: float
    correction: float


def cut_zones(balance: Balance, task: Task, count: int) -> list[Zone]:
    """From the hot inlet on, with `count` zones between one change of phase and the next."""
    against = task.arrangement != "parallel"

    def states(share: float) -> tuple[Local, Local]:
        return _state(balance.hot, share), _state(balance.cold, 1 - share if against else share)

    changes = [*_phase_changes(balance.hot), *(1 - each if against else each for each in _phase_changes(balance.cold))]
    zones = []
    for start, end in pairwise(sorted({0.0, 1.0, *changes})):
        edges = [states(share) for share in np.linspace(start, end, count + 1).tolist()]
        for hot, cold in edges:
            if hot.temperature <= cold.temperature:
                raise Unreachable(
                    f"the duty is impossible in {task.arrangement}: the hot stream at {hot.temperature:.1f} °C"
                    f" would have to heat the cold one at {cold.temperature:.1f} °C"
                )
        (hot_in, cold_out), (hot_out, cold_in) = ([each.temperature for each in edge] for edge in (edges[0], edges[-1]))
        factor = correction((hot_in, hot_out), (cold_in, cold_out), task.arrangement, task.passes) if against else 1.0
        for first, last in pairwise(edges):
            hot, cold = (
                Local(a.side, (a.enthalpy + b.enthalpy) / 2, (a.temperature + b.temperature) / 2)
                for a, b in zip(first, last, strict=True)
            )
            difference = log_mean(*(warm.temperature - cool.temperature for warm, cool in (first, last)))
            zones.append(Zone(balance.duty * (end - start) / count, hot, cold, difference, factor))
    return zones


def _state(side: Side, share: float) -> Local:
    enthalpy = side.enthalpies[0] + share * (side.enthalpies[1] - side.enthalpies[0])
    if share in (0, 1):
        return Local(side, enthalpy, side.temperatures[int(share)])
    near = side.temperatures[0] + share * (side.temperatures[1] - side.temperatures[0])
    return Local(side, enthalpy, side.medium.temperature(enthalpy, near))


def _phase_changes(side: Side) -> list[float]:
    if (saturation := side.medium.saturation) is None:
        return []
    inlet, outlet = side.enthalpies
    shares = ((state.enthalpy - inlet) / (outlet - inlet) for state in (saturation.liquid, saturation.vapour))
    return [share for share in shares if 1e-9 < share < 1 - 1e-9]

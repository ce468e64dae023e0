"""Sizing, rating and the cost optimum. All three rest on one step: the area that a duty needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from calc.design.assumptions import assumptions
from calc.design.balance import Balance, solve_balance, unknowns
from calc.design.hydraulics import Hydraulics, hydraulics, mean_volume_flow
from calc.design.layout import Layout
from calc.design.medium import Medium
from calc.design.spec import BundleSpec, DesignSpec
from calc.design.transfer import Transfer, stream_in, transfer
from calc.design.zones import Zone, cut_zones
from calc.errors import Undefined, Unreachable
from calc.thermal.exchange import find_root

_FORCED_ZONES = 8  # where k varies by more than a factor of two
_SEARCH_RANGE = 4.0  # the optimum is sought within this factor of the stated velocities


class _Media(NamedTuple):
    hot: Medium
    cold: Medium


class _Scales(NamedTuple):
    """Factors on the two velocities that the file states."""

    inside: float
    outside: float


class _Merit(NamedTuple):
    """Less is better. Keeping the allowed pressure drops comes before the cost."""

    excess_pressure: float
    yearly_cost: float


_AS_STATED = _Scales(1.0, 1.0)


@dataclass
class Solution:
    """What `solve` finds and `steps` lays out. A balance alone has no layout and no transfers."""

    spec: DesignSpec
    task: str
    balance: Balance
    zones: list[Zone]
    layout: Layout | None = None
    transfers: list[Transfer] = field(default_factory=list)
    warnings: dict[str, None] = field(default_factory=dict)

    def warn(self, message: str) -> None:
        self.warnings[message] = None

    @property
    def needed_area(self) -> float:
        return sum(each.area for each in self.transfers)

    @cached_property
    def flows(self) -> dict[str, Hydraulics | Undefined]:
        """By "inside" and "outside"; the reason stands where a side cannot be worked out."""
        assert self.layout is not None
        found: dict[str, Hydraulics | Undefined] = {}
        for place in ("inside", "outside"):
            try:
                _require_flow_properties(self, place)
                found[place] = hydraulics(self.transfers, self.layout, place == "inside", self.warn)
            except Undefined as reason:
                found[place] = reason
        return found

    def medium(self, place: str) -> Medium:
        assert self.layout is not None
        return stream_in(self.zones[0], self.layout, inside=place == "inside").side.medium

    @property
    def pumping_power(self) -> float:
        """Σ V·Δp/η, W. Static head is left out: no choice of bundle changes it. A condensing stream needs no pump."""
        assert self.spec.costs is not None
        power = 0.0
        for place, flow in self.flows.items():
            if self.medium(place).saturation and self.medium(place).name == "hot":
                continue
            if isinstance(flow, Undefined):
                raise flow
            power += flow.volume_flow * max(flow.total - flow.static, 0)
        return power / self.spec.costs.pump_efficiency

    @property
    def yearly_cost(self) -> float:
        """A year's share of the area's price, plus a year's electricity for pumping."""
        costs = self.spec.costs
        assert costs is not None and self.layout is not None
        pumping = self.pumping_power / 1000 * costs.hours_per_year * costs.electricity_per_kwh
        return self.layout.area * costs.area_per_m2 * costs.annuity + pumping


def _require_flow_properties(solution: Solution, place: str) -> None:
    spec = solution.medium(place).spec
    if spec.heat_capacity and "fluid" not in spec.model_fields_set and not spec.is_constant:
        raise Undefined(f"{solution.medium(place).name}.fluid is not named")


def solve(spec: DesignSpec) -> Solution:
    """Raises Undefined with the reason where the design is impossible or wrongly posed."""
    solution = _solve(spec)
    for message in assumptions(solution):
        solution.warn(message)
    return solution


def _solve(spec: DesignSpec) -> Solution:
    media = _Media(Medium("hot", spec.hot), Medium("cold", spec.cold))
    bundle = spec.bundle
    task = spec.design.task or _default_task(bundle)
    if task == "balance":
        balance = solve_balance(spec, *media)
        return Solution(spec, task, balance, cut_zones(balance, spec.design, spec.design.zones))
    if bundle is None:
        raise Undefined(f"task '{task}' needs a [bundle] table")
    if task != "rate" and bundle.length:
        raise Undefined("too many givens: bundle.length is what sizing finds; leave it out, or rate the bundle")
    solver = {"size": _size_as_given, "rate": _rate, "optimise": _optimise}[task]
    solution = solver(spec, bundle, media)
    ks = [each.k for each in solution.transfers]
    if spec.design.zones < _FORCED_ZONES and max(ks) > 2 * min(ks):
        return _solve(spec.model_copy(update={"design": spec.design.model_copy(update={"zones": _FORCED_ZONES})}))
    solution.task = task
    return solution


def _default_task(bundle: BundleSpec | None) -> str:
    if bundle is None:
        return "balance"
    return "rate" if bundle.length else "size"


def _evaluate(spec: DesignSpec, balance: Balance, zones: list[Zone], layout: Layout) -> Solution:
    solution = Solution(spec, "", balance, zones, layout)
    solution.transfers = [transfer(zone, layout, spec.design, solution.warn) for zone in zones]
    return solution


def _zones(spec: DesignSpec, balance: Balance) -> list[Zone]:
    # One zone could not show that k varies, unless k is given.
    return cut_zones(balance, spec.design, spec.design.zones if spec.design.k else max(spec.design.zones, 2))


def _size(spec: DesignSpec, balance: Balance, zones: list[Zone], layout: Layout) -> Solution:
    """The length feeds back through entry effects and the number of rows."""
    for _ in range(100):
        solution = _evaluate(spec, balance, zones, layout)
        if abs(solution.needed_area / layout.area - 1) < 1e-7:
            break
        layout = replace(layout, length=layout.length * solution.needed_area / layout.area)
    return solution


def _layout(bundle: BundleSpec, zones: list[Zone], scales: _Scales = _AS_STATED) -> Layout:
    """As many tubes, n = 4V/(π·d²·w), and as long a run as the velocities call for. `_size` then finds the length."""
    layout = Layout(bundle, tubes=bundle.parallel_tubes or 1, length=1.0, chosen_run=bundle.tube_length)
    inner = [stream_in(zone, layout, inside=True) for zone in zones]
    outer = [stream_in(zone, layout, inside=False) for zone in zones]
    inside, outside = inner[0].side.medium, outer[0].side.medium
    if inside.spec.velocity and not bundle.parallel_tubes:
        tubes = mean_volume_flow(inner) / (inside.spec.velocity * scales.inside * layout.inside_area)
        layout = replace(layout, tubes=max(math.ceil(tubes - 1e-9), 1))
    if outside.spec.velocity and not bundle.tube_length and bundle.outside_flow == "across" and not outside.saturation:
        run = mean_volume_flow(outer) / (outside.spec.velocity * scales.outside * layout.free_width)
        layout = replace(layout, chosen_run=run)
    return layout


def _size_as_given(spec: DesignSpec, bundle: BundleSpec, media: _Media) -> Solution:
    balance = solve_balance(spec, *media)
    zones = _zones(spec, balance)
    return _size(spec, balance, zones, _layout(bundle, zones))


def _rate(spec: DesignSpec, bundle: BundleSpec, media: _Media) -> Solution:
    if bundle.length is None:
        raise Undefined("too few givens: rating needs bundle.length")
    open_hot, open_cold = unknowns(media.hot), unknowns(media.cold)
    if spec.design.duty or not open_hot or not open_cold:
        raise Undefined("too many givens: rating finds the duty and one end or flow of each stream")
    if len(open_hot) > 1 or len(open_cold) > 1:
        raise Undefined(
            f"too few givens: rating leaves one key of each stream open, not {', '.join(open_hot + open_cold)}"
        )
    layout = Layout(bundle, bundle.parallel_tubes or 1, bundle.length, bundle.tube_length)

    def at(duty: float) -> Solution:
        balance = solve_balance(spec, *media, duty)
        return _evaluate(spec, balance, _zones(spec, balance), layout)

    return _largest_duty(at, layout.area)


def _largest_duty(at: Callable[[float], Solution], area: float) -> Solution:
    """The duty that needs just this area. One that cannot be reached counts as needing an infinite area."""
    fitting: list[Solution] = []
    obstacles: list[Undefined] = []

    def excess(duty: float) -> float:
        try:
            solution = at(duty)
        except Undefined as reason:
            obstacles.append(reason)
            return 1.0
        if solution.needed_area <= area * (1 + 1e-6):
            fitting.append(solution)
        return (solution.needed_area - area) / (solution.needed_area + area)

    for low, high in pairwise(np.geomspace(1e-2, 1e11, 27).tolist()):
        if excess(high) > 0 and fitting:
            obstacles.clear()
            find_root(excess, low, high, tolerance=1e-9)
            break
    if not fitting:
        raise obstacles[0] if obstacles else Undefined("this bundle passes no heat between these streams")
    best = max(fitting, key=lambda each: each.balance.duty)
    if best.needed_area < 0.99 * area:
        _explain_spare_area(best, obstacles[-1] if obstacles else None)
    return best


def _explain_spare_area(solution: Solution, obstacle: Undefined | None) -> None:
    if obstacle and not isinstance(obstacle, Unreachable):
        raise obstacle
    solution.warn(
        "the bundle is larger than this load can use: the duty is at its limit, or at a change of flow regime"
    )


def _optimise(spec: DesignSpec, bundle: BundleSpec, media: _Media) -> Solution:
    """The cheapest bundle, from a grid of both velocities that closes in on its best point six times."""
    if spec.costs is None:
        raise Undefined("task 'optimise' needs a [costs] table")
    balance = solve_balance(spec, *media)
    zones = _zones(spec, balance)
    tried: dict[Layout, Solution] = {}

    def merit(scales: _Scales) -> _Merit:
        layout = _layout(bundle, zones, scales)
        if layout not in tried:
            tried[layout] = _size(spec, balance, zones, layout)
        return _Merit(_excess_pressure(tried[layout]), tried[layout].yearly_cost)

    best, reach = _AS_STATED, _SEARCH_RANGE
    for _ in range(6):
        grid = product(_scales_around(best.inside, reach), _scales_around(best.outside, reach))
        best = min((_Scales(inside, outside) for inside, outside in grid), key=merit)
        reach = math.sqrt(reach)
    if len(tried) == 1:
        raise Undefined("there is nothing to vary: give a stream's velocity in place of parallel_tubes or tube_length")
    chosen = _layout(bundle, zones, best)
    solution = tried[chosen]
    if _excess_pressure(solution):
        raise Undefined(
            f"no velocity within a factor of {_SEARCH_RANGE:g} of those stated keeps the allowed pressure drops"
        )
    tubes_at_edge = _is_at_edge(chosen.tubes, [each.tubes for each in tried])
    run_at_edge = _is_at_edge(chosen.chosen_run or 0, [each.chosen_run or 0 for each in tried])
    if tubes_at_edge or run_at_edge:
        solution.warn(
            f"the optimum lies at the edge of the search, a factor of {_SEARCH_RANGE:g} from a stated velocity"
        )
    return solution


def _scales_around(centre: float, reach: float) -> list[float]:
    scales = centre * np.geomspace(1 / reach, reach, 5)
    return [float(each) for each in np.clip(scales, 1 / _SEARCH_RANGE, _SEARCH_RANGE)]


def _is_at_edge(chosen: float, tried: list[float]) -> bool:
    """Whether a wider search might do better. There cannot be fewer tubes than 1, so that is no edge."""
    return min(tried) < max(tried) and chosen != 1 and chosen in (min(tried), max(tried))


def _excess_pressure(solution: Solution) -> float:
    """By what share the pressure drops exceed the allowed ones, summed over both sides."""
    excess = 0.0
    for place, flow in solution.flows.items():
        limit = solution.medium(place).spec.max_pressure_drop
        if limit and isinstance(flow, Hydraulics):
            excess += max(flow.total / limit - 1, 0)
    return excess

"""Sizing, rating and the cost optimum. All three rest on one step: the area that a duty needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise, product

import numpy as np

from calc.design.balance import Balance, solve_balance, unknowns
from calc.design.hydraulics import Hydraulics, hydraulics, mean_volume_flow
from calc.design.layout import Layout
from calc.design.medium import Medium
from calc.design.spec import BundleSpec, DesignSpec
from calc.design.transfer import Transfer, inside_and_outside, transfer
from calc.design.zones import Zone, cut_zones
from calc.errors import Undefined, Unreachable
from calc.thermal.exchange import find_root

_FORCED_ZONES = 8  # where k varies by more than a factor of two
_SEARCH_RANGE = 4.0  # the optimum is sought within this factor of the stated velocities


@dataclass
class Solution:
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
        return inside_and_outside(self.zones[0], self.layout)[place == "outside"].side.medium

    @property
    def pumping_power(self) -> float:
        """Static head is left out: no choice of bundle changes it. A condensing stream needs no pump."""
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
    media = Medium("hot", spec.hot), Medium("cold", spec.cold)
    bundle = spec.bundle
    task = spec.design.task or ("balance" if bundle is None else "rate" if bundle.length else "size")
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
        return solve(spec.model_copy(update={"design": spec.design.model_copy(update={"zones": _FORCED_ZONES})}))
    solution.task = task
    return solution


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


def _layout(bundle: BundleSpec, zones: list[Zone], scale_inside: float = 1, scale_outside: float = 1) -> Layout:
    """As many tubes, and as long a run, as the stated velocities call for."""
    layout = Layout(bundle, bundle.parallel_tubes or 1, 1.0, bundle.tube_length)
    inner, outer = zip(*(inside_and_outside(zone, layout) for zone in zones), strict=True)
    if (velocity := inner[0].side.medium.spec.velocity) and not bundle.parallel_tubes:
        tubes = mean_volume_flow(inner) / (velocity * scale_inside * layout.inside_area)
        layout = replace(layout, tubes=max(math.ceil(tubes - 1e-9), 1))
    velocity = outer[0].side.medium.spec.velocity
    if velocity and not bundle.tube_length and bundle.outside_flow == "across" and not outer[0].side.medium.saturation:
        layout = replace(layout, chosen_run=mean_volume_flow(outer) / (velocity * scale_outside * layout.free_width))
    return layout


def _size_as_given(spec: DesignSpec, bundle: BundleSpec, media: tuple[Medium, Medium]) -> Solution:
    balance = solve_balance(spec, *media)
    zones = _zones(spec, balance)
    return _size(spec, balance, zones, _layout(bundle, zones))


def _rate(spec: DesignSpec, bundle: BundleSpec, media: tuple[Medium, Medium]) -> Solution:
    if bundle.length is None:
        raise Undefined("too few givens: rating needs bundle.length")
    open_ = [unknowns(medium) for medium in media]
    if spec.design.duty or not all(open_):
        raise Undefined("too many givens: rating finds the duty and one end or flow of each stream")
    if any(len(each) > 1 for each in open_):
        raise Undefined(
            f"too few givens: rating leaves one key of each stream open, not {', '.join(open_[0] + open_[1])}"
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


def _optimise(spec: DesignSpec, bundle: BundleSpec, media: tuple[Medium, Medium]) -> Solution:
    if spec.costs is None:
        raise Undefined("task 'optimise' needs a [costs] table")
    balance = solve_balance(spec, *media)
    zones = _zones(spec, balance)
    tried: dict[Layout, Solution] = {}

    def cost(scales: tuple[float, float]) -> tuple[float, float]:
        layout = _layout(bundle, zones, *scales)
        solution = tried.get(layout) or tried.setdefault(layout, _size(spec, balance, zones, layout))
        return _excess_pressure(solution), solution.yearly_cost

    best, reach = (1.0, 1.0), _SEARCH_RANGE
    for _ in range(6):
        steps = np.geomspace(1 / reach, reach, 5)
        axes = (np.clip(centre * steps, 1 / _SEARCH_RANGE, _SEARCH_RANGE).tolist() for centre in best)
        best, reach = min(((a, b) for a, b in product(*axes)), key=cost), math.sqrt(reach)
    if len(tried) == 1:
        raise Undefined("there is nothing to vary: give a stream's velocity in place of parallel_tubes or tube_length")
    chosen = _layout(bundle, zones, *best)
    solution = tried[chosen]
    if _excess_pressure(solution):
        raise Undefined(
            f"no velocity within a factor of {_SEARCH_RANGE:g} of those stated keeps the allowed pressure drops"
        )
    choices: list[list[float]] = [[each.tubes for each in tried], [each.chosen_run or 0 for each in tried]]
    if any(
        min(each) < max(each) and 1 != value in (min(each), max(each))
        for value, each in zip((chosen.tubes, chosen.chosen_run), choices, strict=True)
    ):
        solution.warn(
            f"the optimum lies at the edge of the search, a factor of {_SEARCH_RANGE:g} from a stated velocity"
        )
    return solution


def _excess_pressure(solution: Solution) -> float:
    limits = ((flow, solution.medium(place).spec.max_pressure_drop) for place, flow in solution.flows.items())
    return sum(max(flow.total / limit - 1, 0) for flow, limit in limits if limit and isinstance(flow, Hydraulics))

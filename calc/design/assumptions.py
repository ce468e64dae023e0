"""Warnings where a default stands in for something that the file does not say, and the answer leans on it."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from calc.correlations import CATALOGUE, tubes
from calc.design.balance import Side
from calc.design.hydraulics import Hydraulics
from calc.design.layout import Layout
from calc.errors import Unreachable
from calc.thermal.exchange import correction

if TYPE_CHECKING:
    from calc.design.solve import Solution

_FELT = 0.1  # the share by which a likely other value must change a result
_STAINLESS = 15.0  # W/(m K)
_BEST_STEEL = 80.0  # W/(m K); tubes that conduct better are drawn, and smooth
_STEEL_ROUGHNESS = 5e-5  # m
_ROUGHER = 1.25  # friction of steel over that of a smooth tube
_RADIATING_FROM = 400.0  # °C
_FLOODED_FROM = 4  # rows


def assumptions(solution: "Solution") -> Iterator[str]:
    for side in (solution.balance.hot, solution.balance.cold):
        yield from _of_stream(side)
    if layout := solution.layout:
        yield from _of_tubes(solution, layout)
        yield from _of_bank(solution, layout)
        yield from _of_condensation(solution, layout)


def _of_stream(side: Side) -> Iterator[str]:
    medium, spec = side.medium, side.medium.spec
    if "pressure" not in spec.model_fields_set:
        taken = f"{medium.name}.pressure is not given, so it is taken as {spec.pressure / 1000:.4g} kPa"
        if medium.saturation:
            yield f"{taken}, where {spec.fluid} is saturated at {medium.saturation.temperature:.1f} °C"
        elif not spec.density and not spec.fluid.startswith("air") and spec.is_gas:
            yield f"{taken}, which sets the density of the gas"
    if "fluid" not in spec.model_fields_set and spec.phase == "gas" and not spec.heat_capacity:
        yield f"{medium.name}.fluid is not named, so the gas is taken as steam"


def _of_tubes(solution: "Solution", layout: Layout) -> Iterator[str]:
    bundle, inner = layout.spec, solution.medium("inside").spec
    middle, flow = solution.transfers[len(solution.transfers) // 2], solution.flows["inside"]
    re = middle.inside.re if middle.inside else None
    if not bundle.tube_bore and (re or isinstance(flow, Hydraulics)):
        yield "bundle.tube_bore is not given, so the bore is taken as tube_outside; a real tube has a higher Δp inside"
    if middle.inside and "wall_conductivity" not in bundle.model_fields_set:
        shape = layout.area_ratio * bundle.tube_outside / 2 * math.log(bundle.tube_outside / bundle.bore)
        if (added := middle.k * shape * (1 / _STAINLESS - 1 / bundle.wall_conductivity)) > _FELT:
            yield (
                f"bundle.wall_conductivity is not given, so it is taken as {bundle.wall_conductivity:g} W/(m K);"
                f" with stainless steel, k would be {100 * added / (1 + added):.0f} % lower"
            )
    may_be_steel = bundle.wall_conductivity < _BEST_STEEL
    if may_be_steel and re and re >= tubes.LAMINAR_LIMIT and "roughness" not in bundle.model_fields_set:
        friction = tubes.TURBULENT_FRICTION.function
        if (ratio := friction(re, _STEEL_ROUGHNESS / bundle.bore) / friction(re)) > _ROUGHER:
            yield (
                "bundle.roughness is not given, so the tubes are taken as smooth;"
                f" with 0.05 mm, as for steel, the friction inside would be {100 * (ratio - 1):.0f} % higher"
            )
    if (wall := solution.spec.wall) and not wall.pressure and "pressure" not in inner.model_fields_set:
        yield "no pressure is given for the wall or the stream inside, so the wall is sized for one atmosphere"


def _of_bank(solution: "Solution", layout: Layout) -> Iterator[str]:
    bundle, task, hot = layout.spec, solution.spec.design, solution.spec.hot
    if bundle.outside_flow != "across" or not bundle.tube_pitch:
        return
    outer = solution.medium("outside")
    if "layout" not in bundle.model_fields_set:
        yield "bundle.layout is not given, so the tubes are taken as in line"
    if "arrangement" not in task.model_fields_set and _cross_flow_matters(solution, layout):
        yield "design.arrangement is not given, so it is taken as counterflow; this cross flow needs much more area"
    if task.k or outer.spec.alpha:
        return
    if (name := outer.spec.correlation) and (CATALOGUE[name].case == "finned bank") != bool(layout.fins):
        yield f"{name} is for a {CATALOGUE[name].case}, and these tubes have {'fins' if layout.fins else 'no fins'}"
    glowing = outer.name == "hot" and hot.is_gas and solution.balance.hot.temperatures.inlet > _RADIATING_FROM
    if glowing and "emissivity" not in hot.model_fields_set:
        yield "hot.emissivity is not given, so radiation is left out, though a flue gas this hot radiates"


def _cross_flow_matters(solution: "Solution", layout: Layout) -> bool:
    """With each straight run of a tube as one pass."""
    hot, cold = solution.balance.hot, solution.balance.cold
    if hot.medium.saturation or cold.medium.saturation:
        return False
    passes = max(round(layout.length / layout.run), 1)
    try:
        return correction(hot.temperatures, cold.temperatures, "crossflow", passes) < 1 - _FELT
    except Unreachable:
        return True


def _of_condensation(solution: "Solution", layout: Layout) -> Iterator[str]:
    films = [film for each in solution.transfers for film in (each.inside, each.outside) if film]
    if not any(film.method == "condensation, horizontal tube" for film in films):
        return
    if "orientation" not in layout.spec.model_fields_set:
        yield "bundle.orientation is not given, so the vapour is taken to condense on horizontal tubes"
    if layout.spec.inside == "cold" and layout.rows >= _FLOODED_FROM:
        yield (
            f"condensation is calculated for one tube; if the {layout.rows:.0f} rows lie above each other,"
            f" dripping condensate makes α about {100 * (1 - layout.rows ** (-1 / 6)):.0f} % lower"
        )

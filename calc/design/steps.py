"""A solved design, laid out in the order in which an engineer would check it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from calc.design.hydraulics import Hydraulics
from calc.design.layout import Layout
from calc.design.solve import Solution
from calc.design.transfer import stream_in
from calc.design.walls import THIN_WALL_LIMIT, fouling_of_utilisation, wall_temperature, wall_thickness
from calc.results.figures import Axis, FigureTable
from calc.results.points import Value

_ALPHA = "W/(m2 K)"


@dataclass(frozen=True, slots=True)
class Line:
    """One number of the answer. `name` is its key in the JSON output."""

    name: str
    label: str
    value: float | None
    unit: str = ""
    how: str = ""  # the formula, or why there is no value


def steps(solution: Solution) -> dict[str, list[Line]]:
    """The lines under each heading. It also adds to the solution's warnings, so read those afterwards."""
    found = {"Heat balance": _balance(solution), "Mean temperature difference": _difference(solution)}
    if layout := solution.layout:
        found |= {
            "Heat transfer": _transfer(solution, layout),
            "Bundle": _bundle(solution, layout),
            "Velocity and pressure drop": _pressure(solution),
            "Wall thickness": _wall(solution, layout),
            "Yearly cost": _cost(solution),
        }
    listed = {title: list(lines) for title, lines in found.items()}
    return {title: lines for title, lines in listed.items() if lines}


def _balance(solution: Solution) -> Iterator[Line]:
    balance, loss = solution.balance, solution.spec.design.loss
    yield Line("duty", "Duty", balance.duty, "W", "m·Δh of the cold stream")
    if loss:
        yield Line("heat_lost", "Lost to the surroundings", balance.duty * loss / (1 - loss), "W")
    for side in (balance.hot, balance.cold):
        name, title = side.medium.name, side.medium.name.capitalize()
        yield Line(f"{name}_flow", f"{title} flow", side.flow, "kg/s", "given" if side.medium.spec.flow else "Q/Δh")
        for end, temperature, enthalpy in zip(("inlet", "outlet"), side.temperatures, side.enthalpies, strict=True):
            how = "from the balance" if side.medium.given(end) is None else "given"
            yield Line(f"{name}_{end}", f"{title} {end}", temperature, "degC", how)
            if side.medium.phase(enthalpy) == "two-phase":
                yield Line(f"{name}_{end}_quality", f"{title} {end}, vapour quality", side.medium.quality(enthalpy))


def _mean_difference(solution: Solution, *, corrected: bool = True) -> float:
    """Q/Σ(Qi/Δti) over the zones, K, with or without each zone's ψ."""
    conductance = sum(zone.heat / (zone.log_mean * (zone.correction if corrected else 1)) for zone in solution.zones)
    return solution.balance.duty / conductance


def _difference(solution: Solution) -> Iterator[Line]:
    task = solution.spec.design
    log_mean, mean = _mean_difference(solution, corrected=False), _mean_difference(solution)
    passes = f", {task.passes} passes" if task.passes > 1 else ""
    yield Line("lmtd", "Log mean", log_mean, "K", f"Q/Σ(Qi/Δti) over {len(solution.zones)} zone(s)")
    yield Line("correction", "Correction ψ", mean / log_mean, "", task.arrangement + passes)
    yield Line("mean_difference", "Mean difference", mean, "K", "ψ·Δt_log")
    yield Line("ua", "k·S", solution.balance.duty / mean, "W/K", "Q/Δt")
    if mean < 0.75 * log_mean:
        solution.warn("ψ is under 0.75, where a small error in a temperature changes the area greatly")


def _transfer(solution: Solution, layout: Layout) -> Iterator[Line]:
    middle, utilisation = solution.transfers[len(solution.transfers) // 2], solution.spec.design.utilisation
    for place, film in (("inside", middle.inside), ("outside", middle.outside)):
        if film:
            if film.re is not None:
                yield Line(f"re_{place}", f"Re {place}", film.re, "", "in the middle zone")
            yield Line(f"alpha_{place}", f"α {place}", film.convection, _ALPHA, film.method)
            if film.radiation:
                yield Line(f"alpha_radiation_{place}", f"α of radiation {place}", film.radiation, _ALPHA, "added")
    if middle.inside and middle.outside:
        efficiency = layout.surface_efficiency(middle.outside.alpha)
        if layout.fins:
            yield Line(
                "surface_efficiency", "Efficiency of the finned surface", efficiency, "", "tanh(mh')/(mh') on the fins"
            )
        inner = stream_in(middle.zone, layout, inside=True).temperature
        outer = stream_in(middle.zone, layout, inside=False).temperature
        outside = middle.outside.alpha * efficiency * layout.area_ratio * layout.spec.tube_outside / layout.spec.bore
        clean_wall = wall_temperature(middle.inside.alpha, inner, outside, outer)
        yield Line("wall_temperature", "Clean wall", clean_wall, "degC", "(α1·t1 + α2·t2)/(α1 + α2)")
    k = solution.balance.duty / (solution.needed_area * _mean_difference(solution))
    yield Line("k", "Mean k on the outer area", k, _ALPHA, "with wall and deposits" if middle.inside else "given")
    if utilisation < 1:
        fouling = fouling_of_utilisation(k / utilisation, utilisation)
        yield Line(
            "fouling_equivalent", f"Utilisation {utilisation:g} as a resistance", fouling, "m2 K/W", "(1/ζ − 1)/k"
        )


def _bundle(solution: Solution, layout: Layout) -> Iterator[Line]:
    rated = solution.task == "rate"
    yield Line("area", "Outer area", layout.area, "m2", "given" if rated else "Σ Qi/(ki·Δti)")
    chosen = not layout.spec.parallel_tubes and solution.medium("inside").spec.velocity is not None and not rated
    yield Line("parallel_tubes", "Parallel tubes", layout.tubes, "", "4m/(π·d²·w·ρ), rounded up" if chosen else "given")
    yield Line(
        "length", "Length of one tube's path", layout.length, "m", "given" if rated else "S/(n × area per metre)"
    )
    if layout.chosen_run:
        yield Line(
            "tube_length",
            "One straight run",
            layout.run,
            "m",
            "given" if layout.spec.tube_length else "from the velocity outside",
        )
        yield Line("rows", "Rows", layout.rows, "", f"of {layout.per_row} tubes; build {math.ceil(layout.rows - 1e-6)}")


def _pressure(solution: Solution) -> Iterator[Line]:
    parts = {
        "friction": "f·(L/d)·ρw²/2, or ξ·rows·ρw²/2",
        "local": "Σζ·ρw²/2",
        "acceleration": "G²·Δ(1/ρ)",
        "static": "ρ·g·H",
    }
    for place, flow in solution.flows.items():
        if not isinstance(flow, Hydraulics):
            yield Line(f"dp_{place}", f"Δp {place}", None, "Pa", str(flow))
            continue
        yield Line(
            f"velocity_{place}", f"Velocity {place}", flow.velocity, "m/s", f"{solution.medium(place).name} stream"
        )
        for part, how in parts.items():
            if value := getattr(flow, part):
                yield Line(f"dp_{place}_{part}", f"Δp {place}, {part}", value, "Pa", how)
        yield Line(f"dp_{place}", f"Δp {place}", flow.total, "Pa", "the sum")


def _wall(solution: Solution, layout: Layout) -> Iterator[Line]:
    if wall := solution.spec.wall:
        diameter = layout.spec.tube_outside
        needed = wall_thickness(wall, diameter, wall.pressure or solution.medium("inside").spec.pressure)
        yield Line("wall_thickness", "Least wall thickness", needed, "m", "v1·D·p/(2·σ·v + p) + c")
        if diameter > THIN_WALL_LIMIT * (diameter - 2 * needed):
            solution.warn(f"the wall formula holds only up to D/d = {THIN_WALL_LIMIT}")
        if layout.spec.tube_bore and needed > (diameter - layout.spec.bore) / 2:
            solution.warn(f"the tube's wall is thinner than the {1000 * needed:.2f} mm that the pressure needs")


def _cost(solution: Solution) -> Iterator[Line]:
    if solution.spec.costs:
        yield Line("pumping_power", "Pumping power", solution.pumping_power, "W", "Σ V·Δp/η")
        least = "the least within the allowed pressure drops" if solution.task == "optimise" else "area plus pumping"
        yield Line("yearly_cost", "Yearly cost", solution.yearly_cost, "", least)


def zone_table(solution: Solution) -> FigureTable:
    columns = [Axis("Zone"), Axis("Heat", "W"), Axis("Hot", "degC"), Axis("Cold", "degC"), Axis("Δt", "K")]
    columns += [Axis("α inside", _ALPHA), Axis("α outside", _ALPHA), Axis("k", _ALPHA), Axis("Area", "m2")]
    rows: list[list[Value | str]] = []
    for number, each in enumerate(solution.transfers, 1):
        zone, films = each.zone, [film.alpha if film else None for film in (each.inside, each.outside)]
        numbers = (
            zone.heat,
            zone.hot.temperature,
            zone.cold.temperature,
            zone.log_mean * zone.correction,
            *films,
            each.k,
            each.area,
        )
        rows.append([str(number), *(Value(value, None) for value in numbers)])
    return FigureTable("Zones, from the hot inlet", columns, rows)

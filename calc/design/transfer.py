"""Both film coefficients and k within one zone."""

from dataclasses import dataclass

from calc.correlations import CATALOGUE, banks, tubes
from calc.correlations.base import Correlation, Warn
from calc.correlations.free import RADIATION
from calc.design.layout import Layout
from calc.design.spec import Task
from calc.design.walls import overall_k
from calc.design.zones import Local, Zone
from calc.errors import Undefined
from calc.thermal.condensation import condensing_alpha

_WALL_TOLERANCE = 1e-6  # K
_FULL_STEPS = 15
_STEEP_CP = 1.5  # ratio between the bulk and the wall


@dataclass(frozen=True, slots=True)
class Film:
    """One side's coefficients in W/(m² K), and the `method` that gave them."""

    convection: float
    method: str
    re: float | None = None
    radiation: float = 0.0

    @property
    def alpha(self) -> float:
        return self.convection + self.radiation


@dataclass(frozen=True, slots=True)
class Transfer:
    """`k` is on the outer area, with deposits. The films are None where k was given."""

    zone: Zone
    k: float
    inside: Film | None = None
    outside: Film | None = None

    @property
    def area(self) -> float:
        """The outer area that the zone needs, S = Q/(k·ψ·Δt_log), m²."""
        return self.zone.heat / (self.k * self.zone.log_mean * self.zone.correction)


def stream_in(zone: Zone, layout: Layout, *, inside: bool) -> Local:
    """The zone's stream inside the tubes, or the one outside them."""
    hot_is_inside = layout.spec.inside == "hot"
    return zone.hot if inside == hot_is_inside else zone.cold


def transfer(zone: Zone, layout: Layout, task: Task, warn: Warn) -> Transfer:
    """The zone's k. Each film depends on its wall's temperature, so both are iterated."""
    inner, outer = stream_in(zone, layout, inside=True), stream_in(zone, layout, inside=False)
    bundle, fouling_in, fouling_out = layout.spec, inner.side.medium.spec.fouling, outer.side.medium.spec.fouling
    to_outer = layout.area_ratio * bundle.tube_outside / bundle.bore
    if task.k:
        return Transfer(zone, task.utilisation / (1 / task.k + fouling_in * to_outer + fouling_out))
    wall_in = wall_out = (inner.temperature + outer.temperature) / 2
    for step in range(100):
        cautions: list[str] = []  # only those of the last step are true of the answer
        film_in = _film(inner, wall_in, layout, inside=True, warn=cautions.append)
        film_out = _film(outer, wall_out, layout, inside=False, warn=cautions.append)
        efficiency = layout.surface_efficiency(film_out.alpha)
        k = task.utilisation * overall_k(
            1 / film_in.alpha + fouling_in,
            (1 / film_out.alpha + fouling_out) / efficiency,
            bundle.bore,
            bundle.tube_outside,
            bundle.wall_conductivity,
            layout.area_ratio,
        )
        flux = k * (inner.temperature - outer.temperature)
        before = wall_out + wall_in
        # Ever shorter steps end the see-saw at the edge of a condensing wall.
        share = 1.0 if step < _FULL_STEPS else 0.5 ** (1 + (step - _FULL_STEPS) / 2)
        wall_in += share * (inner.temperature - flux * to_outer / film_in.alpha - wall_in)
        wall_out += share * (outer.temperature + flux / (film_out.alpha * efficiency) - wall_out)
        if abs(wall_out + wall_in - before) < _WALL_TOLERANCE:
            break
    for message in cautions:
        warn(message)
    for local, wall in ((inner, wall_in), (outer, wall_out)):
        medium = local.side.medium
        if medium.saturation is None and (caution := medium.spec.caution(wall)) and not medium.unlike_water:
            warn(f"{medium.name} side: the fluid at the wall {caution}")
    return Transfer(zone, k, film_in, film_out)


def _film(local: Local, wall: float, layout: Layout, inside: bool, warn: Warn) -> Film:
    medium = local.side.medium

    def warn_of_side(message: str) -> None:
        warn(f"{medium.name} side: {message}")

    saturation = medium.saturation
    condenses = (
        saturation is not None and medium.name == "hot" and local.phase != "liquid" and wall < saturation.temperature
    )
    if local.phase == "two-phase":
        return _changing_phase(local, wall, layout, inside, warn_of_side)
    film = (
        Film(medium.spec.alpha, "given")
        if medium.spec.alpha
        else _convection(local, wall, layout, inside, warn_of_side)
    )
    if medium.spec.emissivity:
        conditions = {"emissivity": medium.spec.emissivity, "t_gas": local.temperature, "t_wall": wall}
        film = Film(film.convection, film.method, film.re, RADIATION(conditions, warn_of_side))
    if saturation and condenses:
        # Superheated vapour condenses on a cold wall, but only saturation less wall drives that.
        wet = _changing_phase(local, wall, layout, inside, warn_of_side)
        alpha = wet.alpha * (saturation.temperature - wall) / (local.temperature - wall)
        return Film(alpha, wet.method) if alpha > film.alpha else film
    return film


def _changing_phase(local: Local, wall: float, layout: Layout, inside: bool, warn: Warn) -> Film:
    """The given coefficient, or that of condensation on a single tube."""
    medium = local.side.medium
    assert medium.saturation is not None
    if given := medium.spec.phase_change_alpha or medium.spec.alpha:
        return Film(given, "given")
    if medium.name == "cold":
        raise Undefined("cold.phase_change_alpha is needed: the catalogue has no correlation for boiling in a flow")
    superheat = max(local.enthalpy - medium.saturation.vapour.enthalpy, 0)
    if layout.spec.orientation == "horizontal":
        if inside:
            warn("condensation inside a horizontal tube is taken as on its outside, which overstates it")
        diameter = layout.spec.bore if inside else layout.spec.tube_outside
        alpha = condensing_alpha(
            medium.spec.fluid, medium.saturation, wall, diameter, warn, angle=None, superheat=superheat
        )
        return Film(alpha, "condensation, horizontal tube")
    vapour_flow = local.side.flow * min(medium.quality(local.enthalpy), 1) / medium.saturation.vapour.density
    velocity = vapour_flow / layout.inside_area if inside else medium.spec.velocity or 0
    alpha = condensing_alpha(
        medium.spec.fluid, medium.saturation, wall, layout.run, warn, velocity=velocity, superheat=superheat, waves=True
    )
    return Film(alpha, "condensation, vertical")


def _convection(local: Local, wall: float, layout: Layout, inside: bool, warn: Warn) -> Film:
    """α = Nu·λ/length of a stream in one phase, with its properties at the zone's mean temperature."""
    medium, flow = local.side.medium, local.side.flow
    medium.require("viscosity", "conductivity", "heat_capacity")
    bulk = medium.properties(local.temperature, local.phase)
    try:
        at_wall = medium.properties(wall, local.phase)
    except Undefined:
        at_wall = bulk  # an early guess of the wall can lie outside the fluid's range
    if not 1 / _STEEP_CP < bulk.heat_capacity / at_wall.heat_capacity < _STEEP_CP:
        warn("the heat capacity changes steeply towards the wall, as near a critical point, so α is a rough figure")
    extra = {
        "pr_ratio": bulk.prandtl / at_wall.prandtl,
        **{str(key): value for key, value in medium.spec.factors.items()},
    }
    if not inside and layout.spec.outside_flow == "across":
        correlation = _chosen(local, _default_across(layout))
        alpha = layout.bank.alpha(correlation, flow, bulk, warn, extra)
        return Film(alpha, correlation.name, layout.bank.conditions(correlation, flow, bulk)["re"])
    area, diameter = (
        (layout.inside_area, layout.spec.bore) if inside else (layout.outside_area, layout.outside_diameter)
    )
    re = flow / area * diameter / bulk.viscosity
    correlation = _chosen(local, tubes.for_design(re, bulk.prandtl) if inside else tubes.ALONG_BANK)
    conditions = {
        "re": re,
        "pr": bulk.prandtl,
        "d_over_l": diameter / layout.run,
        "heated": medium.name == "cold",
        "mu_ratio": bulk.viscosity / at_wall.viscosity,
    }
    return Film(correlation(conditions | extra, warn) * bulk.conductivity / diameter, correlation.name, re)


def _default_across(layout: Layout) -> Correlation:
    if not layout.fins:
        return banks.VDI_BANK
    return banks.VAMPOLA_STAGGERED if layout.bank.staggered else banks.CHYSKY_AREA


def _chosen(local: Local, default: Correlation) -> Correlation:
    medium = local.side.medium
    chosen = CATALOGUE[medium.spec.correlation] if medium.spec.correlation else default
    if (chosen.case == "tube") != (default.case == "tube"):
        raise Undefined(f"{medium.name}.correlation: {chosen.name} is for a {chosen.case}, not a {default.case}")
    return chosen

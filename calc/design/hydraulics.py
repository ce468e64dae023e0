"""Velocity and pressure drop on either side of a bundle. Zones lie in series, and tubes in parallel."""

from collections.abc import Sequence
from dataclasses import dataclass

from calc.correlations import banks, tubes
from calc.correlations.base import Warn
from calc.design.layout import Layout
from calc.design.spec import Service
from calc.design.transfer import Transfer, inside_and_outside
from calc.design.zones import Local
from calc.properties.fluid import GRAVITY

# m/s, by whether the stream is in the tubes.
USUAL_VELOCITIES: dict[tuple[bool, Service], tuple[float, float]] = {
    (True, "water"): (0.3, 1),
    (True, "steam-water"): (1, 3),
    (True, "steam"): (0, 30),
    (True, "gas"): (10, 15),
    (True, "dusty gas"): (10, 15),
    (False, "gas"): (8, 15),
    (False, "dusty gas"): (5, 10),
    (False, "water"): (0.2, 0.8),
}


@dataclass(frozen=True, slots=True)
class Hydraulics:
    velocity: float
    volume_flow: float
    friction: float
    local: float
    acceleration: float
    static: float

    @property
    def total(self) -> float:
        return self.friction + self.local + self.acceleration + self.static


def mean_volume_flow(locals_: Sequence[Local]) -> float:
    """Velocities are stated at the mean specific volume, or at the inlet for a stream that changes phase."""
    side = locals_[0].side
    if side.medium.saturation:
        return side.flow / side.density(0)
    return side.flow * sum(1 / local.density for local in locals_) / len(locals_)


def hydraulics(transfers: Sequence[Transfer], layout: Layout, inside: bool, warn: Warn) -> Hydraulics:
    locals_ = [inside_and_outside(each.zone, layout)[not inside] for each in transfers]
    side, total_area = locals_[0].side, sum(each.area for each in transfers)
    spec, name = side.medium.spec, side.medium.name

    def warn_of_side(message: str) -> None:
        warn(f"{name} side: {message}")

    area = layout.inside_area if inside else layout.outside_area
    flux, shares = side.flow / area, [each.area / total_area for each in transfers]
    dynamic = [share * flux**2 / (2 * local.density) for share, local in zip(shares, locals_, strict=True)]
    friction = sum(
        head * _resistance(local, layout, inside, flux, warn_of_side)
        for head, local in zip(dynamic, locals_, strict=True)
    )
    losses = tubes.LOCAL_LOSSES
    usual = losses["sharp inlet"] + losses["outlet"] + losses["180° bend"] * max(layout.length / layout.run - 1, 0)
    local_losses = spec.local_losses if spec.local_losses is not None else usual * inside
    volume_flow = mean_volume_flow(locals_)
    result = Hydraulics(
        volume_flow / area,
        volume_flow,
        friction,
        local_losses * sum(dynamic),
        flux**2 * (1 / side.density(1) - 1 / side.density(0)),
        GRAVITY * spec.rise * sum(share * local.density for share, local in zip(shares, locals_, strict=True)),
    )
    _check(result, locals_, inside, warn_of_side)
    return result


def _resistance(local: Local, layout: Layout, inside: bool, flux: float, warn: Warn) -> float:
    """The whole path's friction in dynamic heads, if it were all in this state."""
    fluid = local.side.medium.properties(local.temperature, local.phase)
    if not inside and layout.spec.outside_flow == "across":
        correlation = banks.VAMPOLA_LOSS if layout.fins else banks.ZUKAUSKAS_LOSS
        return layout.rows * correlation(layout.bank.conditions(correlation, local.side.flow, fluid), warn)
    diameter = layout.spec.bore if inside else layout.outside_diameter
    re = flux * diameter / fluid.viscosity
    law = tubes.LAMINAR_FRICTION if re < tubes.LAMINAR_LIMIT else tubes.TURBULENT_FRICTION
    return law({"re": re, "roughness": layout.spec.roughness / diameter}, warn) * layout.length / diameter


def _check(result: Hydraulics, locals_: Sequence[Local], inside: bool, warn: Warn) -> None:
    medium = locals_[0].side.medium
    service = medium.spec.service or ("gas" if medium.spec.is_gas else "water")
    if medium.saturation and not medium.spec.service:
        service = "steam" if medium.name == "hot" else "steam-water"
    if (usual := USUAL_VELOCITIES.get((inside, service))) and not usual[0] <= round(result.velocity, 6) <= usual[1]:
        warn(
            f"a velocity of {result.velocity:.3g} m/s is outside the usual {usual[0]:g} to {usual[1]:g} m/s"
            f" for {service}"
        )
    if any(local.phase == "two-phase" for local in locals_):
        warn("the two-phase pressure drop is that of a homogeneous mixture, a rough figure")
    if medium.spec.max_pressure_drop and result.total > medium.spec.max_pressure_drop:
        warn(f"the pressure drop of {result.total:.4g} Pa exceeds the allowed {medium.spec.max_pressure_drop:.4g} Pa")
    if result.total > 0.1 * medium.spec.pressure and medium.phase(locals_[0].enthalpy) != "liquid":
        warn("the pressure drop is over a tenth of the pressure, which the properties take as constant")

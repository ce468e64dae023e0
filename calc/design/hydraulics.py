"""Velocity and pressure drop on either side of a bundle. Zones lie in series, and tubes in parallel."""

from collections.abc import Sequence
from dataclasses import dataclass

from calc.correlations import bank_losses, banks, tubes
from calc.correlations.base import Warn
from calc.design.layout import Layout
from calc.design.spec import Service
from calc.design.transfer import Transfer, stream_in
from calc.design.zones import Local
from calc.properties.fluid import GRAVITY

# The lowest and the highest usual velocity, m/s (Design lecture).
_USUAL_INSIDE: dict[Service, tuple[float, float]] = {
    "water": (0.3, 1),
    "steam-water": (1, 3),
    "steam": (0, 30),
    "gas": (10, 15),
    "dusty gas": (10, 15),
}
_USUAL_OUTSIDE: dict[Service, tuple[float, float]] = {"gas": (8, 15), "dusty gas": (5, 10), "water": (0.2, 0.8)}


@dataclass(frozen=True, slots=True)
class Hydraulics:
    """One stream's flow, and the four parts of its pressure drop in Pa."""

    velocity: float  # m/s
    volume_flow: float  # m³/s
    friction: float  # f·(L/d)·ρw²/2, or ξ·rows·ρw²/2 across a bank
    local: float  # Σζ·ρw²/2
    acceleration: float  # (ρw)²·(1/ρ_out − 1/ρ_in)
    static: float  # ρ·g·rise

    @property
    def total(self) -> float:
        return self.friction + self.local + self.acceleration + self.static


def mean_volume_flow(states: Sequence[Local]) -> float:
    """Velocities are stated at the mean specific volume, or at the inlet for a stream that changes phase."""
    side = states[0].side
    if side.medium.saturation:
        return side.flow / side.inlet_density
    return side.flow * sum(1 / local.density for local in states) / len(states)


def hydraulics(transfers: Sequence[Transfer], layout: Layout, inside: bool, warn: Warn) -> Hydraulics:
    """For the stream inside or outside the tubes. Each zone counts by its share of the area."""
    states = [stream_in(each.zone, layout, inside=inside) for each in transfers]
    side, total_area = states[0].side, sum(each.area for each in transfers)
    spec, name = side.medium.spec, side.medium.name

    def warn_of_side(message: str) -> None:
        warn(f"{name} side: {message}")

    area = layout.inside_area if inside else layout.outside_area
    flux, shares = side.flow / area, [each.area / total_area for each in transfers]
    dynamic = [share * flux**2 / (2 * local.density) for share, local in zip(shares, states, strict=True)]
    friction = sum(
        head * _resistance(local, layout, inside, flux, warn_of_side)
        for head, local in zip(dynamic, states, strict=True)
    )
    local_losses = spec.local_losses
    if local_losses is None:
        local_losses = _usual_tube_losses(layout) if inside else 0.0
    volume_flow = mean_volume_flow(states)
    mean_density = sum(share * local.density for share, local in zip(shares, states, strict=True))
    result = Hydraulics(
        velocity=volume_flow / area,
        volume_flow=volume_flow,
        friction=friction,
        local=local_losses * sum(dynamic),
        acceleration=flux**2 * (1 / side.outlet_density - 1 / side.inlet_density),
        static=GRAVITY * spec.rise * mean_density,
    )
    _check(result, states, inside, warn_of_side)
    return result


def _usual_tube_losses(layout: Layout) -> float:
    """Σζ of an inlet, an outlet, and a bend between each two straight runs."""
    losses = tubes.LOCAL_LOSSES
    bends = max(layout.length / layout.run - 1, 0)
    return losses["sharp inlet"] + losses["outlet"] + losses["180° bend"] * bends


def _resistance(local: Local, layout: Layout, inside: bool, flux: float, warn: Warn) -> float:
    """The whole path's friction in dynamic heads, if it were all in this state."""
    fluid = local.side.medium.properties(local.temperature, local.phase)
    if not inside and layout.spec.outside_flow == "across":
        correlation = banks.VAMPOLA_LOSS if layout.fins else bank_losses.GADDIS_GNIELINSKI
        resistances = layout.rows if layout.fins else layout.constrictions
        return resistances * correlation(layout.bank.conditions(correlation, local.side.flow, fluid), warn)
    diameter = layout.spec.bore if inside else layout.outside_diameter
    re = flux * diameter / fluid.viscosity
    law = tubes.LAMINAR_FRICTION if re < tubes.LAMINAR_LIMIT else tubes.TURBULENT_FRICTION
    return law({"re": re, "roughness": layout.spec.roughness / diameter}, warn) * layout.length / diameter


def _check(result: Hydraulics, states: Sequence[Local], inside: bool, warn: Warn) -> None:
    medium = states[0].side.medium
    service = medium.spec.service or ("gas" if medium.spec.is_gas else "water")
    if medium.saturation and not medium.spec.service:
        service = "steam" if medium.name == "hot" else "steam-water"
    usual = _USUAL_INSIDE if inside else _USUAL_OUTSIDE
    if service in usual:
        low, high = usual[service]
        if not low <= round(result.velocity, 6) <= high:
            warn(f"a velocity of {result.velocity:.3g} m/s is outside the usual {low:g} to {high:g} m/s for {service}")
    if any(local.phase == "two-phase" for local in states):
        warn("the two-phase pressure drop is that of a homogeneous mixture, a rough figure")
    if medium.spec.max_pressure_drop and result.total > medium.spec.max_pressure_drop:
        warn(f"the pressure drop of {result.total:.4g} Pa exceeds the allowed {medium.spec.max_pressure_drop:.4g} Pa")
    if result.total > 0.1 * medium.spec.pressure and medium.phase(states[0].enthalpy) != "liquid":
        warn("the pressure drop is over a tenth of the pressure, which the properties take as constant")

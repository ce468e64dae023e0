"""The film coefficient of a condensing vapour."""

import math

from calc.correlations.base import Correlation, Warn
from calc.correlations.films import (
    CONDENSING_FLOW,
    CONDENSING_TUBE,
    CONDENSING_TURBULENT,
    CONDENSING_WALL,
    CONDENSING_WAVY,
)
from calc.errors import Undefined
from calc.properties import coolprop
from calc.properties.fluid import GRAVITY, Saturation
from calc.thermal.exchange import find_root

_SHEAR_FROM = CONDENSING_FLOW.ranges["velocity"][0]
# The film's Re at which each formula meets the one before it.
_WAVY_FROM = CONDENSING_WAVY.ranges["re"][0]
_TURBULENT_FROM = CONDENSING_TURBULENT.ranges["re"][0]
_HIGHEST_RE = 1e9
_SUBCOOLING = 0.68  # Rohsenow's share of cp·Δt that the film gives up besides the latent heat


def condensing_alpha(
    fluid: str,
    saturation: Saturation,
    wall: float,
    length: float,
    warn: Warn,
    *,
    angle: float | None = 90,
    velocity: float = 0,
    superheat: float = 0,
    waves: bool = False,
) -> float:
    """α in W/(m² K), on the difference between the saturation and the `wall` temperature (°C).

    The surface is a plate `length` metres high at `angle` degrees from the horizontal; with `angle` None it is a
    horizontal tube of diameter `length`. `superheat`, in J/kg, adds to the latent heat. The condensate's properties
    are taken at the mean of both temperatures.

    It follows Nusselt's smooth film. With `waves`, a plate's film is smooth, wavy or turbulent by its own Re, and its
    subcooling counts. On a plate `condensing-flow` is taken where the vapour's `velocity` (m/s) is in that
    correlation's range and gives more. The catalogue holds the formulas.
    """
    if wall >= saturation.temperature:
        raise Undefined("nothing condenses on a wall at or above the saturation temperature")
    film = coolprop.saturated(fluid, (wall + saturation.temperature) / 2, 0)
    conditions = {
        "dt": saturation.temperature - wall,
        "length": length,
        "latent": saturation.latent_heat + superheat,
        "rho_liquid": film.density,
        "rho_vapour": saturation.vapour.density,
        "mu_liquid": film.viscosity,
        "lambda_liquid": film.conductivity,
        "velocity": velocity,
    }
    if angle is None:
        return CONDENSING_TUBE(conditions, warn)
    drop = saturation.temperature - wall
    released = conditions["latent"] + (_SUBCOOLING * film.heat_capacity * drop if waves else 0)
    still = CONDENSING_WALL({**conditions, "latent": released, "angle": angle}, warn)
    if waves:
        re_per_alpha = 4 * length * drop / (film.viscosity * released)
        weight = film.density * (film.density - saturation.vapour.density) * GRAVITY * math.sin(math.radians(angle))
        alpha_per_nu = film.conductivity * math.cbrt(weight / film.viscosity**2)
        prandtl = film.viscosity * film.heat_capacity / film.conductivity
        if re := _rippled_re(re_per_alpha * alpha_per_nu, prandtl):
            still = max(still, _rippled(re)({"re": re, "pr": prandtl}, warn) * alpha_per_nu)
    return max(still, CONDENSING_FLOW(conditions, warn)) if velocity > _SHEAR_FROM else still


def _rippled(re: float) -> Correlation:
    return CONDENSING_WAVY if re < _TURBULENT_FROM else CONDENSING_TURBULENT


def _rippled_re(re_per_nu: float, prandtl: float) -> float:
    """The Re of a wavy or turbulent film that carries just what its own Nu condenses. It is 0 for a smooth film."""

    def surplus(log_re: float) -> float:
        re = math.exp(log_re)
        nusselt = _rippled(re)({"re": re, "pr": prandtl}, lambda _: None)
        return math.log(re_per_nu * nusselt / re)

    low, high = math.log(_WAVY_FROM), math.log(_HIGHEST_RE)
    if surplus(low) <= 0:
        return 0.0
    if surplus(high) > 0:
        raise Undefined("the condensate film is far beyond the range of any correlation")
    return math.exp(find_root(surplus, low, high))

"""The film coefficient of a condensing vapour."""

from calc.correlations.base import Warn
from calc.correlations.films import CONDENSING_FLOW, CONDENSING_TUBE, CONDENSING_WALL
from calc.errors import Undefined
from calc.properties import coolprop
from calc.properties.fluid import Saturation

_SHEAR_FROM = CONDENSING_FLOW.ranges["velocity"][0]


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
) -> float:
    """α in W/(m² K), on the difference between the saturation and the `wall` temperature (°C).

    The surface is a plate `length` metres high at `angle` degrees from the horizontal; with `angle` None it is a
    horizontal tube of diameter `length`. `superheat`, in J/kg, adds to the latent heat. The condensate's properties
    are taken at the mean of both temperatures.

    It follows Nusselt's laminar film, or on a plate `condensing-flow` where the vapour's `velocity` (m/s) is in that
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
    still = CONDENSING_WALL({**conditions, "angle": angle}, warn)
    return max(still, CONDENSING_FLOW(conditions, warn)) if velocity > _SHEAR_FROM else still

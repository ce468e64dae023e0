"""How thick and how fast a falling film is (Nusselt below Re 400, Brauer above)."""

import math

from calc.correlations.base import Warn
from calc.correlations.films import BRAUER_THICKNESS, NUSSELT_THICKNESS, TURBULENT_FROM
from calc.errors import Undefined
from calc.properties.fluid import GRAVITY

SOURCE = "Source: M. Beránek, Sdílení tepla v tenké vrstvě, VŠST Liberec, 1968."
METHOD = (
    "Re is V/(U·ν), with no factor 4. The predicted thickness is (3ν²·Re/(g·sin φ))^(1/3) below Re 400 (Nusselt)"
    " and 0.302·(3ν²/(g·sin φ))^(1/3)·Re^(8/15) above (Brauer). The friction factor is 2g·δ·sin φ/w²."
)


def pull(angle: float) -> float:
    """g·sin φ in m/s², along a plate at φ degrees from the horizontal, between 0 and 180."""
    if not 0 < angle < 180:
        raise Undefined(f"no film runs down a plate at {angle:g}° to the horizontal")
    return GRAVITY * math.sin(math.radians(angle))


def film_thickness(re: float, viscosity: float, angle: float, warn: Warn) -> float:
    """δ in m, from the kinematic `viscosity` in m²/s. `METHOD` gives both equations (Beránek 1968)."""
    law = NUSSELT_THICKNESS if re < TURBULENT_FROM else BRAUER_THICKNESS
    return law({"re": re}, warn) * math.cbrt(3 * viscosity**2 / pull(angle))


def film_friction(thickness: float, velocity: float, angle: float) -> float:
    """f = 2g·sin φ·δ/w², with the thickness δ in m and the mean velocity w in m/s (Beránek 1968)."""
    return 2 * pull(angle) * thickness / velocity**2

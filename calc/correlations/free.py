"""Natural convection and radiation. Properties are taken at the mean of both temperatures."""

import math

import ht
import numpy as np

from calc.correlations.base import INF, TABLES, Correlation
from calc.quantities.units import ZERO_CELSIUS

STEFAN_BOLTZMANN = 5.670374419e-8  # W/(m² K⁴)
_TILTS, _TILT_CONSTANTS = (0, 30, 45, 60, 90), (0.048, 0.057, 0.059, 0.065, 0.069)


def _radiation(emissivity: float, t_gas: float, t_wall: float) -> float:
    """(Tm⁴ − Tw⁴)/(Tm − Tw) is factorised, so that it also holds at Tm = Tw."""
    gas, wall = t_gas + ZERO_CELSIUS, t_wall + ZERO_CELSIUS
    return STEFAN_BOLTZMANN * emissivity * (gas * gas + wall * wall) * (gas + wall)


HORIZONTAL_CYLINDER = Correlation(
    "horizontal-cylinder",
    "free convection",
    "(0.60 + 0.387·Ra^(1/6)/(1 + (0.559/Pr)^(9/16))^(8/27))²",
    "Churchill and Chu 1975, through ht",
    "diameter",
    lambda ra, pr: ht.Nu_horizontal_cylinder_Churchill_Chu(pr, ra / pr),
    {"ra": (1e-5, 1e12)},
)
RADIATION = Correlation(
    "radiation",
    "radiation",
    "σ·a·(Tm⁴ − Tw⁴)/(Tm − Tw), added to convection",
    TABLES,
    "none",
    _radiation,
    {"emissivity": (0, 1)},
    "α, W/(m² K)",
)

CORRELATIONS = (
    HORIZONTAL_CYLINDER,
    Correlation(
        "vertical-plate",
        "free convection",
        "0.517·Ra^(1/4) to Ra 10⁹; 0.10·Ra^(1/3) above",
        TABLES,
        "height",
        lambda ra: 0.517 * ra**0.25 if ra <= 1e9 else 0.10 * ra ** (1 / 3),
        {"ra": (1e4, INF)},
    ),
    Correlation(
        "horizontal-layer",
        "enclosure",
        "0.208·Ra^0.25 to Ra 22 000; 0.092·Ra^0.33 above; heated below",
        TABLES,
        "gap",
        lambda ra: 0.208 * ra**0.25 if ra <= 22_000 else 0.092 * ra**0.33,
        {"ra": (1708, INF)},
    ),
    Correlation(
        "inclined-layer",
        "enclosure",
        "C·Ra^0.33·Pr^0.074; 100·C = 4.8, 5.7, 5.9, 6.5, 6.9 at 0°, 30°, 45°, 60°, 90° from the vertical",
        TABLES,
        "gap",
        lambda ra, pr, tilt: float(np.interp(tilt, _TILTS, _TILT_CONSTANTS)) * ra**0.33 * pr**0.074,
        {"ra": (1.5e5, INF), "tilt": (0, 90)},
    ),
    Correlation(
        "vertical-layer",
        "enclosure",
        "0.42·Pr^0.012·Ra^0.25·(H/gap)^−0.25 to Ra 10⁷; 0.049·Ra^0.33 above",
        "Thess, through ht",
        "gap",
        lambda ra, pr, aspect: ht.Nu_Nusselt_vertical_Thess(pr, ra / pr, aspect, 1),
        {"ra": (1e4, 1e9), "aspect": (0, 80)},
    ),
    Correlation(
        "horizontal-annulus",
        "enclosure",
        "0.2·Ra^0.25; α applies at the radius √(r1·r2)",
        TABLES,
        "√(r1·r2)·ln(r2/r1)",
        lambda ra: 0.2 * math.pow(ra, 0.25),
        {"ra": (7100, INF)},
    ),
    RADIATION,
)

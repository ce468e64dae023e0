"""Falling films and film condensation. A falling film's Re is V/(U·ν); only a condensate's has the factor 4."""

import math

import ht

from calc.correlations.base import BERANEK, INF, TABLES, Correlation
from calc.errors import Undefined
from calc.properties.fluid import GRAVITY

THICKNESS = "film thickness"
VISCOUS_LENGTH = "(ν²/g)^(1/3)"
PLATE_LENGTH = "plate length"
TURBULENT_FROM = 400  # Re
_BERANEK_CONSTANTS = {90: 0.0033, 60: 0.0046, 30: 0.0106}  # by degrees from the horizontal
_KCAL_PER_HOUR = 1.163  # W
_ALPHA = "α, W/(m² K)"
_SLOPED_LENGTH = "(3ν²/(g·sin φ))^(1/3)"


def _beranek(re: float, pr: float, angle: float) -> float:
    for measured, constant in _BERANEK_CONSTANTS.items():
        if abs(angle - measured) <= 1:
            return float(constant * re ** (13 / 15) * pr**0.4)
    raise Undefined("Beránek's constant is known only at 30°, 60° and 90°")


def _nusselt_film(
    dt: float,
    length: float,
    latent: float,
    rho_liquid: float,
    rho_vapour: float,
    mu_liquid: float,
    lambda_liquid: float,
    angle: float = 90,
) -> float:
    # ht takes the saturation and the wall temperature, but uses only their difference.
    return float(ht.Nusselt_laminar(dt, 0, rho_vapour, rho_liquid, lambda_liquid, mu_liquid, latent, length, angle))


BERANEK_FILM = Correlation(
    "beranek",
    "film",
    "C·Re^(13/15)·Pr^0.4; C = 0.0033, 0.0046, 0.0106 at 90°, 60°, 30°",
    BERANEK,
    THICKNESS,
    _beranek,
    {"re": (400, 2000)},
)
# Those of other authors, which Beránek compares with his measurements.
OTHER_RIGS = (
    Correlation("nusselt-film", "film", "1.88", BERANEK, THICKNESS, lambda: 1.88, {"re": (0, TURBULENT_FROM)}),
    Correlation(
        "wilke",
        "film",
        "0.00112·Re^(6/5)·Pr^0.344 to Re 800; 0.0066·Re^(14/15)·Pr^0.344 above",
        BERANEK,
        THICKNESS,
        lambda re, pr: (0.00112 * re**1.2 if re <= 800 else 0.0066 * re ** (14 / 15)) * pr**0.344,
        {"re": (400, INF)},
    ),
    Correlation(
        "mcadams",
        "film",
        "0.0159·(Re·Pr)^(1/3)",
        BERANEK,
        VISCOUS_LENGTH,
        lambda re, pr: 0.0159 * (re * pr) ** (1 / 3),
    ),
    Correlation(
        "sexauer",
        "film",
        "137·Re^0.5·Pr^0.15·(L/1 m)^0.935, for steel",
        BERANEK,
        PLATE_LENGTH,
        lambda re, pr, length: 137 * re**0.5 * pr**0.15 * length**0.935,
    ),
    Correlation(
        "garwin-kelly",
        "film",
        "373·(sin φ)^0.2·(m/U)^(1/3) in kcal/(m² h K), with kg/(h m)",
        BERANEK,
        "none",
        lambda angle, wetting: (
            _KCAL_PER_HOUR * 373 * math.sin(math.radians(angle)) ** 0.2 * (3600 * wetting) ** (1 / 3)
        ),
        {"re": (500, 4000)},
        _ALPHA,
    ),
)
NUSSELT_THICKNESS = Correlation(
    "nusselt-thickness",
    "film flow",
    "Re^(1/3)",
    BERANEK,
    _SLOPED_LENGTH,
    lambda re: re ** (1 / 3),
    {"re": (0, TURBULENT_FROM)},
    "thickness/length",
)
BRAUER_THICKNESS = Correlation(
    "brauer-thickness",
    "film flow",
    "0.302·Re^(8/15)",
    BERANEK,
    _SLOPED_LENGTH,
    lambda re: 0.302 * re ** (8 / 15),
    {"re": (TURBULENT_FROM, INF)},
    "thickness/length",
)
CONDENSING_WALL = Correlation(
    "nusselt-condensation",
    "condensation",
    "0.943·(g·sin φ·ρl·(ρl − ρv)·λ³·r/(μ·Δt·H))^(1/4)",
    "Nusselt, through ht",
    "height",
    _nusselt_film,
    gives=_ALPHA,
)
CONDENSING_WAVY = Correlation(
    "wavy-condensation",
    "condensation",
    "Re/(1.08·Re^1.22 − 5.2), the mean over the height; Re = 4Γ/μ at the foot",
    "Kutateladze 1963",
    VISCOUS_LENGTH,
    lambda re: re / (1.08 * re**1.22 - 5.2),
    {"re": (30, 1800)},
)
CONDENSING_TURBULENT = Correlation(
    "turbulent-condensation",
    "condensation",
    "Re/(8750 + 58·Pr^−0.5·(Re^0.75 − 253)), the mean over the height; Re = 4Γ/μ at the foot",
    "Labuntsov 1957",
    VISCOUS_LENGTH,
    lambda re, pr: re / (8750 + 58 * pr**-0.5 * (re**0.75 - 253)),
    {"re": (1600, INF), "pr": (0, 10)},
)
CONDENSING_TUBE = Correlation(
    "nusselt-horizontal-tube",
    "condensation",
    "0.729·(g·ρl·(ρl − ρv)·λ³·r/(μ·Δt·d))^(1/4)",
    "Nusselt's film theory",
    "tube diameter",
    lambda dt, length, latent, rho_liquid, rho_vapour, mu_liquid, lambda_liquid: (
        0.729
        * (GRAVITY * rho_liquid * (rho_liquid - rho_vapour) * lambda_liquid**3 * latent / (mu_liquid * dt * length))
        ** 0.25
    ),
    gives=_ALPHA,
)
CONDENSING_FLOW = Correlation(
    "condensing-flow",
    "condensation",
    "0.52·(0.02·ρl·ρv·w²·r·λ²/(μ·H·Δt))^(1/3), vertical",
    TABLES,
    "height",
    lambda velocity, dt, length, latent, rho_liquid, rho_vapour, mu_liquid, lambda_liquid: (
        0.52
        * (0.02 * rho_liquid * rho_vapour * velocity**2 * latent * lambda_liquid**2 / (mu_liquid * length * dt))
        ** (1 / 3)
    ),
    {"velocity": (5, INF)},
    _ALPHA,
)

CORRELATIONS = (
    BERANEK_FILM,
    *OTHER_RIGS,
    NUSSELT_THICKNESS,
    BRAUER_THICKNESS,
    CONDENSING_WALL,
    CONDENSING_WAVY,
    CONDENSING_TURBULENT,
    CONDENSING_TUBE,
    CONDENSING_FLOW,
)

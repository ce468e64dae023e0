"""The tube wall: its resistance with deposits, its temperature and the thickness that pressure needs."""

import math

from calc.design.spec import WallSpec

THIN_WALL_LIMIT = 1.6  # D/d


def overall_k(
    inside: float, outside: float, bore: float, diameter: float, conductivity: float, area_ratio: float = 1
) -> float:
    """k = 1/(area_ratio·(R_inside·D/d + D/(2λ)·ln(D/d)) + R_outside), W/(m² K) on the outer area.

    `inside` and `outside` are each film's resistance plus its deposit's, m² K/W. `area_ratio` is the finned area
    over that of the bare tube.
    """
    wall = diameter / (2 * conductivity) * math.log(diameter / bore)
    return 1 / (area_ratio * (inside * diameter / bore + wall) + outside)


def fouling_of_utilisation(k: float, utilisation: float) -> float:
    """(1/ζ − 1)/k in m² K/W: the resistance that lowers a clean k to ζ·k."""
    return (1 / utilisation - 1) / k


def wall_temperature(alpha_1: float, t_1: float, alpha_2: float, t_2: float) -> float:
    """(α₁·t₁ + α₂·t₂)/(α₁ + α₂) in °C, for a thin, clean wall. Both coefficients are on one area."""
    return (alpha_1 * t_1 + alpha_2 * t_2) / (alpha_1 + alpha_2)


def wall_thickness(wall: WallSpec, diameter: float, pressure: float) -> float:
    """s = v₁·D·p/(2·σ·v + p) + c in m, for an outside diameter in m and a pressure in Pa. Valid to D/d = 1.6.

    σ is the allowable stress, v the weld factor and c the allowance. v₁ is 1 + D/(4R) in a bend of R < 4D, else 1.
    """
    thinning = 1.0
    if wall.bend_radius is not None and wall.bend_radius < 4 * diameter:
        thinning = 1 + diameter / (4 * wall.bend_radius)
    return thinning * diameter * pressure / (2 * wall.allowable_stress * wall.weld_factor + pressure) + wall.allowance

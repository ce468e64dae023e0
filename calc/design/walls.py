"""The tube wall: its resistance with deposits, its temperature and the thickness that pressure needs."""

import math

from calc.design.spec import WallSpec

THIN_WALL_LIMIT = 1.6  # D/d


def overall_k(
    inside: float, outside: float, bore: float, diameter: float, conductivity: float, area_ratio: float = 1
) -> float:
    """On the outer area. `inside` and `outside` are each film's resistance plus its deposit's, m² K/W."""
    wall = diameter / (2 * conductivity) * math.log(diameter / bore)
    return 1 / (area_ratio * (inside * diameter / bore + wall) + outside)


def fouling_of_utilisation(k: float, utilisation: float) -> float:
    """The resistance that lowers a clean k to utilisation × k."""
    return (1 / utilisation - 1) / k


def wall_temperature(alpha_1: float, t_1: float, alpha_2: float, t_2: float) -> float:
    """Of a thin, clean wall; both coefficients are on one area."""
    return (alpha_1 * t_1 + alpha_2 * t_2) / (alpha_1 + alpha_2)


def wall_thickness(wall: WallSpec, diameter: float, pressure: float) -> float:
    tight_bend = wall.bend_radius is not None and wall.bend_radius < 4 * diameter
    thinning = 1 + diameter / (4 * wall.bend_radius) if wall.bend_radius and tight_bend else 1.0
    return thinning * diameter * pressure / (2 * wall.allowable_stress * wall.weld_factor + pressure) + wall.allowance

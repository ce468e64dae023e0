"""The pressure loss of a plain tube bank, in dynamic heads per row. Pitches are in tube diameters."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from fluids.numerics import bisplev
from ht import conv_tube_bank as charts

from calc.correlations.banks import TUBE
from calc.correlations.base import INF, Correlation

# Where Žukauskas's charts have a curve.
_CHART_PITCHES = (1.25, 1.5, 2.0, 2.5)
_CHART_RE_IN_LINE = (1e3, 1e4, 1e5, 1e6)
_CHART_RE_STAGGERED = (1e2, 1e3, 1e4, 1e5)


def _gaddis_gnielinski(re: float, pitch: float, row_pitch: float, staggered: float, rows: float = 10) -> float:
    a, b = pitch, row_pitch
    narrowest_is_diagonal = staggered and b < math.sqrt(2 * a + 1) / 2
    nearest = math.hypot(a / 2, b) if narrowest_is_diagonal else a
    laminar = 280 * math.pi * ((math.sqrt(b) - 0.6) ** 2 + 0.75) / ((4 * a * b - math.pi) * nearest**1.6 * re)
    if staggered:
        shape = 2.5 + 1.2 / math.pow(a - 0.85, 1.08) + 0.4 * (b / a - 1) ** 3 - 0.01 * (a / b - 1) ** 3
        turbulent, onset = shape / re**0.25, (re + 200) / 1000
    else:
        shape = (0.22 + 1.2 * math.pow(1 - 0.94 / b, 0.6) / math.pow(a - 0.85, 1.3)) * 10 ** (0.47 * (b / a - 1.5))
        turbulent, onset = (shape + 0.03 * (a - 1) * (b - 1)) / re ** (0.1 * b / a), (re + 1000) / 2000
    # The inlet and the outlet add to the loss of a bank with fewer than ten rows.
    opening = 2 * (nearest - 1) / (a * (a - 1)) if narrowest_is_diagonal else 1 / a
    ends = opening**2 * max(1 / max(rows, 1) - 0.1, 0)
    return float(laminar + (turbulent + ends) * -math.expm1(-onset))


def _between_curves(curve: Callable[[float], float], drawn: Sequence[float], wanted: float) -> float:
    """Interpolates on logarithms, since ht's splines are true only on the curves and swing far between them."""
    return math.exp(np.interp(math.log(wanted), np.log(drawn), [math.log(curve(each)) for each in drawn]))


def _zukauskas(re: float, pitch: float, row_pitch: float, staggered: float) -> float:
    if staggered:
        friction, correction = charts.dP_staggered_f_tck, charts.dP_staggered_correction_tck
        leading, shape, drawn = pitch, pitch / row_pitch, _CHART_RE_STAGGERED
    else:
        friction, correction = charts.dP_inline_f_tck, charts.dP_inline_correction_tck
        leading, shape, drawn = row_pitch, (pitch - 1) / (row_pitch - 1), _CHART_RE_IN_LINE
    regular = _between_curves(lambda each: bisplev(re, each, friction), _CHART_PITCHES, leading)
    return regular * _between_curves(lambda each: bisplev(shape, each, correction), drawn, re)


GADDIS_GNIELINSKI = Correlation(
    "gaddis-gnielinski",
    "bank loss",
    "ξ_lam + (ξ_turb + ξ_ends)·F, from both pitches; ξ_ends counts under 10 rows",
    "Gaddis and Gnielinski 1985",
    TUBE,
    _gaddis_gnielinski,
    {"re": (1, 3e5), "pitch": (1.25, 3), "row_pitch": (0.6, 3), "rows": (5, INF)},
    "ξ per row",
)

CORRELATIONS = (
    GADDIS_GNIELINSKI,
    Correlation(
        "zukauskas-loss",
        "bank loss",
        "χ·f from Žukauskas's charts, interpolated between their curves",
        "Žukauskas, through ht",
        TUBE,
        _zukauskas,
        {"re": (1000, 1e6), "pitch": (1.25, 2.5), "row_pitch": (0.8, 2.5)},
        "ξ per row",
    ),
)

"""Mean temperature difference and effectiveness for each flow arrangement.

N is NTU = UA/C_min, R is the capacity ratio C_min/C_max, and ε is the effectiveness; none has a unit. The relations
hold for constant U and heat capacities. The tests compare them with the `ht` library.
"""

import math
from collections.abc import Callable
from typing import Literal

from fluids.numerics import brenth

from calc.errors import Undefined, Unreachable

Arrangement = Literal[
    "counterflow",
    "parallel",
    "crossflow",  # neither stream mixed
    "crossflow-hot-mixed",
    "crossflow-cold-mixed",
    "crossflow-mixed",
    "shell-and-tube",  # one shell pass, an even number of tube passes
]
_MAX_NTU = 200.0


def find_root(function: Callable[[float], float], low: float, high: float, tolerance: float = 1e-13) -> float:
    """The zero between two ends of opposite sign, by Brent's method. `tolerance` is a share of that interval."""
    return float(brenth(function, low, high, xtol=tolerance * (high - low), rtol=1e-14, maxiter=300))


def log_mean(a: float, b: float) -> float:
    """The log mean (a − b)/ln(a/b) of two end differences in K, continuous through a = b. Both must be above zero."""
    if a <= 0 or b <= 0:
        raise Undefined(f"the temperatures cross or touch: the end differences are {a:.3g} and {b:.3g} K")
    excess = (a - b) / b
    if not excess:
        return b
    return (a - b) / (math.log1p(excess) if abs(excess) < 0.5 else math.log(a / b))


def _saturating(x: float, rate: float) -> float:
    """(1 − exp(−rate·x))/rate, continuous through rate = 0."""
    return -math.expm1(-rate * x) / rate if rate else x


def _unmixed(ntu: float, ratio: float) -> float:
    """The exact series: Σ P(n + 1, N)·P(n + 1, R·N)/(R·N), with P the regularised incomplete gamma."""
    other = ratio * ntu
    term_a, term_b = math.exp(-ntu), math.exp(-other)
    tail_a, tail_b, total = -math.expm1(-ntu), -math.expm1(-other), 0.0
    for n in range(1, int(other + 10 * math.sqrt(other)) + 20):
        total += tail_a * tail_b
        term_a, term_b = term_a * ntu / n, term_b * other / n
        tail_a, tail_b = max(tail_a - term_a, 0), max(tail_b - term_b, 0)
    return total / other


def approximate_unmixed(ntu: float, ratio: float) -> float:
    """ε = 1 − exp(N^0.22/R·(exp(−R·N^0.78) − 1)), the usual fit for cross flow with neither stream mixed.

    Procházka 2005 uses it. `effectiveness` gives the exact solution.
    """
    return -math.expm1(-(ntu**0.22) * _saturating(ntu**0.78, ratio))


def _one_pass(ntu: float, ratio: float, arrangement: Arrangement, hot_is_weaker: bool) -> float:
    match arrangement:
        case "counterflow":
            gain = _saturating(ntu, 1 - ratio)
            return gain / (1 + ratio * gain)
        case "parallel":
            return _saturating(ntu, 1 + ratio)
        case "crossflow":
            return _unmixed(min(ntu, _MAX_NTU), ratio)
        case "crossflow-mixed":
            return 1 / (1 / _saturating(ntu, 1) + 1 / _saturating(ntu, ratio) - 1 / ntu)
        case "shell-and-tube":
            root = math.hypot(1, ratio)
            return 2 / (1 + ratio + root / math.tanh(ntu * root / 2))
    weaker_is_mixed = (arrangement == "crossflow-hot-mixed") == hot_is_weaker
    if weaker_is_mixed:
        return -math.expm1(-_saturating(ntu, ratio))
    return _saturating(-math.expm1(-ntu), ratio)


def effectiveness(
    ntu: float, ratio: float, arrangement: Arrangement, *, hot_is_weaker: bool = True, passes: int = 1
) -> float:
    """ε = Q/(C_min·difference of the inlets), for N ≥ 0 and R from 0 to 1.

    Several `passes` share N equally and meet in overall counterflow, with both streams mixed between them. At R = 0,
    where one stream condenses or boils, every arrangement gives 1 − exp(−N).
    """
    if ratio < 1e-9 or ntu <= 0:
        return -math.expm1(-ntu)
    single = _one_pass(ntu / passes, ratio, arrangement, hot_is_weaker)
    if passes == 1 or single >= 1:
        return single
    return _one_pass(passes * _counterflow_ntu(single, ratio), ratio, "counterflow", hot_is_weaker)


def _counterflow_ntu(achieved: float, ratio: float) -> float:
    """The N at which counterflow has this effectiveness."""
    return achieved / log_mean(1 - achieved, 1 - ratio * achieved)


def correction(hot: tuple[float, float], cold: tuple[float, float], arrangement: Arrangement, passes: int = 1) -> float:
    """The factor ψ in Q = UA·ψ·Δt_log, with the log mean of counterflow. `hot` and `cold` are inlet and outlet, °C.

    ψ is the N that counterflow needs for these temperatures, over the N that this arrangement needs.
    Raises Unreachable where no N up to 200 is enough.
    """
    (hot_in, hot_out), (cold_in, cold_out) = hot, cold
    counterflow_mean = log_mean(hot_in - cold_out, hot_out - cold_in)
    fall, rise = hot_in - hot_out, cold_out - cold_in
    if min(fall, rise) < 0:
        raise Undefined("the hot stream warms up or the cold one cools down")
    if arrangement == "counterflow" or min(fall, rise) < 1e-9:
        return 1.0
    larger = max(fall, rise)
    ratio = min(fall, rise) / larger
    wanted = larger / (hot_in - cold_in)
    counterflow_ntu = larger / counterflow_mean

    def shortfall(ntu: float) -> float:
        return effectiveness(ntu, ratio, arrangement, hot_is_weaker=fall >= rise, passes=passes) - wanted

    # Stepping up finds the first crossing; with both streams mixed, effectiveness falls again later.
    low = counterflow_ntu
    while shortfall(low) < 0:
        high = 1.1 * low
        if shortfall(high) >= 0:
            return counterflow_ntu / find_root(shortfall, low, high)
        if high > _MAX_NTU:
            raise Unreachable(f"{arrangement} cannot reach these outlet temperatures with any area")
        low = high
    return 1.0

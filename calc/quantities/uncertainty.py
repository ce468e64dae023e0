"""Linear propagation of uncertainty (GUM) through any calculation, by a numerical Jacobian."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

_STEP = 1e-2  # of a standard uncertainty
_SMALLEST_STEP = 1e-7  # of the value, to stay clear of rounding
_SMALLEST_SHARE = 1e-9


@dataclass(frozen=True, slots=True)
class Measured:
    """A channel's mean in SI, with its standard uncertainty split by origin."""

    value: float
    u: float  # its own, independent of every other channel
    shared: Mapping[str, float] = field(default_factory=dict)  # common source → signed shift per 1 u of it

    @property
    def combined(self) -> float:
        return math.hypot(self.u, *self.shared.values())


@dataclass(frozen=True, slots=True)
class Spread:
    u: float
    budget: dict[str, float]  # each source's share of the variance, largest first


# Takes values by name, and gives the results that are defined there.
Calculation = Callable[[Mapping[str, float]], Mapping[str, float]]


def propagate(calculate: Calculation, inputs: Mapping[str, Measured]) -> dict[str, Spread]:
    values = {name: measured.value for name, measured in inputs.items()}
    centre = calculate(values)
    shifts: dict[str, defaultdict[str, float]] = {result: defaultdict(float) for result in centre}
    for name, measured in inputs.items():
        if not measured.combined:
            continue
        step = max(_STEP * measured.combined, _SMALLEST_STEP * abs(measured.value))
        above, below = (calculate({**values, name: measured.value + change}) for change in (step, -step))
        for result, value in centre.items():
            slope = _difference(below.get(result), value, above.get(result)) / step
            shifts[result][name] += slope * measured.u
            for source, shift in measured.shared.items():
                shifts[result][source] += slope * shift
    return {result: _spread(by_source) for result, by_source in shifts.items()}


def _difference(below: float | None, centre: float, above: float | None) -> float:
    sides = [
        side
        for side in (None if below is None else centre - below, None if above is None else above - centre)
        if side is not None
    ]
    if not sides:
        return 0.0
    gentle, steep = min(sides, key=abs), max(sides, key=abs)
    # Where a correlation changes regime within the step, the jump is not a slope.
    return gentle if abs(steep) > 10 * abs(gentle) > 0 else sum(sides) / len(sides)


def _spread(shifts: Mapping[str, float]) -> Spread:
    u = math.hypot(*shifts.values())
    shares = {source: (shift / u) ** 2 for source, shift in shifts.items()} if 0 < u < math.inf else {}
    ranked = sorted(shares.items(), key=lambda item: -item[1])
    return Spread(u, {source: share for source, share in ranked if share > _SMALLEST_SHARE})

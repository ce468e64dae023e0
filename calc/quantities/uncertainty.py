"""Linear propagation of uncertainty (GUM) through any calculation, by a numerical Jacobian."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

_STEP = 1e-2  # of a standard uncertainty
_SMALLEST_STEP = 1e-7  # of the value, to stay clear of rounding
_SMALLEST_SHARE = 1e-9
_JUMP = 10  # times the change on the other side
_PART = "\x1f"  # which no channel's name can hold


def part_of(source: str, part: str) -> str:
    """The name of an error that is independent of the source's other parts, but is listed with them in a budget."""
    return f"{source}{_PART}{part}"


def source_of(name: str) -> str:
    return name.partition(_PART)[0]


@dataclass(frozen=True, slots=True)
class Measured:
    """A channel's mean in SI, with its standard uncertainty split by origin."""

    value: float
    u: float  # its own, independent of every other channel
    shared: Mapping[str, float] = field(default_factory=dict)  # common source → signed shift per 1 u of it

    @property
    def combined(self) -> float:
        """The whole standard uncertainty: its own and the shared parts, added in squares."""
        return math.hypot(self.u, *self.shared.values())


@dataclass(frozen=True, slots=True)
class Spread:
    """A result's standard uncertainty, in the result's unit, and where it comes from."""

    u: float
    budget: dict[str, float]  # each source's share of the variance, largest first


# Takes values by name, and gives the results that are defined there.
Calculation = Callable[[Mapping[str, float]], Mapping[str, float]]


def propagate(calculate: Calculation, inputs: Mapping[str, Measured]) -> dict[str, Spread]:
    """The uncertainty of each result y: u(y)² = Σ over the sources of (Σ over the inputs of ∂y/∂x·shift of x)².

    A source is one input's own error, or an error that several share, such as a cold junction's. This is the GUM's
    first-order law, so it holds while y is nearly linear within a few u of the inputs. Each uncertain input costs
    two more calls of `calculate`.
    """
    return {result: _spread(by_source) for result, by_source in shifts_by_source(calculate, inputs).items()}


def shifts_by_source(calculate: Calculation, inputs: Mapping[str, Measured]) -> Mapping[str, Mapping[str, float]]:
    """How far each result moves, with its sign, for one standard uncertainty of each source."""
    values = {name: measured.value for name, measured in inputs.items()}
    centre = calculate(values)
    shifts: dict[str, defaultdict[str, float]] = {result: defaultdict(float) for result in centre}
    for name, measured in inputs.items():
        if not measured.combined:
            continue
        step = max(_STEP * measured.combined, _SMALLEST_STEP * abs(measured.value))
        above = calculate({**values, name: measured.value + step})
        below = calculate({**values, name: measured.value - step})
        for result, value in centre.items():
            slope = _difference(below.get(result), value, above.get(result)) / step
            shifts[result][name] += slope * measured.u
            for source, shift in measured.shared.items():
                shifts[result][source] += slope * shift
    return shifts


def _difference(below: float | None, centre: float, above: float | None) -> float:
    """The change over one step, from both sides, or from the one on which the result is defined."""
    sides = []
    if below is not None:
        sides.append(centre - below)
    if above is not None:
        sides.append(above - centre)
    if not sides:
        return 0.0
    gentle, steep = min(sides, key=abs), max(sides, key=abs)
    # Where a correlation changes regime within the step, the jump is not a slope.
    jumps = gentle != 0 and abs(steep) > _JUMP * abs(gentle)
    return gentle if jumps else sum(sides) / len(sides)


def _spread(shifts: Mapping[str, float]) -> Spread:
    u = math.hypot(*shifts.values())
    shares: defaultdict[str, float] = defaultdict(float)
    if 0 < u < math.inf:
        for name, shift in shifts.items():
            shares[source_of(name)] += (shift / u) ** 2
    ranked = sorted(shares.items(), key=lambda item: -item[1])
    return Spread(u, {source: share for source, share in ranked if share > _SMALLEST_SHARE})

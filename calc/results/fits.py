"""Least-squares fits across points: power laws on logarithms, and straight lines."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from calc.results.formatting import format_number
from calc.results.points import Estimate, Fit, Value
from calc.scans import Floats

_MIN_SPREAD = 0.01  # a variable that moves less than this, apart from the others, has only shown its noise
_ROUNDING = 1e-9
_MAX_LOG_COEFFICIENT = 600  # not far beyond, the coefficient no longer fits a float


@dataclass(frozen=True, slots=True)
class Sample:
    """One point's numbers by name."""

    run: str
    values: Mapping[str, float]


@dataclass(frozen=True, slots=True)
class Law:
    """y = C·Π x^n, or y = a + Σ n·x if it is linear. An n of None is fitted; a number is held fixed."""

    name: str
    y: str
    exponents: Mapping[str, float | None] = field(default_factory=dict)
    group_by: str | None = None
    is_linear: bool = False
    at: Mapping[str, float] | None = None  # where the fit's value is wanted

    @property
    def least_points(self) -> int:
        """One more than it has parameters. With every n fixed, one point is enough."""
        free = sum(each is None for each in self.exponents.values())
        return free + 2 if free else 1


@dataclass(frozen=True, slots=True)
class Deviations:
    """How far a fit lies from its points, as fit/measured − 1."""

    mean: float  # of the absolute values
    worst: float
    worst_run: str

    @classmethod
    def of(cls, deviations: Floats, runs: Sequence[str]) -> Self:
        worst = int(np.abs(deviations).argmax())
        return cls(float(np.abs(deviations).mean()), float(deviations[worst]), runs[worst])


def least_squares(columns: Floats, y: Floats) -> list[Estimate]:
    """Fits y = b₀ + Σ b·column by ordinary least squares. Gives b₀, then one slope a column.

    The standard errors are √(s²·diag((XᵀX)⁻¹)), with s² = Σ residual²/(points − parameters). They assume independent
    errors of one size, and are None where no point is spare.
    """
    scale = np.r_[1, np.abs(columns).max(axis=0)]
    design = np.column_stack([np.ones(len(y)), columns]) / scale
    inverse = np.linalg.pinv(design)
    solution = inverse @ y
    spare = len(y) - design.shape[1]
    variance = float(((design @ solution - y) ** 2).sum()) / spare if spare else None
    errors = np.linalg.norm(inverse, axis=1) / scale
    return [
        Estimate(float(value), None if variance is None else float(error) * math.sqrt(variance))
        for value, error in zip(solution / scale, errors, strict=True)
    ]


def unusable_in(law: Law, sample: Sample) -> str | None:
    """Why this point can take no part in the fit, if it cannot."""
    for name in (law.y, *law.exponents, *filter(None, [law.group_by])):
        if name not in sample.values:
            return f"{name} has no value"
    below_zero = [] if law.is_linear else [name for name in (law.y, *law.exponents) if sample.values[name] <= 0]
    return f"{below_zero[0]} is not above zero, as a power law needs" if below_zero else None


def fit_law(experiment: str, law: Law, samples: Sequence[Sample]) -> list[Fit]:
    """One fit for each group that has `law.least_points` usable samples, in which the variables really vary."""
    groups: dict[float | None, list[Sample]] = {}
    for sample in samples:
        groups.setdefault(group_of(law.group_by, sample), []).append(sample)
    fits = (_fit(experiment, law, group, groups[group]) for group in sorted(groups, key=lambda key: key or 0))
    return [fit for fit in fits if fit]


def group_of(name: str | None, sample: Sample) -> float | None:
    """Settings that agree to two digits are one group."""
    value = sample.values.get(name) if name else None
    return None if value is None else float(f"{value:.2g}")


@dataclass(frozen=True, slots=True)
class _Line:
    """y = intercept + Σ slope·x; for a power law, in logarithms."""

    intercept: Estimate
    slopes: dict[str, Estimate]
    measured: Floats
    residuals: Floats  # fit − measured
    at: Estimate | None


def _line(law: Law, samples: Sequence[Sample]) -> _Line | None:
    def straightened(values: object) -> Floats:
        return np.array(values, dtype=float) if law.is_linear else np.log(np.array(values, dtype=float))

    values = {name: straightened([sample.values[name] for sample in samples]) for name in (law.y, *law.exponents)}
    held = {name: slope for name, slope in law.exponents.items() if slope is not None}
    free = [name for name in law.exponents if name not in held]
    columns = np.array([values[name] for name in free]).reshape(len(free), len(samples)).T
    if free and not (_spreads(columns) if law.is_linear else varies(columns)):
        return None
    y = values[law.y] - sum(values[name] * slope for name, slope in held.items())
    intercept, *fitted = least_squares(columns, y)
    residuals = intercept.value + columns @ [slope.value for slope in fitted] - y
    found = dict(zip(free, fitted, strict=True))
    slopes = {name: found.get(name) or Estimate(held[name], 0.0) for name in law.exponents}
    at = None
    if law.at is not None:
        # Counted from that place, the intercept is the fit's value there, with the right standard error.
        there = least_squares(columns - straightened([law.at[name] for name in free]), y)[0]
        at = Estimate(
            there.value + sum(slope * float(straightened(law.at[name])) for name, slope in held.items()), there.u
        )
    return _Line(intercept, slopes, values[law.y], residuals, at)


def _spreads(columns: Floats) -> bool:
    """Whether each variable of a straight line moves independently of the others. Its zero may lie anywhere."""
    widths = np.ptp(columns, axis=0)
    return bool((widths > _ROUNDING * np.abs(columns).max(axis=0)).all()) and varies(columns / widths)


def _exponential(log: Estimate) -> Estimate:
    size = math.exp(log.value)
    return Estimate(size, None if log.u is None else size * log.u)


def _fit(experiment: str, law: Law, group: float | None, offered: Sequence[Sample]) -> Fit | None:
    samples = [sample for sample in offered if not unusable_in(law, sample)]
    line = _line(law, samples) if len(samples) >= law.least_points else None
    if line is None:
        return None
    if law.is_linear:
        coefficient, at = next(iter(line.slopes.values())), line.at
        terms = (f" {'−' if b.value < 0 else '+'} {format_number(abs(b.value))}·{x}" for x, b in line.slopes.items())
        equation = format_number(line.intercept.value) + "".join(terms)
        # A reading of zero has no relative deviation, so there the largest reading is the measure.
        relative = line.residuals / np.where(line.measured == 0, np.abs(line.measured).max() or 1, line.measured)
    elif max(abs(each.value) for each in (line.intercept, line.at) if each) > _MAX_LOG_COEFFICIENT:
        return None
    else:
        coefficient, at = _exponential(line.intercept), line.at and _exponential(line.at)
        factors = (f"·{name}^{format_number(exponent.value)}" for name, exponent in line.slopes.items())
        equation, relative = format_number(coefficient.value) + "".join(factors), np.expm1(line.residuals)
    deviations = Deviations.of(relative, [sample.run for sample in samples])
    return Fit(
        experiment=experiment,
        name=law.name,
        y=law.y,
        group=group,
        points=len(samples),
        coefficient=coefficient,
        exponents=dict.fromkeys(line.slopes, Estimate(1.0, 0.0)) if law.is_linear else line.slopes,
        equation=f"{law.y} = {equation}",
        mean_deviation=deviations.mean,
        worst_deviation=deviations.worst,
        worst_run=deviations.worst_run,
        intercept=line.intercept if law.is_linear else None,
        derived={"at": Value(at.value, at.u)} if at else {},
        slopes=line.slopes if law.is_linear else {},
        at=law.at or {},
        left_out=tuple(sample.run for sample in offered if unusable_in(law, sample)),
    )


def varies(logs: Floats) -> bool:
    """Whether each variable, a column of logarithms, moves by more than 1 % independently of the others."""
    least = np.linalg.svd(logs - logs.mean(axis=0), compute_uv=False)[-1]
    return bool(least / math.sqrt(len(logs)) > _MIN_SPREAD)


def evaluate(fit: Fit, values: Mapping[str, float]) -> float:
    """The fit's y at these values of its variables, in the units in which it was fitted."""
    if fit.slopes and fit.intercept:
        return fit.intercept.value + sum(slope.value * values[name] for name, slope in fit.slopes.items())
    product = math.prod(values[name] ** exponent.value for name, exponent in fit.exponents.items())
    return float(fit.coefficient.value * product + (fit.intercept.value if fit.intercept else 0))

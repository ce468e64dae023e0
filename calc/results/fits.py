"""Least-squares fits across points: power laws on logarithms, and straight lines."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from calc.results.formatting import format_number
from calc.results.points import Estimate, Fit
from calc.scans import Floats

_MIN_SPREAD = 0.01  # a variable that moves less than this, apart from the others, has only shown its noise
_MAX_LOG_COEFFICIENT = 600  # not far beyond, the coefficient no longer fits a float


@dataclass(frozen=True, slots=True)
class Sample:
    """One point's numbers by name."""

    run: str
    values: Mapping[str, float]


@dataclass(frozen=True, slots=True)
class PowerLaw:
    """y = C·Π x^n. An exponent of None is fitted; a number is held fixed."""

    name: str
    y: str
    exponents: Mapping[str, float | None] = field(default_factory=dict)
    group_by: str | None = None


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


def fit_power_law(experiment: str, law: PowerLaw, samples: Sequence[Sample]) -> list[Fit]:
    """Fits ln y = ln C + Σ n·ln x, once for each group, over the samples whose values are all above zero.

    A group needs one point more than it has parameters, and its variables must really vary. With every exponent
    fixed, one point is enough.
    """
    groups: dict[float | None, list[Sample]] = {}
    for sample in samples:
        positive = all(sample.values.get(name, 0) > 0 for name in (law.y, *law.exponents))
        if positive and (law.group_by is None or law.group_by in sample.values):
            groups.setdefault(group_of(law, sample), []).append(sample)
    fits = (_power_law(experiment, law, group, groups[group]) for group in sorted(groups, key=lambda key: key or 0))
    return [fit for fit in fits if fit]


def group_of(law: PowerLaw, sample: Sample) -> float | None:
    """Settings that agree to two digits are one group."""
    value = sample.values.get(law.group_by) if law.group_by else None
    return None if value is None else float(f"{value:.2g}")


def _power_law(experiment: str, law: PowerLaw, group: float | None, samples: Sequence[Sample]) -> Fit | None:
    logs = {name: np.log([sample.values[name] for sample in samples]) for name in (law.y, *law.exponents)}
    free = [name for name, exponent in law.exponents.items() if exponent is None]
    columns = np.array([logs[name] for name in free]).reshape(len(free), len(samples)).T
    if free and (len(samples) < len(free) + 2 or not varies(columns)):
        return None
    y = logs[law.y] - sum(logs[name] * fixed for name, fixed in law.exponents.items() if fixed is not None)
    intercept, *slopes = least_squares(columns, y)
    if abs(intercept.value) > _MAX_LOG_COEFFICIENT:
        return None
    fitted = dict(zip(free, slopes, strict=True))
    exponents = {name: fitted.get(name) or Estimate(fixed or 0.0, 0.0) for name, fixed in law.exponents.items()}
    size = math.exp(intercept.value)
    factors = "".join(f"·{name}^{format_number(exponent.value)}" for name, exponent in exponents.items())
    residuals = intercept.value + columns @ [slope.value for slope in slopes] - y
    deviations = Deviations.of(np.expm1(residuals), [sample.run for sample in samples])
    return Fit(
        experiment=experiment,
        name=law.name,
        y=law.y,
        group=group,
        points=len(samples),
        coefficient=Estimate(size, None if intercept.u is None else size * intercept.u),
        exponents=exponents,
        equation=f"{law.y} = {format_number(size)}{factors}",
        mean_deviation=deviations.mean,
        worst_deviation=deviations.worst,
        worst_run=deviations.worst_run,
    )


def varies(logs: Floats) -> bool:
    """Whether each variable, a column of logarithms, moves by more than 1 % independently of the others."""
    least = np.linalg.svd(logs - logs.mean(axis=0), compute_uv=False)[-1]
    return bool(least / math.sqrt(len(logs)) > _MIN_SPREAD)


def evaluate(fit: Fit, values: Mapping[str, float]) -> float:
    """The fit's y at these values of its variables, in the units in which it was fitted."""
    product = math.prod(values[name] ** exponent.value for name, exponent in fit.exponents.items())
    return float(fit.coefficient.value * product + (fit.intercept.value if fit.intercept else 0))

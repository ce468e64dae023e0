"""A checked formula as a tree of steps, worked out for one set of values or for columns of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calc.correlations.base import Warn
from calc.scans import Floats

Lookup = Callable[[str], float]


@dataclass(frozen=True, slots=True)
class Call:
    """A function of other steps. `on_columns` does the same for arrays; without it, each row is a call."""

    function: Callable[..., float]
    operands: tuple["Step", ...]
    on_columns: Callable[..., Floats] | None = None
    warns: bool = False  # the function takes the keyword `warn`


Step = float | str | Call  # a fixed number, a name to look up, or a call


def evaluate(step: Step, lookup: Lookup, warn: Warn | None) -> float:
    if not isinstance(step, Call):
        return lookup(step) if isinstance(step, str) else step
    operands = [evaluate(each, lookup, warn) for each in step.operands]
    return step.function(*operands, warn=warn) if step.warns else step.function(*operands)


def evaluate_columns(step: Step, lookup: Callable[[str], Floats], rows: int) -> Floats:
    """Not finite in the rows that have no value. Call it with NumPy's warnings off."""
    if not isinstance(step, Call):
        return lookup(step) if isinstance(step, str) else np.full(rows, step)
    operands = [evaluate_columns(each, lookup, rows) for each in step.operands]
    if step.on_columns:
        return step.on_columns(*operands)
    # An instrument's steps make many rows alike, and a fluid's properties are slow to find.
    table = list(zip(*(each.tolist() for each in operands), strict=True)) if operands else [()] * rows
    answers = {row: _or_nan(step, row) for row in set(table)}
    return np.array([answers[row] for row in table], dtype=float)


def _or_nan(call: Call, operands: tuple[float, ...]) -> float:
    if not all(map(math.isfinite, operands)):
        return math.nan
    try:
        return call.function(*operands, warn=None) if call.warns else call.function(*operands)
    except (ArithmeticError, ValueError):
        return math.nan


def names_in(step: Step) -> dict[str, None]:
    """Every name that is looked up, as a set that keeps its order."""
    if isinstance(step, Call):
        return {name: None for each in step.operands for name in names_in(each)}
    return {step: None} if isinstance(step, str) else {}

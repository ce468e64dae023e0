"""The mathematical functions of a formula, and those that choose a temperature's scale."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from calc.formulas.arithmetic import alike, applied, joint_meaning, power
from calc.formulas.calls import Builder, Written
from calc.formulas.checker import Mismatch, in_kelvin, scaled
from calc.formulas.dimensions import ANGLE, NUMBER, TEMPERATURE, power_of, without_angle
from calc.formulas.meaning import Term, Zeros
from calc.thermal.exchange import log_mean


def _of_a_number(function: Callable[[float], float], on_columns: Any, call: Written) -> Term:
    term = call.checker.as_plain_number(call.values(1)[0], call.name)
    return applied(call.text, function, on_columns, [term], powers=NUMBER, bare=term.meaning.bare)


def _of_an_angle(function: Callable[[float], float], on_columns: Any, call: Written) -> Term:
    (term,) = call.values(1)
    if term.meaning.powers == ANGLE and not call.checker.converts_angles:
        term = scaled(term, math.radians(1)).but(powers=NUMBER)
    return _of_a_number(function, on_columns, replace(call, positional=[term]))


def _radians(call: Written) -> Term:
    term = call.checker.as_number(call.values(1)[0])
    powers = term.meaning.powers
    if not power_of(ANGLE, powers) and powers != NUMBER:
        powers = call.checker.fit(term, ANGLE, "radians needs").meaning.powers
    return applied(call.text, math.radians, np.radians, [term], powers=without_angle(powers))


def _sqrt(call: Written) -> Term:
    return power(call.checker, call.text, call.values(1)[0], 0.5, math.sqrt, np.sqrt)


def _abs(call: Written) -> Term:
    term = call.checker.as_number(call.values(1)[0])
    return applied(call.text, abs, np.abs, [term], **joint_meaning([term], Zeros()))


def _logmean(call: Written) -> Term:
    terms = alike(call.checker, [call.checker.as_number(each) for each in call.values(2)])
    return applied(call.text, log_mean, None, terms, **joint_meaning(terms, Zeros()))


def level_terms(call: Written, given: list[Term]) -> tuple[list[Term], Zeros]:
    """Terms that stand side by side, which must all be temperatures or all be differences; and their zeros."""
    terms = alike(call.checker, given)
    # A bare number takes after the others, as in max(T, 20).
    telling = [
        term for term, was in zip(terms, given, strict=True) if term.meaning.zeros or not was.meaning.bare
    ] or terms
    counts = [each.meaning.zeros.celsius + each.meaning.zeros.kelvin for each in telling]
    in_doubt = any(each.meaning.shift or each.meaning.written_in_kelvin for each in telling)
    if max(counts) - min(counts) > 0.5 and not in_doubt:
        raise Mismatch(f"'{call.text}' mixes a temperature with a temperature difference")
    call.checker.counts_on_celsius |= len(telling) < len(terms) and any(each.meaning.zeros.celsius for each in terms)
    return terms, reduce(Zeros.plus, (each.meaning.zeros.times(1 / len(telling)) for each in telling))


def _of_several(function: Callable[..., float], on_columns: Any, call: Written) -> Term:
    terms, zeros = level_terms(call, call.values(None))
    return applied(call.text, function, on_columns, terms, **joint_meaning(terms, zeros))


def _mean(*values: Any) -> Any:
    return sum(values) / len(values)


def _kelvin(call: Written) -> Term:
    return replace(in_kelvin(call.checker.as_temperature(call.values(1)[0], "kelvin")), text=call.text)


def _celsius(call: Written) -> Term:
    (term,) = call.values(1)
    meaning = term.meaning
    if meaning.powers == TEMPERATURE and not (meaning.zeros or meaning.is_difference or meaning.bare):
        term = term.but(zeros=Zeros(kelvin=1))  # such as p·V/(m·R)
    return replace(call.checker.as_temperature(term, "celsius"), text=call.text).but(in_celsius=(), has_kelvin=False)


# These are older than the check of dimensions; see `Checker`.
FIRST_FUNCTIONS: dict[str, Builder] = {
    "abs": _abs,
    "sqrt": _sqrt,
    "exp": partial(_of_a_number, math.exp, np.exp),
    "ln": partial(_of_a_number, math.log, np.log),
    "log": partial(_of_a_number, math.log, np.log),
    "log10": partial(_of_a_number, math.log10, np.log10),
    "sin": partial(_of_an_angle, math.sin, np.sin),
    "cos": partial(_of_an_angle, math.cos, np.cos),
    "tan": partial(_of_an_angle, math.tan, np.tan),
    "tanh": partial(_of_a_number, math.tanh, np.tanh),
    "radians": _radians,
    "logmean": _logmean,
    "min": partial(_of_several, lambda *values: min(values), lambda *columns: reduce(np.minimum, columns)),
    "max": partial(_of_several, lambda *values: max(values), lambda *columns: reduce(np.maximum, columns)),
    "mean": partial(_of_several, _mean, _mean),
}
FUNCTIONS: dict[str, Builder] = {**FIRST_FUNCTIONS, "kelvin": _kelvin, "celsius": _celsius}

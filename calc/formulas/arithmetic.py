"""The meaning of a sum, a product and a power."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from calc.formulas.checker import Checker, Mismatch, in_kelvin, shifted
from calc.formulas.dimensions import NUMBER, PRESSURE, TEMPERATURE, combined, same
from calc.formulas.meaning import Meaning, Term, Zeros, sample_for
from calc.formulas.steps import Call
from calc.quantities.units import ATMOSPHERE, ZERO_CELSIUS

_PLAIN_FACTORS = ("0.5", "1", "2", "3", "4")  # as in ρ·w²/2 and π·d²/4
_HIGHEST_POWER = 100
_ICE_POINT_SLACK = 0.2  # K; people also write 273 and 273.2
_BAROMETER_RANGE = (60e3, 110e3)  # Pa


def applied(
    text: str, function: Callable[..., float], on_columns: Any, operands: Sequence[Term], **meaning: Any
) -> Term:
    """A function of terms. The keywords are those of `Meaning`; the sample is worked out here."""
    known = [each.meaning for each in operands]
    try:
        sample = function(*(each.sample for each in known))
    except (ArithmeticError, ValueError):
        sample = math.nan
    is_fixed = math.isfinite(sample) and all(each.is_fixed for each in known)
    found = Meaning(
        sample=sample if math.isfinite(sample) else sample_for(text),
        is_fixed=is_fixed,
        is_literal=is_fixed and all(each.is_literal for each in known),
        **meaning,
    )
    return Term(text, found, Call(function, tuple(each.step for each in operands), on_columns))


def alike(checker: Checker, terms: Sequence[Term]) -> list[Term]:
    """Terms that are added or compared, brought to one dimension and one temperature scale."""
    model = min(terms, key=lambda each: (each.meaning.is_literal, bool(each.meaning.bare)))
    fitted = [checker.fit(each, model.meaning.powers, f"'{model.text}' is") for each in terms]
    if any(_is_in_kelvin(each.meaning) for each in fitted):
        fitted = [in_kelvin(each) if each.meaning.zeros.celsius else each for each in fitted]
    return fitted


def _is_in_kelvin(meaning: Meaning) -> bool:
    return bool(meaning.zeros.kelvin) or (meaning.written_in_kelvin and not meaning.zeros.celsius)


def joint_meaning(terms: Sequence[Term], zeros: Zeros) -> dict[str, Any]:
    """Of a sum, a mean or a choice of terms that are `alike`."""
    meanings = [each.meaning for each in terms]
    has_cancelled = not zeros and any(each.zeros for each in meanings)
    is_checked = any(not each.bare and not each.is_literal for each in meanings)
    return {
        "powers": meanings[0].powers,
        "bare": () if is_checked else tuple(dict.fromkeys(name for each in meanings for name in each.bare)),
        "zeros": zeros,
        "in_celsius": tuple(dict.fromkeys(name for each in meanings for name in each.in_celsius if zeros.celsius)),
        "shift": "" if has_cancelled else next((each.shift for each in meanings if each.shift), ""),
        "is_difference": not zeros and (has_cancelled or any(each.is_difference for each in meanings)),
        "has_kelvin": not has_cancelled and any(each.has_kelvin for each in meanings),
        "written_in_kelvin": not zeros.celsius and any(map(_is_in_doubt, meanings)),
    }


def _is_in_doubt(meaning: Meaning) -> bool:
    return meaning.written_in_kelvin and not meaning.zeros.celsius


def add(checker: Checker, text: str, left: Term, right: Term, sign: Literal[1, -1]) -> Term:
    function = operator.add if sign > 0 else operator.sub
    if converted := _change_of_scale(checker, text, left, right, sign):
        return converted
    left_is_loose, right_is_loose = (_is_loose(one, other) for one, other in ((left, right), (right, left)))
    left, right = alike(checker, [left, right])
    zeros = left.meaning.zeros.plus(right.meaning.zeros.times(sign))
    if left_is_loose and sign < 0 and math.isclose(zeros.celsius, -1):
        zeros = Zeros()  # 100 − T: only a temperature can have one taken from it
    checker.counts_on_celsius |= (left_is_loose or right_is_loose) and any(
        each.meaning.zeros.celsius for each in (left, right)
    )
    meaning = joint_meaning([left, right], zeros)
    if (left_is_loose or right_is_loose) and not meaning["is_difference"]:
        meaning["shift"] = "minus" if right_is_loose and sign < 0 else meaning["shift"] or "plus"
    total = applied(text, function, function, [left, right], **meaning)
    return _mind_the_barometer(checker, total, left, right) if sign > 0 else total


def _is_loose(term: Term, other: Term) -> bool:
    """Whether only its bare numbers make it fit the other term, so that it may be a temperature or a difference."""
    meaning = term.meaning
    return meaning.could_be_a_temperature and not meaning.zeros and not same(meaning.powers, other.meaning.powers)


def _change_of_scale(checker: Checker, text: str, left: Term, right: Term, sign: int) -> Term | None:
    """T + 273.15 is the same temperature in kelvin, and less 273.15 it is in °C again."""

    def is_ice_point(term: Term) -> bool:
        return term.meaning.is_literal and abs(term.meaning.sample - ZERO_CELSIUS) < _ICE_POINT_SLACK

    if sign > 0 and is_ice_point(left):
        left, right = right, left
    if not is_ice_point(right) or left.meaning.is_literal:
        return None
    meaning, moved = left.meaning, replace(shifted(left, sign * right.meaning.sample), text=text)
    moved = moved.but(in_celsius=(), shift="", written_in_kelvin=False)
    is_temperature = same(meaning.powers, TEMPERATURE)
    if sign > 0 and is_temperature and meaning.zeros.celsius > 0:
        checker.counts_on_celsius = checker.adds_ice_point = True
        return moved.but(zeros=Zeros(kelvin=1), has_kelvin=True)
    if sign < 0 and meaning.written_in_kelvin and meaning.zeros.celsius:
        checker.doubted_temperatures.update(meaning.in_celsius)
        return moved
    if sign < 0 and not meaning.zeros.celsius and not meaning.is_difference and (is_temperature or meaning.bare):
        checker.fit(left, TEMPERATURE, "what has 273.15 taken from it is")
        return moved.but(powers=TEMPERATURE, bare=(), zeros=Zeros(celsius=1), has_kelvin=False)
    return None


def _mind_the_barometer(checker: Checker, total: Term, left: Term, right: Term) -> Term:
    """A gauge pressure arrives as an absolute one, which a formula may not expect."""
    gauge, other = (left, right) if left.meaning.zeros.gauge else (right, left)
    if not gauge.meaning.zeros.gauge or other.meaning.zeros.gauge or not same(total.meaning.powers, PRESSURE):
        return total
    is_atmospheric = other.meaning.is_fixed and _BAROMETER_RANGE[0] <= other.meaning.sample <= _BAROMETER_RANGE[1]
    advice = f"Set barometer in [rig], and write only {gauge.text}"
    if is_atmospheric and checker.scope.barometer is None:
        checker.warn(f"{other.text} is taken as the barometer of {gauge.text}, so that it is not added twice. {advice}")
        return shifted(total, -ATMOSPHERE * gauge.meaning.zeros.gauge)
    if is_atmospheric or (isinstance(other.step, str) and not other.meaning.is_fixed):
        checker.warn(
            f"the gauge pressure {gauge.text} is already made absolute. If {other.text} is the barometer, it is added"
            f" twice. {advice}"
        )
    return total


def negate(text: str, term: Term) -> Term:
    meaning = replace(term.meaning, sample=-term.meaning.sample, zeros=term.meaning.zeros.times(-1))
    return Term(text, meaning, Call(operator.neg, (term.step,), operator.neg))


def multiply(checker: Checker, text: str, left: Term, right: Term, exponent: Literal[1, -1]) -> Term:
    """left × right, or with an exponent of −1, left / right."""
    if exponent < 0 or (left.meaning.zeros and right.meaning.zeros):
        left = checker.as_number(left) if right.meaning.zeros else left
        right = checker.as_number(right)
    carrier, factor = (right.meaning, left.meaning) if right.meaning.zeros else (left.meaning, right.meaning)
    size = factor.sample if exponent > 0 or not factor.sample else 1 / factor.sample
    both = (left.meaning, right.meaning)
    bare = tuple(dict.fromkeys(name for each in both for name in each.bare))
    if checker.has_constants and not all(each.is_literal for each in both):
        bare = tuple(name for name in bare if name not in _PLAIN_FACTORS)
    powers = combined(left.meaning.powers, right.meaning.powers, exponent)
    function = operator.mul if exponent > 0 else operator.truediv
    keeps_shift = bool(carrier.zeros) or any(each.is_fixed for each in both)
    return applied(
        text,
        function,
        function,
        [left, right],
        powers=powers,
        bare=bare,
        zeros=carrier.zeros.times(size, varies=not factor.is_fixed),
        in_celsius=carrier.in_celsius,
        shift=(carrier.shift or factor.shift) if keeps_shift else "",
        is_difference=any(each.is_difference and each.powers == powers for each in both),
        has_kelvin=any(each.has_kelvin for each in both),
        written_in_kelvin=any(_is_in_doubt(each) and each.powers == powers for each in both),
    )


def raise_to(checker: Checker, text: str, base: Term, exponent: Term) -> Term:
    exponent = checker.as_plain_number(exponent, "an exponent")
    if not exponent.meaning.is_fixed:
        base = checker.as_plain_number(base, "a power with a changing exponent")
    return power(checker, text, base, exponent.meaning.sample, math.pow, np.power, exponent)


def power(
    checker: Checker, text: str, base: Term, size: float, function: Callable[..., float], on_columns: Any, *more: Term
) -> Term:
    """`function` of the base and of `more`, which raises the base to the power `size`."""
    base = checker.as_number(base)
    if not all(abs(each * size) <= _HIGHEST_POWER for each in base.meaning.powers if each):
        raise Mismatch(f"'{text}' raises a unit to a power of over {_HIGHEST_POWER}")
    powers = NUMBER if base.meaning.powers == NUMBER else combined(NUMBER, base.meaning.powers, size)
    is_absolute = base.meaning.has_kelvin and powers == TEMPERATURE  # such as the fourth root of T⁴
    return applied(
        text,
        function,
        on_columns,
        [base, *more],
        powers=powers,
        bare=base.meaning.bare,
        zeros=Zeros(kelvin=float(is_absolute)),
        has_kelvin=base.meaning.has_kelvin,
    )

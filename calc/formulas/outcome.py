"""The last step of a formula: from its value in SI to the unit that the rig file asks for."""

import math
import operator
from dataclasses import dataclass, replace
from typing import Self

from calc.errors import Undefined
from calc.formulas.checker import Checker, Mismatch, is_about_one, scaled
from calc.formulas.dimensions import (
    ANGLE,
    FREQUENCY,
    NUMBER,
    TEMPERATURE,
    Powers,
    describe,
    power_of,
    same,
    symbol_of,
    without_angle,
)
from calc.formulas.meaning import BROKEN, Meaning, Term, Zeros
from calc.formulas.steps import Call, Step
from calc.quantities.units import ZERO_CELSIUS, Unit

RESULT = "[result]"  # the name under which `shown` looks up the formula's number


@dataclass(frozen=True, slots=True)
class Outcome:
    """A result twice: `number` for later formulas, with its `meaning`, and `shown`, which turns RESULT into `unit`."""

    number: Step
    meaning: Meaning
    shown: Step
    unit: Unit

    @classmethod
    def of(cls, term: Term, unit: Unit, zero: Step = 0.0) -> Self:
        """`zero` is taken from the number first."""
        shown = Call(unit.from_si, (Call(operator.sub, (RESULT, zero), operator.sub),), unit.from_si)
        return cls(term.step, replace(term.meaning, is_literal=False), shown, unit)

    @classmethod
    def refused(cls, unit: Unit, reason: str) -> Self:
        step = _no_value(reason)
        return cls(step, BROKEN, step, unit)


def _no_value(reason: str) -> Step:
    def fail() -> float:
        raise Undefined(reason)

    return Call(fail, ())


def in_unit(checker: Checker, term: Term, unit: Unit, *, has_pi: bool) -> Outcome:
    """Raises Mismatch if the term cannot be shown in that unit."""
    powers, wanted_by = tuple(map(float, unit.dimension)), f"its unit {unit.symbol} is"
    if not unit.symbol:
        return _without_unit(checker, term, unit)
    if powers == TEMPERATURE:
        could_be_one = term.meaning.could_be_a_temperature
        return _on_a_scale(checker, checker.fit(term, powers, wanted_by).but(bare=()), unit, could_be_one)
    term = _turned(checker, term, powers, has_pi)
    gauge = term.meaning.zeros.gauge
    term = checker.as_number(checker.fit(term, powers, wanted_by)).but(bare=(), zeros=Zeros(gauge=gauge))
    if not unit.is_gauge:
        return Outcome.of(term, unit)
    if term.meaning.is_difference:
        return Outcome.of(term, unit.as_difference())
    return replace(Outcome.of(term.but(zeros=Zeros(gauge=1)), unit.step, checker.scope.barometer_step), unit=unit)


def _without_unit(checker: Checker, term: Term, unit: Unit) -> Outcome:
    """It keeps the formula's own meaning for later formulas."""
    meaning = term.meaning
    if meaning.powers != NUMBER and meaning.bare:
        checker.fit(term, NUMBER, "a result without a unit is")
    elif meaning.powers != NUMBER:
        symbol = "degC" if meaning.zeros.celsius and meaning.powers == TEMPERATURE else symbol_of(meaning.powers)
        checker.warn(
            f"'{term.text}' is {describe(meaning.powers)}, but it has no unit, and is shown in SI; give it"
            f' unit = "{symbol}"'
        )
    if meaning.powers != TEMPERATURE or (meaning.bare and not is_about_one(meaning.zeros)):
        term = checker.as_number(term).but(shift=meaning.shift)
    return Outcome.of(term, unit)


def _turned(checker: Checker, term: Term, powers: Powers, has_pi: bool) -> Term:
    """A rate of turning counts either revolutions or radians, and only the formula's own 2π tells which."""
    if checker.converts_angles or not same(term.meaning.powers, without_angle(powers)):
        return term
    turns = power_of(ANGLE, powers)
    if term.meaning.powers == FREQUENCY and not (has_pi or term.meaning.bare) and checker.has_rotation != bool(turns):
        raise Mismatch(
            f"'{term.text}' and its unit differ: one is an angular speed (rad/s) and the other a frequency (Hz);"
            " multiply or divide by 2*pi"
        )
    if turns and (has_pi or checker.has_rotation):
        return scaled(term, math.degrees(1) ** turns).but(powers=powers)
    return term


def _on_a_scale(checker: Checker, term: Term, unit: Unit, could_be_a_temperature: bool) -> Outcome:
    """A result in K, °C or °F, which may be a temperature or a difference."""
    meaning = term.meaning
    if meaning.zeros.celsius:
        return _from_celsius(checker, term, unit)
    if unit.is_difference:
        return _difference(term, unit)
    if unit.is_kelvin:  # its own number, whichever it is
        return replace(Outcome.of(term, unit.step), unit=unit) if meaning.zeros.kelvin else _difference(term, unit)
    if meaning.zeros.kelvin and (meaning.has_kelvin or not meaning.written_in_kelvin or term.text.isidentifier()):
        return Outcome.of(term, unit, ZERO_CELSIUS)
    if meaning.written_in_kelvin:
        raise Mismatch(
            f"a constant in K may be a temperature or a difference, so '{term.text}' may be either; write the constant"
            " in degC or in delta_K"
        )
    if could_be_a_temperature or meaning.shift:
        return Outcome.of(term.but(zeros=Zeros(celsius=1), shift="plus", is_difference=False), unit)
    if checker.is_modern and not meaning.is_difference:
        checker.warn(
            f"'{term.text}' is taken as a temperature difference. Give it the unit K if it is one, or write"
            " celsius(…) around it if it is an absolute temperature"
        )
    return _difference(term, unit)


def _difference(term: Term, unit: Unit) -> Outcome:
    is_certain = unit.is_difference or term.meaning.is_difference
    in_doubt = term.meaning.written_in_kelvin and not unit.is_difference
    plain = term.but(zeros=Zeros(), in_celsius=(), shift="", is_difference=is_certain, written_in_kelvin=in_doubt)
    return Outcome.of(plain, unit.as_difference())


def _from_celsius(checker: Checker, term: Term, unit: Unit) -> Outcome:
    meaning, count = term.meaning, term.meaning.zeros.celsius
    if meaning.shift:
        return _with_a_bare_number(checker, term, unit)
    if not is_about_one(meaning.zeros):
        checker.as_number(term)
        return _difference(term, unit) if count <= 0.5 or unit.is_difference else Outcome.of(term, unit)
    if unit.is_difference and meaning.in_celsius:
        checker.doubted_temperatures.update(meaning.in_celsius)
        raise Mismatch(f"'{term.text}' is a temperature, but its unit {unit.symbol} is a temperature difference")
    if unit.is_difference:
        return _difference(term, unit)
    return Outcome.of(term.but(written_in_kelvin=unit.is_kelvin), unit)


def _with_a_bare_number(checker: Checker, term: Term, unit: Unit) -> Outcome:
    """In T − 100, the number may be a temperature or a difference. Only a result in K depends on which."""
    zeros = term.meaning.zeros
    if unit.is_difference or (zeros.celsius < 0.45 and not zeros.vary):
        return _difference(term, unit)
    is_subtraction = term.meaning.shift == "minus" and math.isclose(zeros.celsius, 1)
    if not unit.is_kelvin or (is_about_one(zeros) and not is_subtraction):
        return Outcome.of(term, unit)
    reason = (
        f"'{term.text}' may be a temperature or a difference, because a number in it has no unit. Put that number"
        ' under [constants] in degC or delta_K, or write unit = "delta_K" for a difference'
    )
    checker.doubt(reason)
    return replace(Outcome.of(term, unit), shown=_no_value(reason))

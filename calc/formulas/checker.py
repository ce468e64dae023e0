"""Makes a term fit the place where it stands, or says why it cannot."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from calc.errors import InputError
from calc.formulas.dimensions import (
    ANGLE,
    NUMBER,
    TEMPERATURE,
    Powers,
    combined,
    describe,
    power_of,
    powers_of,
    same,
    symbol_of,
    without_angle,
)
from calc.formulas.meaning import Term, Zeros
from calc.formulas.scope import Scope
from calc.formulas.steps import Call
from calc.quantities.units import ZERO_CELSIUS

_NORMAL_VOLUME = powers_of("Nm3")


class Mismatch(InputError):
    """The formula can be read, but its dimensions or its temperatures do not fit together."""


@dataclass
class Checker:
    """The state of one reading of one formula.

    Formulas once had no dimensions, and recorded sessions still hold such ones. So what is only doubtful gets a
    warning, unless the formula `is_modern`: it uses a constant or a function that came with the dimensions.
    """

    scope: Scope
    is_modern: bool
    has_constants: bool  # then a factor such as 2 is taken for a plain number, and hides no mismatch
    converts_angles: bool  # the formula turns degrees into radians itself
    in_kelvin: bool  # a channel in K gives its own number, and not °C
    warnings: dict[str, None] = field(default_factory=dict)  # a set that keeps its order
    doubted_temperatures: set[str] = field(default_factory=set)  # in °C where the zero of the scale matters
    counts_on_celsius: bool = False  # a bare number is added to a temperature
    adds_ice_point: bool = False  # it writes T + 273.15, so it knows that temperatures arrive in °C
    has_rotation: bool = False  # an angular speed was turned into radians

    def warn(self, message: str) -> None:
        self.warnings[message] = None

    def doubt(self, problem: str) -> None:
        if self.is_modern:
            raise Mismatch(problem)
        self.warn(problem)

    def fit(self, term: Term, powers: Powers, wanted_by: str) -> Term:
        """The term with this dimension. `wanted_by` ends a sentence, as in "the unit W is"."""
        meaning = term.meaning
        if same(meaning.powers, powers) or (meaning.is_literal and meaning.sample == 0):
            return term.but(powers=powers)
        if same(without_angle(meaning.powers), without_angle(powers)):
            if self.converts_angles:
                return term.but(powers=powers)
            if not meaning.bare:
                turns = power_of(ANGLE, meaning.powers) - power_of(ANGLE, powers)
                return scaled(term, math.radians(1) ** turns).but(powers=powers)
        if not meaning.bare:
            problem = f"'{term.text}' is {describe(meaning.powers)}, but {wanted_by} {describe(powers)}"
            if power_of(_NORMAL_VOLUME, meaning.powers) > power_of(_NORMAL_VOLUME, powers):
                problem += '; a normal or standard flow times normal_density("air") is its mass flow'
            raise Mismatch(problem)
        self.warn(_bare_warning(term, powers))
        return term.but(powers=powers)

    def as_number(self, term: Term) -> Term:
        """For a place where the zero of a temperature scale would matter: a power, a divisor, a logarithm."""
        meaning = term.meaning
        if meaning.zeros.celsius and meaning.in_celsius and not meaning.shift:
            self.doubted_temperatures.update(meaning.in_celsius)
            name = meaning.in_celsius[0]
            self.doubt(
                f"'{term.text}' is used as a number of °C, whose zero is arbitrary. Write kelvin({name}) for the"
                f" absolute temperature, or celsius({name}) if °C is meant"
            )
        has_kelvin = meaning.has_kelvin or bool(meaning.zeros.kelvin)
        return term.but(zeros=Zeros(), in_celsius=(), shift="", written_in_kelvin=False, has_kelvin=has_kelvin)

    def as_temperature(self, term: Term, wanted_by: str) -> Term:
        """The term in °C."""
        could_be_one = term.meaning.could_be_a_temperature
        term = self.fit(term, TEMPERATURE, f"{wanted_by} needs")
        meaning = term.meaning
        if meaning.zeros.kelvin or (meaning.written_in_kelvin and not meaning.zeros.celsius):
            term = shifted(term, -ZERO_CELSIUS)
        elif not (is_about_one(meaning.zeros) or meaning.shift or could_be_one):
            found = "a sum or multiple of temperatures" if meaning.zeros else "a temperature difference"
            raise Mismatch(f"'{term.text}' is {found}, but {wanted_by} needs a temperature")
        return term.but(zeros=Zeros(celsius=1), bare=(), shift="", is_difference=False, written_in_kelvin=False)

    def as_quantity(self, term: Term, symbol: str, wanted_by: str) -> Term:
        """A function's argument of this unit's kind; "degC" asks for a temperature, and "K" for a difference."""
        if symbol == "degC":
            return self.as_temperature(term, wanted_by)
        return self.fit(self.as_number(term), powers_of(symbol), f"{wanted_by} needs")

    def as_plain_number(self, term: Term, wanted_by: str) -> Term:
        """For a logarithm or an exponent, which an empirical formula may well take of a number in SI."""
        term = self.as_number(term)
        try:
            return self.fit(term, NUMBER, f"{wanted_by} needs").but(bare=())
        except Mismatch as mismatch:
            self.doubt(f"{mismatch}; divide it by a constant of the same kind")
            return term.but(powers=NUMBER, bare=(term.text,))


def is_about_one(zeros: Zeros) -> bool:
    """Whether this many zeros of °C make a temperature. A calibration such as 1.02·T still is one."""
    return math.isclose(zeros.celsius, 1) or (not zeros.vary and 0.9 <= zeros.celsius <= 1.1)


def scaled(term: Term, factor: float) -> Term:
    return _with_fixed(term, operator.mul, factor)


def shifted(term: Term, offset: float) -> Term:
    return _with_fixed(term, operator.add, offset)


def _with_fixed(term: Term, function: Callable[..., float], number: float) -> Term:
    step = Call(function, (term.step, number), function)  # type: ignore[arg-type]
    return replace(term, step=step).but(sample=function(term.meaning.sample, number))


def in_kelvin(term: Term) -> Term:
    """The same term, with each temperature in °C counted from absolute zero."""
    zeros = term.meaning.zeros
    if zeros.vary:
        raise Mismatch(f"'{term.text}' holds temperatures in °C, and is joined with kelvin; write kelvin(…) for each")
    moved = shifted(term, zeros.celsius * ZERO_CELSIUS)
    return moved.but(zeros=Zeros(kelvin=zeros.celsius), in_celsius=(), has_kelvin=True)


def _bare_warning(term: Term, wanted: Powers) -> str:
    bare = list(dict.fromkeys(term.meaning.bare))
    numbers = [each for each in bare if each[0].isdigit()]
    if term.meaning.is_literal:
        symbol = symbol_of(wanted)
        example = f'"{term.meaning.sample:g} {symbol}"'
        if wanted == TEMPERATURE:
            symbol = "°C or K"
            example = f'"{term.meaning.sample:g} degC" or, for a difference, "{term.meaning.sample:g} delta_K"'
        return f"the bare {term.text} is taken in {symbol}. Give it its unit under [constants], as {example}"
    problem = f"'{term.text}' cannot be checked: it is {describe(wanted)} only if {' or '.join(bare[:4])} has a unit"
    if not numbers:
        return f"{problem}. Give {bare[0]} its unit"
    lacking = symbol_of(combined(wanted, term.meaning.powers, -1))
    if len(bare) == 1 and f"/ {bare[0]}" in term.text:
        lacking = symbol_of(combined(term.meaning.powers, wanted, -1))
    if len(bare) == 1 and "^" not in term.text + lacking:
        return f'{problem}. Name it under [constants], as c = "{bare[0]} {lacking}", and write c in the formula'
    return f'{problem}. Name each such number under [constants] with its unit, as in cp = "4180 J/(kg K)"'

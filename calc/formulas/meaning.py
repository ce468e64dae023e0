"""What is known of a formula's part before there is any reading: its dimension, and where its zero lies."""

import math
import zlib
from dataclasses import dataclass, replace
from typing import Literal, Self

from calc.formulas.dimensions import NUMBER, TEMPERATURE, Powers
from calc.formulas.steps import Step
from calc.quantities.units import Unit


@dataclass(frozen=True, slots=True)
class Zeros:
    """How many times a value holds the zero of each scale.

    A temperature in °C holds that zero once, the sum of two holds it twice, and their difference not at all. This is
    what tells a temperature from a difference, also in (m1·T1 + m2·T2)/(m1 + m2).
    """

    celsius: float = 0.0
    kelvin: float = 0.0
    gauge: float = 0.0  # the barometer, which has been added to a gauge reading
    vary: bool = False  # a count was multiplied by a reading, so it holds only for the samples of `Meaning`

    def __bool__(self) -> bool:
        return bool(self.celsius or self.kelvin or self.gauge)

    def times(self, factor: float, *, varies: bool = False) -> "Zeros":
        scaled = Zeros(self.celsius * factor, self.kelvin * factor, self.gauge * factor, self.vary or varies)
        return scaled or Zeros()

    def plus(self, other: "Zeros") -> "Zeros":
        pairs = ((self.celsius, other.celsius), (self.kelvin, other.kelvin), (self.gauge, other.gauge))
        celsius, kelvin, gauge = (0.0 if math.isclose(a, -b) else a + b for a, b in pairs)
        is_whole = math.isclose(abs(celsius + kelvin + gauge), 1)
        return Zeros(celsius, kelvin, gauge, (self.vary or other.vary) and not is_whole) or Zeros()


@dataclass(frozen=True, slots=True)
class Meaning:
    """`powers` takes every bare number for a plain one. Where that does not fit, one in `bare` must have a unit."""

    powers: Powers
    sample: float  # its value if every reading had an arbitrary one; the true value if `is_fixed`
    is_fixed: bool = False  # made of numbers and constants alone
    is_literal: bool = False  # made of numbers alone
    bare: tuple[str, ...] = ()  # numbers, and names without a unit, that are factors of it
    zeros: Zeros = Zeros()
    in_celsius: tuple[str, ...] = ()  # the temperatures in it that nobody asked for in °C, as celsius(T) does
    shift: Literal["", "plus", "minus"] = ""  # a bare number was added, which may be a temperature or a difference
    is_difference: bool = False  # two temperatures, or two gauge pressures, have cancelled in it
    has_kelvin: bool = False  # an absolute temperature is in it, perhaps raised to a power
    written_in_kelvin: bool = False  # its unit is K, which people write for temperatures and differences alike
    is_broken: bool = False  # it has a mistake of its own, so a formula that uses it is not checked

    @classmethod
    def of(cls, name: str, unit: Unit, value: float | None = None) -> Self:
        """Of a channel in this unit, or with `value` of a constant."""
        powers = tuple(map(float, unit.dimension))
        plain = cls(powers, sample_for(name) if value is None else value, is_fixed=value is not None)
        if powers == TEMPERATURE and unit.is_difference:
            return replace(plain, is_difference=True)
        if powers == TEMPERATURE:
            return replace(plain, zeros=Zeros(celsius=1), in_celsius=(name,), written_in_kelvin=unit.is_kelvin)
        if unit.is_gauge:
            return replace(plain, zeros=Zeros(gauge=1))
        return replace(plain, bare=(name,)) if unit.is_unnamed and value is None else plain

    @property
    def could_be_a_temperature(self) -> bool:
        """Whether bare numbers may have made one of it, as in 100 + 28·ln(p), and not in flux·0.05/400."""
        is_plain_product = self.powers != NUMBER and all(each.is_integer() for each in self.powers) and not self.shift
        return bool(self.bare) and not self.is_difference and not is_plain_product


@dataclass(frozen=True, slots=True)
class Term:
    """A part of a formula: how it is written, what it means and how it is worked out."""

    text: str
    meaning: Meaning
    step: Step

    def but(self, **changes: object) -> "Term":
        """The same with a changed meaning."""
        return replace(self, meaning=replace(self.meaning, **changes))  # type: ignore[arg-type]


BROKEN = Meaning(NUMBER, 1.0, is_broken=True)


def sample_for(text: str) -> float:
    """An arbitrary value between 1 and 2, always the same for one text. An identity that holds for it holds for all."""
    return 1 + zlib.crc32(text.encode(errors="replace")) / 2**32

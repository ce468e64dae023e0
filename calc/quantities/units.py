"""Units: a small table and a parser for their products, such as "W/(m2 K)".

"SI" in this project means SI with temperatures in °C and angles in degrees.
"""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

from calc.errors import InputError, suggest
from calc.scans import Floats

ZERO_CELSIUS = 273.15
MAX_UNIT_LENGTH = 60

Number = TypeVar("Number", float, Floats)
# Powers of kg, m, s, K, A, the degree of angle, and a scale's division.
Dimension = tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Unit:
    """A unit as it was written, with its conversion: SI = value × factor + offset."""

    symbol: str
    dimension: Dimension
    factor: float
    offset: float = 0.0

    def to_si(self, value: Number) -> Number:
        return value * self.factor + self.offset

    def from_si(self, value: Number) -> Number:
        return (value - self.offset) / self.factor

    def convert(self, value: Number, target: "Unit") -> Number:
        """The value in another unit of the same kind; bit for bit the same where the units agree."""
        if self.equals(target):
            return value
        if self.is_difference or target.is_difference:
            return value * (self.factor / target.factor)
        return target.from_si(self.to_si(value))

    @property
    def is_difference(self) -> bool:
        return self.symbol.startswith("delta_")

    @property
    def is_unnamed(self) -> bool:
        """What a channel's raw unit is when the rig file names none."""
        return self.symbol in ("", "div")

    def equals(self, other: "Unit") -> bool:
        """Whether both are one unit, however spelled."""
        same_scale = math.isclose(self.factor, other.factor, rel_tol=1e-12) and self.offset == other.offset
        return self.dimension == other.dimension and same_scale

    @property
    def kind(self) -> str:
        """What the unit measures: a key of `KINDS`, or else its own symbol."""
        return _KIND_OF_DIMENSION.get(self.dimension, self.symbol)

    def is_a(self, kind: str) -> bool:
        return self.dimension == parse_unit(KINDS[kind]).dimension

    @property
    def step(self) -> "Unit":
        """The unit of a difference: K for °C, and the unit itself for most others."""
        symbol = "K" if self.is_a("temperature") and self.factor == 1 else self.symbol
        return Unit(symbol, self.dimension, self.factor)


_BASE = ("kg", "m", "s", "delta_K", "A", "deg", "div")
_DERIVED: tuple[tuple[str, float, str], ...] = (
    ("1 - count counts", 1, ""),
    ("% %RH percent", 0.01, ""),
    ("ppm", 1e-6, ""),
    ("g", 1e-3, "kg"),
    ("mg", 1e-6, "kg"),
    ("t", 1e3, "kg"),
    ("lb", 0.45359237, "kg"),
    ("oz", 0.028349523125, "kg"),
    ("km", 1e3, "m"),
    ("dm", 0.1, "m"),
    ("cm", 0.01, "m"),
    ("mm", 1e-3, "m"),
    ("um", 1e-6, "m"),
    ("in inch", 0.0254, "m"),
    ("ft", 0.3048, "m"),
    ("L l", 1e-3, "m3"),
    ("mL ml", 1e-6, "m3"),
    ("gal", 3.785411784e-3, "m3"),
    ("sec secs second seconds", 1, "s"),
    ("ms msec", 1e-3, "s"),
    ("us", 1e-6, "s"),
    ("min mins minute minutes", 60, "s"),
    ("h hr hrs hod hour hours", 3600, "s"),
    ("d day days", 86400, "s"),
    ("year years", 365 * 86400, "s"),
    ("Hz", 1, "1/s"),
    ("kHz", 1e3, "1/s"),
    ("rpm", 1, "1/min"),
    ("lpm", 1, "L/min"),
    ("gpm", 1, "gal/min"),
    ("K degC C", 1, "delta_K"),
    ("degF F delta_F", 5 / 9, "delta_K"),
    ("mK", 1e-3, "K"),
    ("degree degrees", 1, "deg"),
    ("rad", 180 / math.pi, "deg"),
    ("N", 1, "kg m/s2"),
    ("kp kgf", 9.80665, "N"),
    ("Pa", 1, "N/m2"),
    ("mPa", 1e-3, "Pa"),
    ("hPa mbar", 100, "Pa"),
    ("kPa", 1e3, "Pa"),
    ("MPa", 1e6, "Pa"),
    ("bar", 1e5, "Pa"),
    ("atm", 101325, "Pa"),
    ("at", 1, "kp/cm2"),
    ("psi", 6894.757293168, "Pa"),
    ("mmHg torr", 133.322387415, "Pa"),
    ("inHg", 25.4, "mmHg"),
    ("cP", 1e-3, "Pa s"),
    ("J", 1, "N m"),
    ("kJ", 1e3, "J"),
    ("MJ", 1e6, "J"),
    ("GJ", 1e9, "J"),
    ("kcal", 4186.8, "J"),
    ("W", 1, "J/s"),
    ("mW", 1e-3, "W"),
    ("kW", 1e3, "W"),
    ("MW", 1e6, "W"),
    ("Wh", 1, "W h"),
    ("kWh", 1, "kW h"),
    ("MWh", 1, "MW h"),
    ("mA mADC", 1e-3, "A"),
    ("uA", 1e-6, "A"),
    ("ADC AAC amp amps", 1, "A"),
    ("V VDC VAC volt volts", 1, "W/A"),
    ("mV mVDC", 1e-3, "V"),
    ("uV", 1e-6, "V"),
    ("ohm ohms Ω", 1, "V/A"),
    ("kohm kΩ", 1e3, "ohm"),
)
# Alone these are readings on a scale; inside a product they are steps.
_TEMPERATURE_OFFSETS = {"K": -ZERO_CELSIUS, "degF": -160 / 9, "F": -160 / 9}

KINDS = {
    "number": "1",
    "temperature": "degC",
    "length": "m",
    "area": "m2",
    "volume": "m3",
    "time": "s",
    "frequency": "Hz",
    "angle": "deg",
    "mass": "kg",
    "mass flow": "kg/s",
    "volume flow": "m3/s",
    "velocity": "m/s",
    "pressure": "Pa",
    "power": "W",
    "energy": "J",
    "heat flux": "W/m2",
    "voltage": "V",
    "current": "A",
    "resistance": "ohm",
    "density": "kg/m3",
    "viscosity": "Pa s",
    "kinematic viscosity": "m2/s",
    "conductivity": "W/(m K)",
    "heat capacity": "J/(kg K)",
    "specific energy": "J/kg",
    "heat-transfer coefficient": "W/(m2 K)",
    "fouling resistance": "m2 K/W",
    "heat-flux constant": "W/(m2 mV)",
    "heat-flux sensitivity": "uV/(W/m2)",
}

_NONE: Dimension = (0,) * len(_BASE)
_ATOMS: dict[str, tuple[Dimension, float]] = {
    name: (tuple(int(other == name) for other in _BASE), 1.0) for name in _BASE
}
_TOKEN = re.compile(r"\s*(?:([/()*·⋅.])|([^\W\d]+|%RH|[%1-])(?:\^?(-?\d))?)")
_DEGREES = re.compile(r"(?:°|º|˚|ﾟ|゜|\bdeg(?:rees?)?[ ._]?)\s*(c|f|k)(?:elsius|ahrenheit)?\b", re.IGNORECASE)
_SCALE_NAMES = {"celsius": "degC", "oc": "degC", "fahrenheit": "degF", "kelvin": "K", "°": "deg"}
NUMBER_PATTERN = r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?"


def _normalise(text: str) -> str:
    text = _DEGREES.sub(_scale_symbol, text.strip())
    text = unicodedata.normalize("NFKC", text).replace("μ", "u").replace("−", "-")
    text = _DEGREES.sub(_scale_symbol, text)  # NFKC has just split ℃ into ° and C
    return _SCALE_NAMES.get(text.casefold(), text)


def _scale_symbol(match: re.Match[str]) -> str:
    return {"c": "degC", "f": "degF", "k": "K"}[match[1].lower()]


def _atom_name(word: str) -> str:
    """Exact spelling wins, so mW and MW stay apart; otherwise letter case is forgiven."""
    if word in _ATOMS:
        return word
    names = [name for name in _ATOMS if name.casefold() == word.casefold()]
    if len({_ATOMS[name] for name in names}) == 1:
        return names[0]
    raise InputError(f"unknown unit '{word}'; {suggest(word, names or _ATOMS)}")


def _product(tokens: list[re.Match[str]]) -> tuple[Dimension, float]:
    """Consume tokens up to a closing bracket. All that follows a slash divides: W/m K is W/(m K)."""
    dimension, factor, sign = _NONE, 1.0, 1
    while tokens and (token := tokens.pop(0))[1] != ")":
        if token[1] == "/":
            sign = -1
        elif token[1] == "(" or token[2]:
            part, scale = _product(tokens) if token[1] else _ATOMS[_atom_name(token[2])]
            power = sign * int(token[3] or 1)
            dimension = tuple(have + power * more for have, more in zip(dimension, part, strict=True))
            factor *= scale**power
    return dimension, factor


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    """Read a unit as people write it: "°C", "Deg C", "l/h", "W/m^2", "µV/(W/m²)"."""
    if len(text) > MAX_UNIT_LENGTH:
        raise InputError(f"a unit has at most {MAX_UNIT_LENGTH} characters")
    spelled = _normalise(text)
    tokens = list(_TOKEN.finditer(spelled))
    whole = "".join(token[0] for token in tokens) == spelled
    if not whole or spelled.count("(") != spelled.count(")") or spelled.endswith("/"):
        raise InputError(f"cannot read the unit '{text}'; write it like 'W/(m2 K)'")
    dimension, factor = _product(tokens.copy())
    if (tokens and not any(token[2] for token in tokens)) or not 1e-60 < factor < 1e60:
        raise InputError(f"cannot read the unit '{text}'; write it like 'W/(m2 K)'")
    words = [token for token in tokens if token[2]]
    alone = len(words) == 1 and dimension == _ATOMS["delta_K"][0]
    offset = _TEMPERATURE_OFFSETS.get(_atom_name(words[0][2]), 0.0) if alone else 0.0
    return Unit(text.strip(), dimension, factor, offset)


def find_unit(text: str) -> Unit | None:
    """The unit that the text spells, or None if it is no unit."""
    try:
        return parse_unit(text)
    except InputError:
        return None


for _names, _scale, _definition in _DERIVED:
    _dimension, _factor = _product(list(_TOKEN.finditer(_definition)))
    _ATOMS.update(dict.fromkeys(_names.split(), (_dimension, _scale * _factor)))
_KIND_OF_DIMENSION = {parse_unit(symbol).dimension: kind for kind, symbol in KINDS.items()}


def split_quantity(text: str) -> tuple[float, Unit]:
    """The number and the unit of "2.5 L/min". A decimal comma is read unless it could group thousands."""
    match = re.fullmatch(rf"\s*({NUMBER_PATTERN})\s*(.*)", text.replace("−", "-"))
    if not match or (re.match(r"[\d.,]", match[2]) and not match[2].startswith("1/")):
        raise InputError(f"'{text[:60]}' is not a number followed by a unit")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", match[1]):
        raise InputError(f"the comma in '{text}' could mark decimals or thousands; use a point or none")
    number = float(match[1].replace(",", "."))
    if not math.isfinite(number):
        raise InputError(f"'{text[:60]}' is too large")
    return number, parse_unit(match[2])


def parse_quantity(text: object, kind: str, *, difference: bool = False) -> float:
    """The SI value of a quantity of that kind. With `difference`, "1 K" is a step and not −272.15 °C."""
    example = "K" if difference and kind == "temperature" else KINDS[kind]
    if isinstance(text, bool) or not isinstance(text, str | int | float):
        raise InputError(f'expected a quantity such as "1 {example}"')
    number, unit = split_quantity(str(text))
    if not unit.is_a(kind):
        if not unit.symbol:
            raise InputError(f'needs a unit, such as "{number:g} {example}"')
        raise InputError(f"'{unit.symbol}' measures {unit.kind}, not {kind}; use a unit such as {example}")
    return (unit.step if difference else unit).to_si(number)


def pretty_unit(symbol: str) -> str:
    """A unit for people to read: °C, W/(m² K). Dimensionless is the empty string."""
    if symbol in ("1", "-"):
        return ""
    for plain, pretty in (("degC", "°C"), ("degF", "°F"), ("delta_K", "K"), ("delta_F", "°F"), ("ohm", "Ω")):
        symbol = symbol.replace(plain, pretty)
    symbol = re.sub(r"\bu(?=[VAms]\b)", "µ", re.sub(r"^deg$", "°", symbol))
    return re.sub(r"(?<=[a-zA-Z])\^?([23])", lambda power: "²" if power[1] == "2" else "³", symbol)

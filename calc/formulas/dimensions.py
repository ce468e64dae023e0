"""Dimensions as a formula meets them, where a root or a power can make them fractional."""

from calc.quantities.units import KINDS, parse_unit

Powers = tuple[float, ...]  # as units.Dimension

_BASE_SYMBOLS = ("kg", "m", "s", "K", "A", "deg", "div", "Nm3")
_LEADING_SYMBOLS = ("", "W", "J", "Pa", "V", "N")
_DIGITS = 6


def powers_of(symbol: str) -> Powers:
    return tuple(map(float, parse_unit(symbol).dimension))


NUMBER, TEMPERATURE, PRESSURE, ANGLE, FREQUENCY = map(powers_of, ("", "K", "Pa", "deg", "Hz"))


def combined(first: Powers, second: Powers, exponent: float = 1) -> Powers:
    """The dimension of first × second^exponent."""
    powers = (a + exponent * b for a, b in zip(first, second, strict=True))
    # Three cube roots must make a whole one again.
    return tuple(float(round(each)) if abs(each - round(each)) < 10**-_DIGITS else each for each in powers)


def same(first: Powers, second: Powers) -> bool:
    return combined(first, second, -1) == NUMBER


def power_of(base: Powers, powers: Powers) -> float:
    """How often a base dimension, such as ANGLE, is in `powers`."""
    return powers[base.index(1)]


def without_angle(powers: Powers) -> Powers:
    return combined(powers, ANGLE, -power_of(ANGLE, powers))


def symbol_of(powers: Powers) -> str:
    """An SI unit of this dimension, as short as it can be written."""
    if known := _kind_of(powers):
        return "K" if powers == TEMPERATURE else KINDS[known]

    def rest(leading: str) -> Powers:
        return combined(powers, powers_of(leading), -1)

    leading = min(_LEADING_SYMBOLS, key=lambda each: sum(map(abs, rest(each))) + bool(each))
    pairs = list(zip(_BASE_SYMBOLS, rest(leading), strict=True))
    above = " ".join(filter(None, [leading, *(_raised(symbol, power) for symbol, power in pairs if power > 0)]))
    below = [_raised(symbol, -power) for symbol, power in pairs if power < 0]
    if not below:
        return above
    return f"{above or 1}/{below[0]}" if len(below) == 1 else f"{above or 1}/({' '.join(below)})"


def describe(powers: Powers) -> str:
    """For a message, such as "pressure (Pa)"."""
    if powers == NUMBER:
        return "a plain number"
    kind = _kind_of(powers)
    return f"{kind} ({symbol_of(powers)})" if kind else f"a quantity in {symbol_of(powers)}"


def _kind_of(powers: Powers) -> str | None:
    return next((kind for kind, symbol in KINDS.items() if powers_of(symbol) == powers), None)


def _raised(symbol: str, power: float) -> str:
    if power == 1:
        return symbol
    return f"{symbol}{power:g}" if power.is_integer() else f"{symbol}^{power:.3g}"

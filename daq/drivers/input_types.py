"""The input ranges of ADAM and ICP DAS modules, by their type codes."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import PlainValidator

from calc.errors import InputError, suggest
from calc.quantities.units import Unit, parse_unit

ADAM, ICP_DAS = "Advantech", "ICP DAS"


@dataclass(frozen=True, slots=True)
class InputType:
    """One range that a module's input can be set to. The two makers give some codes different limits."""

    name: str
    code: int
    symbol: str
    adam: tuple[float, float]
    icp_das: tuple[float, float]
    counts_per_unit: int  # of the ICP DAS "engineering" integer

    @property
    def unit(self) -> Unit:
        return parse_unit(self.symbol)

    @property
    def is_thermocouple(self) -> bool:
        return self.symbol == "degC"

    def limits(self, maker: str | None) -> tuple[float, float]:
        return self.icp_das if maker == ICP_DAS else self.adam

    def from_hex(self, word: int, maker: str | None) -> float:
        """Two's complement of the positive full scale; a current loop is unsigned over its span."""
        low, high = self.limits(maker)
        if low > 0:
            return low + word / 0xFFFF * (high - low)
        return (word - 0x10000) / 0x8000 * high if word & 0x8000 else word / 0x7FFF * high


def _bipolar(code: int, full_scale: float, symbol: str, counts: int) -> InputType:
    limits = (-full_scale, full_scale)
    return InputType(f"{full_scale:g} {symbol}", code, symbol, limits, limits, counts)


INPUT_TYPES = {
    each.code: each
    for each in (
        _bipolar(0x00, 15, "mV", 1000),
        _bipolar(0x01, 50, "mV", 100),
        _bipolar(0x02, 100, "mV", 100),
        _bipolar(0x03, 500, "mV", 10),
        _bipolar(0x04, 1, "V", 10_000),
        _bipolar(0x05, 2.5, "V", 10_000),
        _bipolar(0x06, 20, "mA", 1000),
        InputType("4-20 mA", 0x07, "mA", (4, 20), (4, 20), 1000),
        InputType("J", 0x0E, "degC", (0, 760), (-210, 760), 10),
        InputType("K", 0x0F, "degC", (0, 1370), (-270, 1372), 10),
        InputType("T", 0x10, "degC", (-100, 400), (-270, 400), 10),
    )
}


def _by_name(text: object) -> InputType:
    names = {each.name.replace(" ", "").lower(): each for each in INPUT_TYPES.values()}
    if found := names.get(str(text).replace(" ", "").replace("–", "-").lstrip("±").lower()):
        return found
    raise InputError(f"no input type '{text}'; {suggest(str(text), (each.name for each in names.values()))}")


NamedInputType = Annotated[InputType, PlainValidator(_by_name)]

"""The formulas of derived channels, which may use each other in any order but not in a circle."""

from collections.abc import Mapping
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

from calc.errors import InputError
from calc.formulas.dimensions import NUMBER, describe
from calc.formulas.formula import Formula, read_formula
from calc.formulas.meaning import BROKEN, Meaning
from calc.formulas.parser import Syntax
from calc.formulas.scope import Scope
from calc.quantities.units import Unit
from daq.rig.model import Channel

MAX_DERIVED = 256
# What a derived channel cannot have, and does not take over with `like`.
READING_KEYS = ("device", "input", "sensor", "raw_unit", "raw_range", "correction", "column", "stuck")


class Formulas:
    """Checks each derived channel's formula against the channels that have been read so far."""

    def __init__(self, names: Mapping[str, object], scope: Scope) -> None:
        self._channels, self._scope = names, scope
        self._meanings = scope.meanings | dict.fromkeys(names, BROKEN)  # each until it is read without a mistake

    def order(self, texts: Mapping[str, str]) -> list[str]:
        """These channels, each after those that it uses."""
        if len(texts) > MAX_DERIVED:
            raise InputError(f"a rig has at most {MAX_DERIVED} derived channels")
        uses: dict[str, list[str]] = {name: [] for name in texts}
        for name, text in texts.items():
            with suppress(InputError):  # reported when the channel is read
                uses[name] = [each for each in Syntax(text, self._meanings).names if each in texts]
        try:
            return list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            raise InputError(f"these formulas use each other in a circle: {' → '.join(error.args[1])}") from None

    def learn(self, channel: Channel) -> None:
        self._meanings[channel.name] = Meaning.of(channel.name, channel.unit)

    def read(self, text: str, unit: Unit) -> Formula:
        formula = read_formula(text, unit, self._meanings, self._scope, strict=True)
        meaning = formula.outcome.meaning
        if not unit.symbol and meaning.powers != NUMBER and not meaning.bare:
            raise InputError(f"is {describe(meaning.powers)}, but a channel without a unit is a plain number")
        if not (meaning.is_broken or any(name in self._channels for name in formula.names)):
            raise InputError("uses no channel; a fixed value belongs under [constants]")
        return formula

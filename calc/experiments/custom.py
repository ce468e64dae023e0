"""Any other rig: the means of some channels, and results by the user's own formulas."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Annotated

from pydantic import Field

from calc.errors import InputError
from calc.experiments.base import Reduction, Wiring
from calc.experiments.plots import Plots
from calc.experiments.sheet import Row, Sheet, SheetExperiment, SheetSettings
from calc.formulas.parser import Formula, parse_formula
from calc.quantities.fields import Section, UnitText
from calc.quantities.uncertainty import Measured
from calc.quantities.units import parse_unit
from calc.results.figures import Figure
from calc.results.points import Fit, Point

_HEADLINES = 6
_NUDGE = 1e-3  # K


class FormulaResult(Section):
    formula: str
    unit: UnitText = ""
    label: str | None = None


class Settings(SheetSettings):
    results: Annotated[dict[str, FormulaResult], Field(max_length=100)] = Field(default_factory=dict)


class FormulaSheet(Sheet[Settings]):
    """A sheet whose quantities are the user's formulas."""

    def __init__(
        self,
        settings: Settings,
        wiring: Wiring,
        values: Mapping[str, float],
        formulas: Mapping[str, Formula],
        temperatures: Sequence[str],
    ) -> None:
        super().__init__(settings, wiring, values, {})
        self.formulas, self._temperatures = formulas, temperatures
        self._known: dict[str, float | ArithmeticError] = {}

    def number(self, name: str) -> float:
        """An input or a result, in SI. Failures are remembered too, or a chain would be walked over and over."""
        if name not in self.formulas:
            return self.channel(name)
        if name not in self._known:
            try:
                self._known[name] = self.formulas[name](self.number)
            except ArithmeticError as error:
                self._known[name] = error
        known = self._known[name]
        if isinstance(known, ArithmeticError):
            raise known
        return known

    def shown(self, name: str) -> float:
        """A result in its own unit. In K or °F, a difference converts without the offset of a temperature."""
        unit = parse_unit(self.settings.results[name].unit)
        is_step = unit.offset != 0 and not self._is_a_temperature(name)
        return (unit.step if is_step else unit).from_si(self.number(name))

    def _is_a_temperature(self, name: str) -> bool:
        """A temperature rises when all the inputs get a little warmer, and a difference does not."""
        warmer = {**self.values, **{key: self.values[key] + _NUDGE for key in self._temperatures if key in self.values}}
        shifted = FormulaSheet(self.settings, self.wiring, warmer, self.formulas, self._temperatures)
        return shifted.number(name) - self.number(name) > _NUDGE / 2


class Custom(SheetExperiment[Settings]):
    title = "Custom experiment"
    settings_model = Settings
    inputs = ()

    @cached_property
    def _formulas(self) -> dict[str, Formula]:
        formulas: dict[str, Formula] = {}
        problems, names = [], list(self.wiring.roles)
        for name, result in self.settings.results.items():
            try:
                if name in self.wiring.roles:
                    raise InputError("a result cannot have the name of an input")
                formulas[name] = parse_formula(result.formula, names)
            except InputError as error:
                problems.append(f"results.{name}.formula: {error}")
            names.append(name)
        if problems:
            raise InputError("\n".join(problems))
        return formulas

    def reduce(self, channels: Mapping[str, Measured], choices: Mapping[str, str], *, quick: bool = False) -> Reduction:
        # Each input costs two more evaluations for its uncertainty, so those that no formula uses are left out.
        used = {name for formula in self._formulas.values() for name in formula.names}
        return super().reduce({name: each for name, each in channels.items() if name in used}, choices, quick=quick)

    def sheet(self, values: Mapping[str, float], choices: Mapping[str, str]) -> FormulaSheet:
        return FormulaSheet(self.settings, self.wiring, values, self._formulas, self._temperatures)

    @cached_property
    def _temperatures(self) -> list[str]:
        return [name for name, unit in self.wiring.units.items() if unit.is_a("temperature") and not unit.is_difference]

    def rows(self) -> list[Row]:
        results = [(name, self.settings.results[name]) for name in self._formulas]
        return [
            Row(
                name,
                result.label or name,
                result.unit,
                headline=place < _HEADLINES,
                live=place < _HEADLINES,
                source=partial(FormulaSheet.shown, name=name),
            )
            for place, (name, result) in enumerate(results)
        ]

    @property
    def method(self) -> Sequence[str]:
        formulas = [f"{name} = {result.formula}" for name, result in self.settings.results.items()]
        return ["Formulas work on SI values, with temperatures in °C.", *formulas] if formulas else []

    def figures(self, points: Sequence[Point], fits: Sequence[Fit]) -> list[Figure]:
        plots = Plots(self, points, fits)
        laws = [law for law in self.user_laws() if law.exponents]
        charts = [plots.chart(law.name, next(iter(law.exponents)), law.y, group_by=law.group_by) for law in laws]
        return [*charts, plots.table("Readings", *self.wiring.roles)]

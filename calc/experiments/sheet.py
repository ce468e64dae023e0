"""Reductions written as a worksheet: each quantity is a property that asks for those it needs.

A property raises Undefined where it has no value. That nulls the results that depend on it, with its
reason, and no others.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any, Generic, TypeVar

from calc.errors import InputError, Undefined, suggest
from calc.experiments.base import Experiment, Reduction, Result, Wiring
from calc.quantities.fields import Section
from calc.quantities.uncertainty import Measured, propagate
from calc.results.fits import PowerLaw, Sample, fit_power_law
from calc.results.points import Fit, Point, Value


class UserFit(Section):
    """One entry of an experiment's `fits`: y = C·Π x^n, with the exponents in `fixed` held."""

    y: str
    x: tuple[str, ...] = ()
    fixed: dict[str, float] = {}  # noqa: RUF012
    group: str | None = None
    name: str | None = None


class SheetSettings(Section):
    fits: tuple[UserFit, ...] = ()


SettingsT = TypeVar("SettingsT", bound=SheetSettings)


@dataclass(frozen=True, slots=True)
class Row(Result):
    """A result and where on the sheet it stands: a dotted path or a function, by default its own name."""

    source: str | Callable[[Any], float] = ""

    def read(self, sheet: "Sheet[Any]") -> float:
        reader = self.source if callable(self.source) else attrgetter(self.source or self.name)
        return float(reader(sheet))


@dataclass(frozen=True, slots=True)
class RowValues:
    """By name, the numbers of the rows that have one, and the reasons of those that do not."""

    numbers: dict[str, float]
    reasons: dict[str, str]


class Sheet(Generic[SettingsT]):
    """The calculation of one point from one set of channel `values`, in SI. `sheet[role]` reads an input.

    `SheetExperiment.reduce` makes a new sheet for the means and for each small change of them, so a sheet may
    cache what it has worked out, and stays on one thread.
    """

    def __init__(
        self, settings: SettingsT, wiring: Wiring, values: Mapping[str, float], choices: Mapping[str, str]
    ) -> None:
        self.settings = settings
        self.wiring = wiring
        self.values = values
        self.choices = choices
        self.warnings: dict[str, None] = {}  # a set that keeps its order

    def warn(self, message: str) -> None:
        self.warnings[message] = None

    def channel(self, name: str) -> float:
        if name not in self.values:
            raise Undefined(f"{name} has no value")
        return self.values[name]

    def has(self, role: str) -> bool:
        return role in self.wiring.roles

    def __getitem__(self, role: str) -> float:
        return self.channel(self.wiring.roles[role][0])

    def checks(self) -> Sequence[Callable[[], None]]:
        """Functions that warn about a point as a whole. One that meets an undefined value is skipped."""
        return ()


class SheetExperiment(Experiment[SettingsT]):
    """The base of every built-in experiment. A subclass gives `rows` and `sheet`; this adds uncertainty and fits."""

    def __init__(self, settings: SettingsT, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        known = [*(row.name for row in self.results), *wiring.units]
        for number, fit in enumerate(settings.fits):
            group = [fit.group] if fit.group else []
            for name in (fit.y, *fit.x, *fit.fixed, *group):
                if name not in known:
                    raise InputError(f"fits.{number}: '{name}' is no result or input; {suggest(name, known)}")

    @cached_property
    def results(self) -> Sequence[Row]:
        return self.rows()

    @abstractmethod
    def rows(self) -> list[Row]:
        """The results, in the order in which they are shown."""

    @abstractmethod
    def sheet(self, values: Mapping[str, float], choices: Mapping[str, str]) -> Sheet[SettingsT]:
        """A new sheet for these values, which are by channel and in SI."""

    def laws(self) -> list[PowerLaw]:
        """The power laws that this kind always fits, before those of the rig file."""
        return []

    def derived_inputs(self, channels: Mapping[str, Measured], choices: Mapping[str, str]) -> dict[str, Measured]:
        """Further inputs that follow from the channels' uncertainties or their scatter."""
        return {}

    def reduce(self, channels: Mapping[str, Measured], choices: Mapping[str, str], *, quick: bool = False) -> Reduction:
        choices = self.default_choices() | dict(choices)
        inputs = {**channels, **self.derived_inputs(channels, choices)}
        sheet = self.sheet({name: measured.value for name, measured in inputs.items()}, choices)
        rows = [row for row in self.results if row.live or not quick]
        found = read_rows(sheet, rows)
        for check in sheet.checks():
            with suppress(ArithmeticError):
                check()
        defined = [row for row in rows if row.name in found.numbers]

        def recalculate(values: Mapping[str, float]) -> dict[str, float]:
            return read_rows(self.sheet(values, choices), defined).numbers

        spreads = {} if quick else propagate(recalculate, inputs)
        results = {}
        for row in rows:
            number, spread = found.numbers.get(row.name), spreads.get(row.name)
            if spread and math.isfinite(spread.u):
                results[row.name] = Value(number, spread.u, row.unit, spread.budget)
            else:
                results[row.name] = Value(number, None, row.unit, reason=found.reasons.get(row.name))
        return Reduction(results, tuple(sheet.warnings))

    def inputs_in_si(self, point: Point) -> dict[str, float]:
        known = ((name, each.value) for name, each in point.inputs.items() if name in self.wiring.units)
        return {name: self.wiring.units[name].to_si(value) for name, value in known if value is not None}

    def samples(self, points: Sequence[Point]) -> list[Sample]:
        """Each point's results, and its inputs under both their channel's and their role's name."""
        samples = []
        for point in points:
            values = self.inputs_in_si(point)
            values |= {role: values[names[0]] for role, names in self.wiring.roles.items() if names[0] in values}
            values |= {name: each.value for name, each in point.results.items() if each.value is not None}
            samples.append(Sample(point.run, values))
        return samples

    def user_laws(self) -> list[PowerLaw]:
        laws = []
        for fit in self.settings.fits:
            exponents: dict[str, float | None] = {**dict.fromkeys(fit.x), **fit.fixed}
            laws.append(PowerLaw(fit.name or f"{fit.y} against {', '.join(exponents)}", fit.y, exponents, fit.group))
        return laws

    def fits(self, points: Sequence[Point]) -> list[Fit]:
        samples = self.samples(points)
        laws = (*self.laws(), *self.user_laws())
        return [fit for law in laws for fit in fit_power_law(self.wiring.name, law, samples)]

    def values_by_channel(self, by_role: Mapping[str, float]) -> dict[str, float]:
        return {name: value for role, value in by_role.items() for name in self.wiring.roles[role]}


def read_rows(sheet: Sheet[Any], rows: Sequence[Row]) -> RowValues:
    numbers, reasons = {}, {}
    for row in rows:
        try:
            number = row.read(sheet)
            if not math.isfinite(number):
                raise OverflowError
            numbers[row.name] = number
        except Undefined as reason:
            reasons[row.name] = str(reason)
        except (ZeroDivisionError, OverflowError):
            reasons[row.name] = "it has no finite value for these readings"
    return RowValues(numbers, reasons)


def positive(value: float, reason: str) -> float:
    """The value, if it is above zero. Otherwise whatever needs it is undefined for this reason."""
    if not value > 0:
        raise Undefined(reason)
    return value

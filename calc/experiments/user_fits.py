"""The `fits` of a rig file. They are made on the numbers that the user sees, each in its own unit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

from pydantic import model_validator

from calc.errors import InputError
from calc.quantities.fields import Names, Section
from calc.quantities.units import Unit, pretty_unit, value_in
from calc.results.fits import Law, Sample, fit_law, unusable_in
from calc.results.formatting import format_number, listed
from calc.results.points import Fit


class UserFit(Section):
    """One entry of `fits`: y = C·Π x^n, or y = a + Σ b·x. The n or b in `fixed` are held."""

    y: str
    x: Names = ()
    fixed: dict[str, float] = {}  # noqa: RUF012
    group: str | None = None
    name: str | None = None
    form: Literal["power", "linear"] = "power"
    at: dict[str, Any] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.form == "linear" and not self.variables:
            raise InputError("a linear fit needs x")
        if self.at is not None and self.at.keys() != set(self.variables):
            raise InputError(f"at needs a value for each of {', '.join(self.variables)}, and for nothing else")
        return self

    @property
    def variables(self) -> dict[str, float | None]:
        return {**dict.fromkeys(self.x), **self.fixed}

    @property
    def names(self) -> list[str]:
        return [self.y, *self.variables, *([self.group] if self.group else [])]


@dataclass(frozen=True)
class UserLaw:
    """One such entry, tied to the units of its quantities."""

    law: Law
    units: Mapping[str, Unit]

    @classmethod
    def of(cls, written: UserFit, units: Mapping[str, Unit]) -> Self:
        """Raises InputError if a value of `at` does not suit its variable."""
        at = None
        if written.at is not None:
            at = {name: value_in(text, units[name], f"at.{name}") for name, text in written.at.items()}
            if written.form == "power" and min(at.values(), default=1) <= 0:
                raise InputError("a power law has values only above zero, so `at` must be there")
        name = written.name or f"{written.y} against {', '.join(written.variables)}"
        law = Law(name, written.y, written.variables, written.group, written.form == "linear", at)
        return cls(law, {name: units[name] for name in (written.y, *written.variables)})

    def fits(self, experiment: str, samples: Sequence[Sample]) -> list[Fit]:
        symbols = {name: unit.symbol for name, unit in self.units.items()}
        labels = [f"{name} in {pretty_unit(symbol)}" for name, symbol in symbols.items() if pretty_unit(symbol)]
        return [
            replace(
                fit,
                equation=fit.equation + (f", with {', '.join(labels)}" if labels else ""),
                units=symbols,
                derived={name: replace(value, unit=symbols[fit.y]) for name, value in fit.derived.items()},
            )
            for fit in fit_law(experiment, self.law, samples)
        ]

    def notes(self, samples: Sequence[Sample]) -> list[str]:
        """Which points take no part and why, or why there is no fit at all."""
        runs: dict[str, list[str]] = {}
        usable = []
        for sample in samples:
            if reason := unusable_in(self.law, sample):
                runs.setdefault(reason, []).append(sample.run)
            else:
                usable.append(sample)
        title = f"The fit '{self.law.name}'"
        notes = [
            f"{title} leaves out {'run' if len(these) == 1 else 'runs'} {listed(these)}, where {reason}."
            for reason, these in runs.items()
        ]
        if fit_law("", self.law, usable):
            return notes + [f"{title} {note}" for note in self._extrapolations(usable)]
        if len(usable) < self.law.least_points:
            return [*notes, f"{title} needs {self.law.least_points} points, and has {len(usable)}."]
        each_group = f", in a group of at least {self.law.least_points} points" if self.law.group_by else ""
        return [*notes, f"{title} needs each of its variables to change on its own{each_group}."]

    def _extrapolations(self, samples: Sequence[Sample]) -> list[str]:
        found = []
        for name, value in (self.law.at or {}).items():
            measured = [sample.values[name] for sample in samples]
            low, high = min(measured), max(measured)
            if not (low <= value <= high or math.isclose(value, low) or math.isclose(value, high)):
                stretch = f"{format_number(low)} to {format_number(high)}"
                found.append(f"is read at {name} = {format_number(value)}, outside the measured {stretch}.")
        return found

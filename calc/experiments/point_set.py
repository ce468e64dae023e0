"""What follows from all of one experiment's points."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from calc.experiments.base import Experiment
from calc.quantities.units import pretty_unit
from calc.results.figures import Axis, Chart, Figure, FigureTable
from calc.results.formatting import format_value
from calc.results.points import Estimate, Fit, Point, Value

_MAX_INPUT_COLUMNS = 6
_MAX_RUNS_NAMED = 12


@dataclass(frozen=True)
class PointSet:
    """One experiment's points with their fits, figures and remarks, as the report, exports and commands show them.

    `all_points` may hold any experiment's. Superseded and excluded ones are listed but take no part. Each caller
    makes its own set, on its own thread.
    """

    experiment: Experiment[Any]
    all_points: Sequence[Point]

    @cached_property
    def points(self) -> list[Point]:
        return [point for point in self.all_points if point.experiment == self.experiment.wiring.name]

    @cached_property
    def accepted(self) -> list[Point]:
        return [point for point in self.points if point.status == "accepted"]

    @cached_property
    def fits(self) -> list[Fit]:
        return self.experiment.fits(self.accepted)

    @cached_property
    def figures(self) -> list[Figure]:
        figures = self.experiment.figures(self.accepted, self.fits) if self.accepted else []
        return [figure for figure in figures if not _is_empty(figure)]

    @cached_property
    def notes(self) -> list[str]:
        """The experiment's own notes, and one on any rows of a table that repeat each other."""
        runs_by_readings: dict[tuple[float | None, ...], list[str]] = {}
        for point in self.accepted:
            if point.end_s is None:
                readings = tuple(each.value for each in point.inputs.values())
                runs_by_readings.setdefault(readings, []).append(point.run)
        twins = [f"Runs {_listed(runs)} have the same readings." for runs in runs_by_readings.values() if len(runs) > 1]
        return [*self.experiment.notes(self.accepted), *twins]

    @cached_property
    def warnings(self) -> list[str]:
        """Each distinct warning, and each reason for a missing headline result, once with its runs."""
        runs: dict[str, list[str]] = {}
        for point in self.accepted:
            for message in (*point.warnings, *self._gaps(point)):
                runs.setdefault(message, []).append(point.run)
        return [f"{self._which(these)}: {message}" for message, these in runs.items()]

    def _gaps(self, point: Point) -> list[str]:
        missing: dict[str, list[str]] = {}
        for result in self.experiment.results:
            value = point.results.get(result.name)
            if result.headline and value and value.reason:
                missing.setdefault(value.reason, []).append(result.name)
        return [f"no {', '.join(names)}, since {reason}" for reason, names in missing.items()]

    def _which(self, runs: list[str]) -> str:
        if len(runs) == 1:
            return f"Run {runs[0]}"
        return "Every run" if len(runs) == len(self.accepted) else f"Runs {_listed(runs)}"

    @cached_property
    def summary(self) -> FigureTable:
        """What was set, and the headline results; one row for each of `points`."""
        wiring = self.experiment.wiring
        results = [result for result in self.experiment.results if result.headline]
        channels = self._summary_channels({result.name for result in results})
        columns = [Axis(label, wiring.units[name].symbol) for name, label in channels.items()]
        columns += [Axis(result.label, result.shown_unit) for result in results]
        nothing = Value(None, None)
        rows: list[list[Value | str]] = [
            [
                point.run,
                *(point.inputs.get(name, nothing) for name in channels),
                *(result.shown(point.results.get(result.name, nothing)) for result in results),
            ]
            for point in self.points
        ]
        return FigureTable("Points", [Axis("Run"), *columns], rows)

    def _summary_channels(self, shown_as_results: set[str]) -> dict[str, str]:
        """Channel → label: those that the operator sets, or the first few of an experiment without roles."""
        wiring = self.experiment.wiring
        if not self.experiment.inputs:
            return {name: name for name in list(wiring.units)[:_MAX_INPUT_COLUMNS]}
        return {
            wiring.roles[role.name][0]: role.label
            for role in self.experiment.inputs
            if role.setting and role.name in wiring.roles and role.name not in shown_as_results
        }


def fit_parameters(fit: Fit) -> list[str]:
    """Each parameter with ± twice its standard error."""

    def shown(estimate: Estimate) -> str:
        return format_value(Value(estimate.value, estimate.u)) + (" (fixed)" if estimate.u == 0 else "")

    parts = [f"intercept {shown(fit.intercept)}"] if fit.intercept else []
    parts.append(f"coefficient {shown(fit.coefficient)}")
    parts += [f"exponent of {name} {shown(exponent)}" for name, exponent in fit.exponents.items()]
    return parts + [
        f"{name} {value.reason or format_value(value)} {pretty_unit(value.unit)}".strip()
        for name, value in fit.derived.items()
    ]


def fit_quality(fit: Fit) -> str:
    worst = f"worst {100 * fit.worst_deviation:+.1f} % at run {fit.worst_run}"
    points = "1 point" if fit.points == 1 else f"{fit.points} points"
    return f"{points}, mean deviation {100 * fit.mean_deviation:.1f} %, {worst}"


def fit_title(fit: Fit) -> str:
    return fit.name if fit.group is None else f"{fit.name}: {fit.group:g}"


def _is_empty(figure: Figure) -> bool:
    if isinstance(figure, Chart):
        return not any(series.x for series in figure.series)
    return isinstance(figure, FigureTable) and not figure.rows


def _listed(runs: list[str]) -> str:
    more = f" and {len(runs) - _MAX_RUNS_NAMED} more" if len(runs) > _MAX_RUNS_NAMED else ""
    return ", ".join(runs[:_MAX_RUNS_NAMED]) + more

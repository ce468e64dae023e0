"""How the fouling resistance grows over a long session."""

from collections.abc import Sequence

import numpy as np

from calc.results.figures import Axis, Chart, Series
from calc.results.fits import Deviations, evaluate, least_squares
from calc.results.formatting import format_number
from calc.results.points import Estimate, Fit, Point, Value

NAME = "Fouling trend"
_SAME_FLOW = 0.05  # of the median velocity
_SHORTEST_SPAN = 1800.0  # s
_DAY = 86400.0  # s


def _at_one_operating_point(points: Sequence[Point]) -> list[Point]:
    """At other flows the correlations err differently, which would pass for fouling."""
    timed = [point for point in points if point.end_s is not None and point.results["fouling"].value is not None]
    if not timed:
        return []
    speeds = np.log([[point.results[f"velocity_{side}"].value or 1 for side in ("hot", "cold")] for point in timed])
    alike = (np.abs(speeds - np.median(speeds, axis=0)) <= _SAME_FLOW).all(axis=1)
    return [point for point, keep in zip(timed, alike, strict=True) if keep]


def fouling_trend(experiment: str, points: Sequence[Point]) -> Fit | None:
    """The line fouling = start + rate·time, in m² K/W and s. It needs three points at the same flows, over 30 min.

    The rate's error comes from the scatter alone, since a sensor's fixed error shifts every point alike.
    """
    points = _at_one_operating_point(points)
    seconds = np.array([point.end_s for point in points], dtype=float)
    if len(points) < 3 or np.ptp(seconds) < _SHORTEST_SPAN:
        return None
    fouling = np.array([point.results["fouling"].value for point in points], dtype=float)
    start, rate = least_squares(seconds[:, None], fouling)
    # Fouling passes through zero, so deviations are taken on the whole resistance.
    whole = np.array([1 / (point.results["k_outer"].value or 1) for point in points])
    deviations = Deviations.of((start.value + rate.value * seconds - fouling) / whole, [point.run for point in points])
    return Fit(
        experiment=experiment,
        name=NAME,
        y="fouling",
        group=None,
        points=len(points),
        coefficient=rate,
        exponents={"end_s": Estimate(1.0, 0.0)},
        equation=f"fouling = {format_number(start.value)} + {format_number(rate.value * _DAY)}·days",
        mean_deviation=deviations.mean,
        worst_deviation=deviations.worst,
        worst_run=deviations.worst_run,
        intercept=start,
        derived={"growth_per_day": Value(rate.value * _DAY, (rate.u or 0) * _DAY, "m2 K/W")},
    )


def fouling_chart(points: Sequence[Point], fits: Sequence[Fit]) -> list[Chart]:
    line = next((fit for fit in fits if fit.name == NAME), None)
    if line is None:
        return []
    points = _at_one_operating_point(points)
    hours = [(point.end_s or 0) / 3600 for point in points]
    values = [point.results["fouling"] for point in points]
    measured = Series(
        "Measured",
        "measured",
        x=hours,
        y=[each.value or 0 for each in values],
        uy=[each.u or 0 for each in values],
        runs=[point.run for point in points],
        family="Measured",
    )
    ends = [min(hours), max(hours)]
    fitted = Series(
        line.equation,
        "fit",
        ends,
        [evaluate(line, {"end_s": 3600 * each}) for each in ends],
        family="Measured",
    )
    return [Chart(NAME, Axis("Time", "h"), Axis("Fouling resistance", "m2 K/W"), [measured, fitted])]

"""One row of readings through a small custom rig."""

import json

from daq.loading import parse_rig
from daq.session.means_to_point import reduce_point
from tests.calc.experiments.runs import means_of

READINGS = {
    "T": (105, "degC"),
    "T0": (20, "degC"),
    "TK": (378.15, "K"),
    "dK": (5, "K"),
    "dT": (5, "delta_K"),
    "m1": (1, "kg/s"),
    "m2": (3, "kg/s"),
    "p": (2, "bar"),
    "pg": (2, "barg"),
    "q": (400, "W/m2"),
    "M": (2, "N m"),
    "w": (100, "rad/s"),
    "n": (600, "rpm"),
    "angle": (30, "deg"),
    "x": (0.25, ""),
}


def rig_of(results, head="", readings=READINGS, uncertainty=None):
    """`results` is name → (formula, unit)."""
    stated = f', uncertainty = "{uncertainty}"' if uncertainty else ""
    channels = "\n".join(f'{name} = {{ unit = "{unit}"{stated} }}' for name, (_, unit) in readings.items())
    formulas = "\n".join(
        f'results.{name} = {{ formula = {json.dumps(formula)}, unit = "{unit}" }}'
        for name, (formula, unit) in results.items()
    )
    experiment = f'[experiments.e]\nkind = "custom"\ninputs = {json.dumps(list(readings))}'
    return parse_rig(f"{head}\n[channels]\n{channels}\n{experiment}\n{formulas}")


def point_of(results, head="", readings=READINGS, uncertainty=None):
    rig = rig_of(results, head, readings, uncertainty)
    means = means_of({name: value for name, (value, _) in readings.items()})
    return reduce_point(rig, rig.experiments["e"], means, {}, id="1", run="1")


def result_of(formula, unit="", head="", **options):
    """The result, and the warnings that name it as one text."""
    point = point_of({"r": (formula, unit)}, head, **options)
    return point.results["r"], "\n".join(each for each in point.warnings if each.startswith(("results.r", "r:")))

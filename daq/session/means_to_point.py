"""From channel means to a reduced point."""

import logging
import math
from collections.abc import Mapping
from typing import Any

from calc.experiments.base import Reduction
from calc.quantities.uncertainty import Measured
from calc.results.points import Point, Value
from calc.steady.window import WindowMean
from daq.rig.model import Rig, RigExperiment

log = logging.getLogger(__name__)


def references_of(rig: Rig, experiment: RigExperiment) -> list[str]:
    """Channels, such as a cold junction, that are no input but whose error reaches the inputs."""
    sensors = (rig.channels[name].sensor for name in experiment.channels)
    names = dict.fromkeys(sensor.reference for sensor in sensors if sensor and sensor.reference)
    return [name for name in names if name not in experiment.channels]


def measure(rig: Rig, experiment: RigExperiment, means: Mapping[str, WindowMean]) -> dict[str, Measured]:
    """In SI. A reference's own scatter is already in the channels that it compensates."""
    measured = {}
    for name in [name for name in experiment.channels if name in means]:
        channel, mean = rig.channels[name], means[name]
        value, shared = channel.unit.to_si(mean.value), {}
        if channel.sensor and (source := channel.sensor.reference) and source in means:
            reference, reading = rig.channels[source], means[source].value
            sensitivity = channel.sensor.reference_sensitivity(value, reference.unit.to_si(reading))
            shared[source] = sensitivity * reference.uncertainty.at(reading) * reference.unit.factor
        measured[name] = Measured(
            value, math.hypot(channel.uncertainty.at(mean.value), mean.u) * channel.unit.factor, shared
        )
    return measured


def safely_reduce(
    experiment: RigExperiment, measured: Mapping[str, Measured], choices: Mapping[str, str], *, quick: bool = False
) -> Reduction:
    """Even a bug in a reduction costs only its results: the readings stand, and recording goes on."""
    try:
        return experiment.reduction.reduce(measured, choices, quick=quick)
    except Exception as error:
        log.log(logging.DEBUG if quick else logging.ERROR, "The reduction of %s failed: %r", experiment.name, error)
        reason = f"the reduction failed: {error!r}"
        results = {each.name: Value(None, None, each.unit, reason=reason) for each in experiment.reduction.results}
        return Reduction(results, (reason,))


def reduce_point(
    rig: Rig,
    experiment: RigExperiment,
    means: Mapping[str, WindowMean],
    choices: Mapping[str, str],
    warnings: tuple[str, ...] = (),
    **identity: Any,
) -> Point:
    """`identity` holds the point's other fields: its id, run, times and flags."""
    choices = experiment.reduction.default_choices() | dict(choices)
    measured = measure(rig, experiment, means)
    reduction = safely_reduce(experiment, measured, choices)
    inputs = {}
    for name in experiment.channels:
        unit = rig.channels[name].unit
        if name in measured and math.isfinite(u := measured[name].combined / unit.factor):
            inputs[name] = Value(means[name].value, u, unit.symbol)
        else:
            inputs[name] = Value(None, None, unit.symbol, reason="no usable reading")
    spikes = [
        f"{name}: {mean.spikes} lone spike(s) are left out of the mean" for name, mean in means.items() if mean.spikes
    ]
    return Point(
        experiment=experiment.name,
        inputs=inputs,
        results=reduction.results,
        warnings=(*warnings, *spikes, *reduction.warnings),
        choices=choices,
        **identity,
    )

"""From the means of channels to values in SI, each with the sources of its uncertainty."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from calc.formulas.formula import Formula
from calc.quantities.uncertainty import Measured, part_of, shifts_by_source
from calc.quantities.units import ATMOSPHERE
from calc.steady.window import WindowMean
from daq.rig.model import Channel, Rig, RigExperiment


class Measurement:
    """One experiment's channels in one window, with all that they are made from.

    A derived channel has the stated errors of its sources, and stays correlated with them. Its scatter is its own,
    since the sources may drift together while it stands still.
    """

    def __init__(
        self, rig: Rig, experiment: RigExperiment, means: Mapping[str, WindowMean], *, quick: bool = False
    ) -> None:
        """`quick` leaves out the uncertainty of derived channels."""
        self._rig, self._means, self._quick = rig, means, quick
        self._stated: dict[str, Measured] = {}  # without scatter
        self.warnings: dict[str, None] = {}
        for name in rig.with_sources(experiment.channels):
            self.warnings |= dict.fromkeys(rig.channel_warnings[name])
            if name in means and (stated := self._stated_for(rig.channels[name])):
                self._stated[name] = stated
        self.channels = {name: self._with_scatter(name) for name in self._stated}

    def u_as_shown(self, name: str) -> float:
        """In the channel's unit. A gauge reading is shown without the barometer, and so without its error."""
        measured, channel = self.channels[name], self._rig.channels[name]
        if channel.unit.is_gauge and not channel.formula:
            return math.hypot(measured.u / channel.unit.factor, self._means[name].u)
        return measured.combined / channel.unit.factor

    def _with_scatter(self, name: str) -> Measured:
        stated, scatter = self._stated[name], self._means[name].u * self._rig.channels[name].unit.factor
        return replace(stated, shared={**stated.shared, part_of(name, "scatter"): scatter})

    def _stated_for(self, channel: Channel) -> Measured | None:
        reading, unit = self._means[channel.name].value, channel.unit
        value = unit.to_si(reading)
        shared = self._of_formula(channel, channel.formula) if channel.formula else self._of_reference(channel, value)
        name = self._rig.scope.barometer
        if channel.needs_barometer and name:
            constant = self._rig.scope.constants.get(name)
            barometer = constant.measured if constant else self._stated.get(name)
            if barometer is None:
                self.warnings[f"{channel.name} cannot be made absolute, since the barometer {name} has no value"] = None
                return None
            if unit.is_gauge:
                value += barometer.value - ATMOSPHERE
            for source, shift in {**barometer.shared, name: barometer.u}.items():
                shared[source] = shared.get(source, 0.0) + shift
        return Measured(value, channel.uncertainty.at(reading) * unit.factor, shared)

    def _of_reference(self, channel: Channel, value: float) -> dict[str, float]:
        """A reference's own scatter is already in the channels that it compensates."""
        sensor = channel.sensor
        if not (sensor and sensor.reference and sensor.reference in self._stated):
            return {}
        reference = self._stated[sensor.reference]
        return {sensor.reference: sensor.reference_sensitivity(value, reference.value) * reference.u}

    def _of_formula(self, channel: Channel, formula: Formula) -> dict[str, float]:
        known = {name: self._stated.get(name) or formula.givens.get(name) for name in formula.names}
        inputs = {name: each for name, each in known.items() if each}
        if self._quick or len(inputs) < len(known):
            return {}

        def calculate(values: Mapping[str, float]) -> dict[str, float]:
            with suppress(ArithmeticError):
                return {channel.name: formula.shown(values.__getitem__) * channel.unit.factor}
            return {}

        try:
            formula.shown(
                lambda name: inputs[name].value, lambda text: self.warnings.setdefault(f"{channel.name}: {text}")
            )
        except ArithmeticError as reason:
            self.warnings[f"the uncertainty of {channel.name} lacks that of its sources, since {reason}"] = None
        return dict(shifts_by_source(calculate, inputs).get(channel.name, {}))


def derived_means(rig: Rig, means: Mapping[str, WindowMean], names: list[str]) -> dict[str, WindowMean]:
    """The means, with the named derived channels worked out from the means of their sources.

    Each keeps any scatter that it had, and is left out if it has no value.
    """
    found = dict(means)

    def in_si(name: str) -> float:
        if name in rig.scope.constants:
            return rig.scope.constants[name].measured.value
        unit = rig.channels[name].unit
        above_standard = in_si(rig.scope.barometer) - ATMOSPHERE if unit.is_gauge and rig.scope.barometer else 0.0
        return unit.to_si(found[name].value) + above_standard

    for channel in rig.derived_channels:
        if channel.name in names and channel.formula:
            givens, before = channel.formula.givens, found.pop(channel.name, WindowMean(0.0, 0.0))
            with suppress(ArithmeticError, KeyError):
                value = channel.formula.shown(lambda name: givens[name].value if name in givens else in_si(name))  # noqa: B023
                found[channel.name] = replace(before, value=value)
    return found

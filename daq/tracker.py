"""Follows one experiment through a session."""

import logging
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from calc.scans import Scans
from calc.steady.detector import Capture, Detector, Watched
from calc.steady.window import WindowMean
from calc.units import pretty_unit
from daq.reduction import measure, references_of, safely_reduce
from daq.rig.model import Rig, RigExperiment

log = logging.getLogger(__name__)


class Tracker:
    def __init__(self, rig: Rig, experiment: RigExperiment) -> None:
        self.experiment = experiment
        self.choices = experiment.reduction.default_choices()
        self.runs = 0
        self.last_taken: int | None = None  # the number of the point that a creep would supersede
        self._rig = rig
        reduction = experiment.reduction
        settings = {
            name for role in reduction.inputs if role.setting for name in reduction.wiring.roles.get(role.name, ())
        }
        self._watched = [
            Watched(
                name,
                rig.channels[name].band,
                pretty_unit(rig.channels[name].unit.step.symbol),
                name in settings,
                name in experiment.channels,
            )
            for name in (*experiment.channels, *references_of(rig, experiment))
        ]
        self._columns = np.array([rig.column_of[each.name] for each in self._watched])
        self._detector = Detector(self._watched, experiment.window, experiment.repeat)
        self._balance: tuple[object, dict[str, Any]] = (None, {})

    def feed(self, scans: Scans) -> list[Capture]:
        own = Scans(
            scans.elapsed, scans.wall, scans.values.take(self._columns, 1), scans.quality.take(self._columns, 1)
        )
        try:
            with np.errstate(all="ignore"):
                return self._detector.feed(own)
        except Exception:
            log.exception("The detector of %s failed, and starts afresh", self.experiment.name)
            self._detector = Detector(self._watched, self.experiment.window, self.experiment.repeat)
            return []

    def switch(self, choice: str, value: str) -> None:
        if self.choices[choice] != value:
            self.choices[choice] = value
            self._detector.disturb()

    def force(self, typed: dict[str, float]) -> Capture | None:
        """A typed-in channel counts with its present value, not with a mean of old and new."""
        capture = self._detector.force()
        present = {each.name: WindowMean(typed[each.name], 0.0) for each in self._watched if each.name in typed}
        return capture and replace(capture, means=capture.means | present)

    def status(self, latest: Scans | None) -> dict[str, Any]:
        with np.errstate(all="ignore"):
            status = asdict(self._detector.status())
        return {**status, "choices": dict(self.choices), "points": self.runs, "running": self._running_balance(latest)}

    def _running_balance(self, latest: Scans | None) -> dict[str, Any]:
        """The live results from the last few scans, worked out at most once a second."""
        if latest is None:
            return {"results": {}, "warnings": []}
        if self._balance[0] != (moment := (int(latest.elapsed[-1]), *self.choices.values())):
            columns = zip(self._watched, latest.values[:, self._columns].T, strict=True)
            means = {
                each.name: WindowMean(float(np.nanmean(values)), 0.0)
                for each, values in columns
                if not np.isnan(values[-1])
            }
            reduction = safely_reduce(
                self.experiment, measure(self._rig, self.experiment, means), self.choices, quick=True
            )
            results = {name: value.to_json() for name, value in reduction.results.items()}
            self._balance = moment, {"results": results, "warnings": list(reduction.warnings)}
        return self._balance[1]

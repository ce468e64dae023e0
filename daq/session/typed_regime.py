"""Typed-in readings that belong together, such as a film's 24 thicknesses.

A typed value holds until the next one, so it always looks steady. Without this check, a pause halfway through typing
would give a point that mixes two regimes.
"""

from collections import Counter
from collections.abc import Collection

from calc.experiments.stream import FLOW
from calc.steady.status import Hold
from daq.rig.model import Rig, RigExperiment

_SET_SIZE = 3  # beside instruments, so many typed readings of one quantity are a set
_NAMED = 6


class TypedRegime:
    """Follows what has been typed in for one experiment since its last point."""

    def __init__(self, rig: Rig, experiment: RigExperiment, settings: Collection[str]) -> None:
        reduction = experiment.reduction
        ambient = {*reduction.channels_in_roles(lambda role: role.ambient), rig.scope.barometer}
        self._lists = reduction.channels_in_roles(lambda role: role.many)
        self._settings = {*rig.made_from(settings), *_valves(rig, experiment)}
        gating = rig.made_from(name for name in experiment.channels if rig.channels[name].gates)
        self._readings = {
            name: rig.channels[name].unit.dimension
            for name in gating
            if rig.channels[name].gates and name not in self._settings and name not in ambient
        }
        self._values: dict[str, float] = {}
        self._renewed: set[str] = set()

    def enter(self, name: str, value: float) -> None:
        if name in self._settings and value == self._values.get(name):
            return
        if name in self._settings and name in self._renewed and not self._awaited():
            self.begin_next()  # the rig was set anew before that regime gave its point
        self._values[name] = value
        self._renewed.add(name)

    def resume(self, renewed: Collection[str]) -> None:
        self._renewed = set(renewed)

    def begin_next(self) -> None:
        self._renewed.clear()

    @property
    def hold(self) -> Hold | None:
        """Why no point may be taken now."""
        awaited = self._awaited()
        if not awaited:
            return None
        advice = "give steady = false to a reading that holds for every point"
        return Hold(f"Waiting for {_listed(awaited)} to be typed in anew, even if unchanged; {advice}", awaited)

    @property
    def warnings(self) -> tuple[str, ...]:
        """For a point that is taken now."""
        old = [name for name in self._typed_readings() if name not in self._renewed]
        if not self._awaited() and len(old) in (0, len(self._typed_readings())):
            return ()
        return (f"not typed in anew for this point: {_listed(old)}",)

    def _typed_readings(self) -> list[str]:
        return [name for name in self._readings if name in self._values]

    def _awaited(self) -> list[str]:
        typed = self._typed_readings()
        if len(typed) < len(self._readings):
            alike = Counter(self._readings[name] for name in typed)
            typed = [name for name in typed if name in self._lists or alike[self._readings[name]] >= _SET_SIZE]
        return [name for name in typed if name not in self._renewed]


def _valves(rig: Rig, experiment: RigExperiment) -> list[str]:
    """A custom experiment has no roles to tell its settings by, but a typed flow nearly always is one."""
    channels = (
        [] if experiment.reduction.inputs else [rig.channels[name] for name in rig.made_from(experiment.channels)]
    )
    return [each.name for each in channels if each.setting is None and any(map(each.unit.is_a, FLOW))]


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED} more" if len(names) > _NAMED else "")

"""The one way that scans take, live or replayed: recorded, converted, watched, reduced.

It has no clock and no thread. How the scans are split into blocks changes nothing.
"""

import logging
import math
from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from calc.errors import InputError, suggest
from calc.quantities.units import pretty_unit
from calc.results.formatting import format_number, format_value, iso_time
from calc.results.points import Point, PointStatus
from calc.scans import Scans
from calc.steady.detector import Capture, Stall
from calc.steady.stuck import StuckWatch
from daq.rig.model import Rig
from daq.session import actions
from daq.session.alarms import Alarms, Change
from daq.session.conversion import Converter, final_but_for
from daq.session.experiment_watch import ExperimentWatch
from daq.session.means_to_point import reduce_point
from daq.session.typed_values import typed_value
from storage.records import Event, known_time
from storage.sqlite.recorder import SessionWriter

log = logging.getLogger(__name__)
_RECENT_SCANS = 5


@dataclass(frozen=True, slots=True)
class _Finding:
    """Something to record at one row of a block of scans. Within a row, the alarms of channels come first."""

    row: int
    since: float
    what: Change | Capture | Stall
    watch: ExperimentWatch | None = None


class Pipeline:
    def __init__(self, rig: Rig, writer: SessionWriter, on_event: Callable[[Event], None] = lambda _: None) -> None:
        self.rig, self.writer = rig, writer
        self.alarms = Alarms(rig)
        self.watches = {name: ExperimentWatch(rig, experiment) for name, experiment in rig.experiments.items()}
        self.points: list[Point] = []
        self.typed: dict[str, float] = {}  # in raw units
        self.constants: Collection[str] = ()  # typed once for a whole replay, so never awaited anew
        self._converter = Converter(rig, writer.session.columns)
        self._stuck = StuckWatch([channel.may_stick for channel in rig.channels.values()])
        self._recent: deque[Scans] = deque(maxlen=_RECENT_SCANS)
        self._superseded: set[int] = set()
        self._on_event = on_event

    @property
    def latest(self) -> Scans | None:
        """The last few converted scans."""
        return Scans.join([each[-_RECENT_SCANS:] for each in self._recent])[-_RECENT_SCANS:] if self._recent else None

    def feed(self, raw: Scans) -> Scans:
        first = self.writer.scans
        raw = self._stuck.mark(raw)
        scans = self._converter.convert(raw)
        self.writer.add_scans(raw, scans)
        self._recent.append(scans)
        findings = [_Finding(change.row, -math.inf, change) for change in self.alarms.feed(scans)]
        for watch in self.watches.values():
            findings += [
                _Finding(int(scans.elapsed.searchsorted(each.end)), each.end, each, watch) for each in watch.feed(scans)
            ]
        for finding in sorted(findings, key=lambda each: (each.row, each.since)):
            moment = (first + finding.row + 1, float(scans.elapsed[finding.row]), float(scans.wall[finding.row]))
            self._act_on(finding, moment)
        return scans

    def _act_on(self, finding: "_Finding", moment: tuple[int, float, float]) -> None:
        match finding.what, finding.watch:
            case Change() as change, _:
                self.switch_alarm(change.kind, change.source, change.text, moment)
            case Capture() as capture, ExperimentWatch() as watch:
                self._take(watch, capture, moment)
            case Stall() as stall, ExperimentWatch() as watch:
                name = watch.experiment.name
                self.switch_alarm("blocked", name, stall.text and f"{name}: {stall.text}", moment)

    def _now(self) -> tuple[int, float, float]:
        last = self._recent[-1] if self._recent else None
        return (self.writer.scans, float(last.elapsed[-1]), float(last.wall[-1])) if last else (0, 0.0, math.nan)

    def record(
        self,
        kind: str,
        text: str,
        data: Mapping[str, Any] | None = None,
        changed: Iterable[int] = (),
        moment: tuple[int, float, float] | None = None,
    ) -> Event:
        scan, elapsed, wall = moment or self._now()
        event = Event(self.writer.events, scan, elapsed, known_time(wall), kind, text, data or {})
        self.writer.add_event(event, {number: self.points[number] for number in changed})
        self._on_event(event)
        return event

    def switch_alarm(
        self, kind: str, source: str, text: str | None, moment: tuple[int, float, float] | None = None
    ) -> None:
        moment = moment or self._now()
        if alarm := self.alarms.switch(kind, source, text, moment[1]):
            told = alarm.text if alarm.active else f"Over: {alarm.text}"
            log.log(logging.WARNING if alarm.active else logging.INFO, "%s%s", "Alarm: " * alarm.active, told)
            self.record("alarm" if alarm.active else "alarm-cleared", told, alarm.to_json(), moment=moment)

    def _take(
        self, watch: ExperimentWatch, capture: Capture, moment: tuple[int, float, float] | None, *, forced: bool = False
    ) -> None:
        session, number, changed = self.writer.session, len(self.points), [len(self.points)]
        watch.runs += 1
        warnings = ("forced by the operator, so the rig may not have been steady",) if forced else ()
        point = reduce_point(
            self.rig,
            watch.experiment,
            capture.means,
            watch.choices,
            (*warnings, *capture.warnings),
            id=f"{session.id}-{number + 1}",
            run=str(watch.runs),
            session=session.id,
            forced=forced,
            simulated=session.simulated,
            time=iso_time(capture.wall),
            start_s=capture.start,
            end_s=capture.end,
            unrest={name: each for name, each in capture.unrest.items() if name in watch.experiment.channels},
        )
        self.points.append(point)
        text = f"{watch.experiment.name}: point {point.run}{' (forced)' * forced}{_headline(watch, point)}"
        if capture.supersedes and (earlier := watch.last_taken) is not None:
            self._superseded.add(earlier)
            if self.points[earlier].status == "accepted":
                self.points[earlier] = replace(self.points[earlier], status="superseded")
            changed.append(earlier)
            text += f"; it supersedes point {self.points[earlier].run}"
        if not forced:
            watch.last_taken = number
        log.info("%s", text)
        self.record("point", text, {"points": changed}, changed, moment)

    def act(self, action: actions.Action) -> Event:
        """Raises InputError, and records nothing, if the action cannot be done."""
        changed: list[int] = []
        data = action.model_dump()
        match action:
            case actions.Entry():
                text = self._enter(action)
                data["value"] = self.typed[action.channel]
            case actions.Switch():
                text = self._switch(action)
            case actions.Force():
                return self._force(action)
            case actions.Exclude() | actions.Restore():
                changed.append(self._set_status(action))
                point, reason = self.points[changed[0]], f": {data['reason']}" if data.get("reason") else ""
                text = f"{point.experiment}: point {point.run} is now {point.status}{reason}"
                data["points"] = changed
            case actions.Acknowledge():
                if (alarm := self.alarms.acknowledge(action.alarm)) is None:
                    raise InputError(f"no alarm '{action.alarm}' is listed")
                text = f"Acknowledged: {alarm.text}"
            case actions.Note():
                text = action.text
            case _:
                raise InputError("a new session cannot be started here")
        return self.record(actions.KIND_OF[type(action)], text, data, changed)

    def _watch(self, name: str) -> ExperimentWatch:
        if name not in self.watches:
            raise InputError(f"no experiment '{name}'; {suggest(name, self.watches)}")
        return self.watches[name]

    def _enter(self, entry: actions.Entry) -> str:
        value = typed_value(self.rig, entry)
        changed, self.typed[entry.channel] = value != self.typed.get(entry.channel), value
        if entry.channel not in self.constants:
            for watch in self.watches.values():
                watch.enter(entry.channel, value, changed=changed)
        unit = pretty_unit(self.rig.channels[entry.channel].raw_unit.symbol)
        return f"{entry.channel} typed in as {format_number(value, 8)} {unit}".strip()

    def _switch(self, switch: actions.Switch) -> str:
        watch = self._watch(switch.experiment)
        choices = {choice.name: choice for choice in watch.experiment.reduction.choices}
        if switch.choice not in choices:
            raise InputError(f"{switch.experiment} has no choice '{switch.choice}'; {suggest(switch.choice, choices)}")
        if switch.value not in (options := choices[switch.choice].options):
            raise InputError(f"{switch.choice} cannot be '{switch.value}'; {suggest(switch.value, options)}")
        watch.switch(switch.choice, switch.value)
        return f"{switch.experiment}: {switch.choice} is now {switch.value}"

    def _force(self, force: actions.Force) -> Event:
        watch, latest = self._watch(force.experiment), self.latest
        typed = {} if latest is None else self._typed_as_shown(latest)
        if (capture := watch.force(typed)) is None:
            raise InputError("there is no scan yet to take a point from")
        event = self.record("force", f"{force.experiment}: the operator forced a point", force.model_dump())
        self._take(watch, capture, None, forced=True)
        return event

    def _typed_as_shown(self, latest: Scans) -> dict[str, float]:
        """Also what was typed since the last scan."""
        columns = final_but_for(self.writer.session.columns, self.typed)
        last = latest[-1:]
        scan = Scans(last.elapsed, last.wall, last.values.copy(), last.quality.copy())
        self.fill_typed(scan)
        values = Converter(self.rig, columns).convert(scan).values[0]
        return {
            name: float(values[self.rig.column_of[name]])
            for name in self.typed
            if not np.isnan(values[self.rig.column_of[name]])
        }

    def fill_typed(self, raw: Scans) -> None:
        """In place: a typed-in value holds until the next one is typed."""
        for name, value in self.typed.items():
            raw.values[:, self.rig.column_of[name]], raw.quality[:, self.rig.column_of[name]] = value, 0

    def _set_status(self, action: actions.Exclude | actions.Restore) -> int:
        number = next((number for number, point in enumerate(self.points) if point.id == action.point), None)
        if number is None:
            raise InputError(f"this session has no point '{action.point}'")
        restored: PointStatus = "superseded" if number in self._superseded else "accepted"
        self.points[number] = replace(
            self.points[number], status="excluded" if isinstance(action, actions.Exclude) else restored
        )
        return number


def _headline(watch: ExperimentWatch, point: Point) -> str:
    results = [each for each in watch.experiment.reduction.results if each.headline and each.live][-3:]
    values = ((each.name, each.shown(point.results[each.name])) for each in results)
    return "".join(f", {name} = {format_value(value)} {pretty_unit(value.unit)}".rstrip() for name, value in values)

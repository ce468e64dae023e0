"""One run that a logger saved in several files, as one series of scans."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from calc.errors import InputError
from calc.quantities.units import find_unit
from calc.scans import Scans
from storage.importing.cells import folded
from storage.importing.column_names import Column
from storage.importing.columns import Columns
from storage.importing.dates import DAY
from storage.importing.formats.packed import InputFile
from storage.importing.notes import Notes
from storage.importing.wide_log import WideLog

_SAME_TIME = 1e-4  # s


@dataclass
class _Part:
    """What is kept of each file. The file is opened again for its turn, so that many files take little memory."""

    file: InputFile
    columns: Sequence[Column]
    channels: Sequence[Column]
    is_dated: bool
    wraps_at_midnight: bool
    first_wall: float
    first_seconds: float
    later_seconds: float  # those of a row further down

    @classmethod
    def of(cls, log: WideLog) -> "_Part":
        clock, table = log.clock, log.table
        moments = [each.moment for each in clock.timed(table.sample, table.options.period)]
        # The middle of the first few, since one of them may be wrong.
        first = sorted(moments[:3])[len(moments[:3]) // 2]
        later = max(first.seconds, moments[-1].seconds)
        is_dated = clock.is_dated and not table.options.period
        wraps = clock.wraps_at_midnight and not table.options.period
        return cls(table.file, list(log.columns), log.channels, is_dated, wraps, first.wall, first.seconds, later)


class SeveralFiles:
    """The files follow one another in time. Their columns are matched by name, and converted to the first unit."""

    def __init__(self, files: Sequence[InputFile], open_file: Callable[[InputFile], WideLog]) -> None:
        self._open_file = open_file
        self.notes: dict[InputFile, Notes] = {}
        self._parts = _in_order([_Part.of(open_file(file)) for file in files])
        if len({each.is_dated for each in self._parts}) > 1:
            dated, other = (next(each.file for each in self._parts if each.is_dated is has) for has in (True, False))
            raise InputError(f"{dated} has dates and {other} has none, so they are not one run; {_ONE_AT_A_TIME}")
        self._all: list[Column] = []
        self.channels: list[Column] = []
        self._own: list[dict[int, Column]] = []  # for each part: its column, by the index of the joint one
        for part in self._parts:
            self._own.append(self._match(part))
        self.columns = Columns(str(self._parts[0].file), self._all)
        self.is_our_export = open_file(self._parts[0].file).is_our_export
        self.share_read = 0.0

    def _match(self, part: _Part) -> dict[int, Column]:
        """Adds the columns that are new. A file without a header has those of the first."""
        if self._all and not any(each.header for each in part.columns):
            first = self._parts[0]
            if len(part.columns) != len(first.columns):
                raise InputError(f"{part.file}: has no header, and other columns than {first.file}; {_ONE_AT_A_TIME}")
            return {each.index: replace(each, unit=self._all[each.index].unit) for each in part.columns}
        known, own = dict(zip(_keys(self._all), self._all, strict=True)), {}
        keys = _keys(part.columns)
        if self._all and not any(key in known and known[key] in self.channels for key in keys):
            raise InputError(f"{part.file}: has none of the columns of {self._parts[0].file}; {_ONE_AT_A_TIME}")
        for key, column in zip(keys, part.columns, strict=True):
            joint = known.get(key) or replace(column, index=len(self._all))
            if key not in known:
                self._all.append(joint)
            if column in part.channels and joint not in self.channels:
                self.channels.append(joint)
            own[joint.index] = column
        return own

    def scans(self, columns: Sequence[Column | None]) -> Iterator[Scans]:
        tail: Scans | None = None  # the latest scans given
        end_seconds = math.nan  # their end, as their own file counts
        for number, (part, own) in enumerate(zip(self._parts, self._own, strict=True)):
            log = self._open_file(part.file)
            notes = self.notes[part.file] = log.table.notes
            blocks = self._converted(log, columns, own)
            first = next(blocks)
            start = 0.0 if tail is None else _start_of(part, log, first, tail, end_seconds)
            earlier = tail
            for block in chain([first], blocks):
                self.share_read = (number + log.share_read) / len(self._parts)
                scans = replace(block, elapsed=(block.elapsed + start).round(6))
                if earlier is not None:
                    scans = _without_overlap(scans, earlier, part.file, notes)
                if len(scans):
                    tail = scans if tail is None else Scans.join([tail[-4096:], scans])
                    end_seconds = log.first_seconds + float(block.elapsed[-1])
                    yield scans

    def _converted(self, log: WideLog, columns: Sequence[Column | None], own: dict[int, Column]) -> Iterator[Scans]:
        its_columns = [own.get(each.index) if each else None for each in columns]
        conversions = {}
        for place, (joint, column) in enumerate(zip(columns, its_columns, strict=True)):
            if joint and column is None:
                log.table.notes.add(f"there is no column '{joint.name}', so its samples are missing")
            elif joint and column and column.unit != joint.unit:
                unit, wanted = (find_unit(each.unit or "?") for each in (column, joint))
                if not (unit and wanted and unit.dimension == wanted.dimension):
                    raise InputError(
                        f"{log.table.file}: '{column.name}' is in {column.unit or 'no unit'}, but in another file in"
                        f" {joint.unit or 'no unit'}; make the headers agree"
                    )
                conversions[place] = (unit, wanted)
        for block in log.scans(its_columns):
            for place, (unit, wanted) in conversions.items():
                block.values[:, place] = unit.convert(block.values[:, place], wanted)
            yield block


_ONE_AT_A_TIME = "replay them one at a time (--member picks one from a zip archive)"


def _keys(columns: Sequence[Column]) -> list[tuple[str, int]]:
    """Each column's name, and how many of that name stand before it."""
    earlier: Counter[str] = Counter()
    keys = []
    for column in columns:
        keys.append((folded(column.name), earlier[folded(column.name)]))
        earlier[folded(column.name)] += 1
    return keys


def _in_order(parts: list[_Part]) -> list[_Part]:
    """By time where the files tell it, since a shell lists part10 before part2. Otherwise as they were given."""
    walls = [each.first_wall for each in parts]
    if not any(map(math.isnan, walls)):
        return sorted(parts, key=lambda each: each.first_wall)
    by_seconds = sorted(parts, key=lambda each: each.first_seconds)
    counts_on = all(a.later_seconds < b.first_seconds for a, b in pairwise(by_seconds))
    may_pass_midnight = (
        parts[0].wraps_at_midnight and by_seconds[-1].first_seconds - by_seconds[0].first_seconds > DAY / 2
    )
    return by_seconds if counts_on and not may_pass_midnight else parts


def _start_of(part: _Part, log: WideLog, first: Scans, tail: Scans, end_seconds: float) -> float:
    """The elapsed time, in the whole run, of a file's first scan."""
    end = float(tail.elapsed[-1])
    pause = float(first.wall[0] - tail.wall[-1])
    if part.is_dated or pause > 0:
        return end + pause if not math.isnan(pause) else end + log.first_seconds - end_seconds
    pause = log.first_seconds - end_seconds
    if part.wraps_at_midnight:
        return end + (pause + DAY / 2) % DAY - DAY / 2
    if pause >= 0 and log.first_seconds:
        return end + pause
    log.table.notes.add("its time starts afresh, so it is taken to follow the file before it without a pause")
    steps = np.diff(tail.elapsed)
    return end + (float(np.median(steps)) if len(steps) else log.table.options.period or 0.0)


def _without_overlap(scans: Scans, earlier: Scans, file: InputFile, notes: Notes) -> Scans:
    """A file may begin with rows that the one before it has too. Other readings for the same time are refused."""
    end = earlier.elapsed[-1]
    overlap = int(scans.elapsed.searchsorted(end + _SAME_TIME))
    kept = np.ones(len(scans), dtype=bool)
    for row in range(overlap):
        time = scans.elapsed[row]
        low, high = earlier.elapsed.searchsorted([time - _SAME_TIME, time + _SAME_TIME])
        twins, values = earlier.values[low:high], scans.values[row]
        agree = np.isclose(twins, values, rtol=1e-9) | np.isnan(twins) | np.isnan(values)
        if time < earlier.elapsed[0] or agree.all(axis=1).any():
            kept[row] = False
            notes.add_for_line("rows are in an earlier file too", f"the row at {time:g} s is in an earlier file too")
        elif time < end - _SAME_TIME:
            raise InputError(f"{file}: has other readings than an earlier file for the same time; {_ONE_AT_A_TIME}")
    return replace(scans, elapsed=np.maximum(scans.elapsed, end))[kept]

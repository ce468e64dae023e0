"""Gives the rows of a log an elapsed time that never goes back, whatever the logger's clock did."""

import marshal
import tempfile
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from statistics import median_low
from typing import NamedTuple

from calc.results.formatting import format_duration
from storage.importing.cells import Row
from storage.importing.dates import DAY
from storage.importing.notes import LEFT_OUT
from storage.importing.options import NO_NAME_COLUMN
from storage.importing.row_clock import HOUR, Moment, RowClock, TimedRow
from storage.importing.table import TableFile

JITTER = 5.0  # s; a clock that is set by the network goes back by less
_LONGEST_WRONG_RUN = 5  # rows
_UNUSUAL = 1.5  # usual steps
_LONG_PAUSE = 100  # usual steps
_NO_PAUSE = 365 * DAY  # a lone row this far from the rest was stamped by a clock that was not set
_ROWS_REMEMBERED = 100_000
_CLOCK_GOES_BACK = "rows have a time that goes back"


class PlacedRow(NamedTuple):
    row: Row
    elapsed: float
    moment: Moment


def direction_of(steps: Sequence[float]) -> int:
    """1 if nearly all these steps in time go forward, -1 if nearly all go back, and else 0."""
    forward, back = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
    if back > 1 and back > 4 * forward:
        return -1
    return 1 if back <= max(forward / 4, 1) else 0


class Timeline:
    """One pass through a table that has a row for each scan."""

    def __init__(self, table: TableFile, clock: RowClock) -> None:
        self._table, self._clock = table, clock
        period = table.options.period
        moments = [] if period or not clock.columns.all else list(filter(None, map(clock.read, table.sample)))
        steps = [after.seconds - before.seconds for before, after in pairwise(moments)]
        self.is_newest_first = direction_of(steps) < 0
        onward = [abs(step) for step in steps if step and (step < 0) == self.is_newest_first]
        self._usual_step = median_low(onward or [period or clock.columns.interval])
        if len(steps) > 10 and steps.count(0) > len(steps) / 2:
            table.notes.add("most rows have the same time as the row before; --period spaces them evenly")
        self._source = clock.timed(self._reversed_rows() if self.is_newest_first else table.rows(), period)
        self._ahead: deque[TimedRow] = deque()
        self._origin = self._elapsed = self._step = 0.0
        self._seen: set[int] = set()  # the latest rows, by their hashes
        self._seen_before: set[int] = set()
        self._is_repeating = False

    def _reversed_rows(self) -> Iterator[Row]:
        """By way of a temporary file, so that memory stays bounded."""
        self._table.notes.add("the newest row comes first, so the file is read from its end")
        with tempfile.TemporaryFile() as spool:
            sizes = [
                spool.write(marshal.dumps(list(map(tuple, block))))
                for block in self._table.in_blocks(self._table.rows())
            ]
            end = sum(sizes)
            for size in reversed(sizes):
                end -= size
                spool.seek(end)
                yield from (Row(*row) for row in reversed(marshal.loads(spool.read(size))))

    def rows(self) -> Iterator[PlacedRow]:
        last: TimedRow | None = None
        while timed := (self._ahead.popleft() if self._ahead else next(self._source, None)):
            if last is None:
                if self._is_wrong_first(timed.moment):
                    self._table.bad_row(timed.row.line, "its time does not fit the rows after it")
                    continue
                self._origin = timed.moment.seconds
            else:
                timed = TimedRow(timed.row, self._clock.after(timed.moment, last.moment))
                if not self._is_kept(timed, last):
                    continue
            elapsed = round(timed.moment.seconds - self._origin, 6)
            if elapsed >= self._elapsed:
                self._step, self._elapsed, last = (elapsed - self._elapsed) or self._step, elapsed, timed
            self._remember(timed.row)
            yield PlacedRow(timed.row, self._elapsed, timed.moment)

    def _coming(self, last: Moment) -> list[float]:
        """The seconds from `last` to each of the next few rows."""
        self._ahead.extend(islice(self._source, _LONGEST_WRONG_RUN - len(self._ahead)))
        return [self._clock.after(each.moment, last).seconds - last.seconds for each in self._ahead]

    def _is_wrong_first(self, first: Moment) -> bool:
        coming = self._coming(first)
        if len(coming) < 2:
            return False
        if self._clock.wraps_at_midnight and min(coming) > DAY / 2:
            return True
        return max(coming) < -JITTER or min(coming) > max(_NO_PAUSE, _LONG_PAUSE * self._usual_step)

    def _is_kept(self, timed: TimedRow, last: TimedRow) -> bool:
        step = timed.moment.seconds - last.moment.seconds
        self._is_repeating = (step < 0 or self._is_repeating) and self._clock.is_dated and self._was_seen(timed.row)
        if self._is_repeating:
            self._table.notes.add_for_line(LEFT_OUT, f"line {timed.row.line} repeats an earlier row, and is left out")
            return False
        if step < -1e-6:
            return self._after_step_back(timed, last, -step)
        return step <= _UNUSUAL * self._usual_step or self._after_leap(timed.row, last.moment, step)

    def _after_leap(self, row: Row, last: Moment, leap: float) -> bool:
        """A pause in the log, or a wrong stamp from which the next rows come back."""
        coming, jitter = self._coming(last), self._jitter
        comes_back = any(0 < each < leap - jitter for each in coming)
        is_long = leap > max(_LONG_PAUSE * self._usual_step, HOUR)
        if comes_back or (is_long and not coming and leap > _NO_PAUSE):
            self._table.bad_row(row.line, f"the time leaps ahead by {leap:.6g} s in this row alone")
            return False
        if is_long:
            self._table.notes.add_for_line(
                "pauses are long", f"line {row.line} follows a pause of {format_duration(leap)}"
            )
        return True

    @property
    def _jitter(self) -> float:
        return min(JITTER, self._elapsed / 10)

    def _after_step_back(self, timed: TimedRow, last: TimedRow, back: float) -> bool:
        table, line = self._table, timed.row.line
        if back <= self._jitter:
            message = f"line {line}: the clock goes back {back:.3g} s; the rows keep their order"
            table.notes.add_for_line(_CLOCK_GOES_BACK, message)
            return True
        if self._resumes(last.moment, back):
            table.bad_row(line, f"the time goes back by {back:.6g} s, unlike in the rows around it")
            return False
        has_clock = self._clock.is_dated or self._clock.wraps_at_midnight
        if has_clock and abs(back + self._step - HOUR) <= max(self._step, 60):
            table.notes.add_for_line(
                _CLOCK_GOES_BACK, f"line {line}: the clock goes back an hour; elapsed time carries on"
            )
            self._origin -= HOUR if back < HOUR else back + self._step
        else:
            self._refuse_restart(timed.row, last.row, back)
            message = f"line {line}: the time goes back {back:.6g} s; elapsed time carries on"
            table.notes.add_for_line(_CLOCK_GOES_BACK, message)
            self._origin -= back + self._step
        return True

    def _resumes(self, last: Moment, back: float) -> bool:
        """Whether the time soon jumps back to where it was, or the file ends. A reset clock only walks there."""
        coming = self._coming(last)
        steps = pairwise([-back, *coming])
        return not coming or any(
            after > 0 and after - before > _UNUSUAL * self._usual_step for before, after in steps if before <= 0
        )

    def _refuse_restart(self, row: Row, last: Row, back: float) -> None:
        table, cause = self._table, f"the time goes back by {back:.6g} s"
        texts = [
            each for each in table.columns if each.kind == "text" and row.cell(each.index) and last.cell(each.index)
        ]
        changed = [each for each in texts if row.cell(each.index) != last.cell(each.index)]
        if changed and table.options.name_column != NO_NAME_COLUMN:
            name = table.columns.selector(changed[0])
            raise table.error(
                row.line,
                f"{cause}, where '{name}' changes. If that column names the sensor, give --name-column \"{name}\";"
                f" otherwise give --name-column {NO_NAME_COLUMN}",
            )
        if not table.options.skip_bad_rows:
            raise table.error(
                row.line,
                f"{cause} and stays there. If the rows are out of order, sort them by time. If the logger's clock was"
                " reset, --skip-bad-rows carries on from the row before",
            )

    def _remember(self, row: Row) -> None:
        self._seen.add(hash(tuple(row.cells)))
        if len(self._seen) >= _ROWS_REMEMBERED:
            self._seen, self._seen_before = set(), self._seen

    def _was_seen(self, row: Row) -> bool:
        """As when a logger's memory was saved twice into one file. A clock that was set back repeats no whole row."""
        key = hash(tuple(row.cells))
        return key in self._seen or key in self._seen_before

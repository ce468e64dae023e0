"""Logs whose times are wrong, in another order, or not there."""

import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st

from calc.errors import InputError
from tests.storage.importing.reading import BAD, START, stamp

PATTERNS = ["%Y-%m-%d %H:%M:%S", "%H:%M:%S", "%d.%m.%Y %H:%M"]


def rows_at(times, pattern=PATTERNS[0]):
    return ["time;T", *(f"{stamp(at, pattern)};{n}" for n, at in enumerate(times))]


@example(1, -632, "%H:%M:%S")
@given(st.integers(1, 10), st.integers(-1400, 1400), st.sampled_from(PATTERNS))
def test_one_wrong_stamp_costs_its_own_row_and_shifts_no_other(read_lines, wrong, minutes, pattern):
    assume(2 < abs(minutes) < 1400)
    rows = rows_at([60 * (n + minutes * (n == wrong)) for n in range(12)], pattern)
    with pytest.raises(InputError, match=f"line {wrong + 2}: the time.*--skip-bad-rows"):
        read_lines(*rows)
    read, kept = read_lines(*rows, skip_bad_rows=True), [n for n in range(12) if n != wrong]
    assert (read.values["T"], read.elapsed) == (kept, [60 * n for n in kept])


@pytest.mark.parametrize(
    ("times", "kept"),
    [
        ([900, 10, 20, 30, 40], [1, 2, 3, 4]),
        ([-7e8, 10, 20, 30, 40], [1, 2, 3, 4]),
        ([0, 10, 20, 30, -500], [0, 1, 2, 3]),
        ([0, 10, 20, 30, 7e8], [0, 1, 2, 3]),
        ([0, 10, 20, -7e8, -7e8 + 10, 50, 60], [0, 1, 2, 5, 6]),
        ([0, 10, 20, 3630, 3640, 50, 60], [0, 1, 2, 5, 6]),
        ([0, 10, 20, -3570, 40, 50], [0, 1, 2, 4, 5]),
    ],
    ids=["first late", "clock not set", "last early", "last late", "two early", "two late", "an hour early"],
)
def test_wrong_stamps_at_the_ends_or_in_a_short_run_are_left_out(read_lines, times, kept):
    read = read_lines(*rows_at(times), skip_bad_rows=True)
    assert (read.values["T"], read.elapsed) == (kept, [10 * (n - kept[0]) for n in kept])


def test_a_pause_is_kept_and_a_long_one_is_mentioned(read_lines):
    read = read_lines(*rows_at([0, 10, 20, 9000, 9010]))
    assert (read.elapsed, "line 5 follows a pause" in read.notes) == ([0, 10, 20, 9000, 9010], True)


def test_a_logger_that_restarts_carries_on_after_the_advice(read_lines):
    rows = ["millis,T", *(f"{1000 * (n % 4) * 10},{n}" for n in range(8))]
    with pytest.raises(InputError, match=r"line 6: the time goes back.*clock was reset, --skip-bad-rows"):
        read_lines(*rows)
    assert read_lines(*rows, skip_bad_rows=True).elapsed == [10 * n for n in range(8)]


def test_rows_that_were_saved_twice_count_once(read_lines):
    header, *rows = rows_at(range(0, 200, 10))
    assert read_lines(header, *rows[:15], *rows[3:]).values["T"] == list(range(20))


def test_a_log_with_its_newest_row_first_is_read_from_its_end(read_lines):
    header, *rows = rows_at(range(9000))
    read = read_lines(header, *reversed(rows), timezone="UTC")
    assert (read.values["T"], read.elapsed, read.start) == (list(range(9000)), list(range(9000)), START.timestamp())


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("24.03.14 23:59:55", "24.03.15 00:00:00"),
        ("03.04.24 11:59:55 odp.", "03.05.24 12:00:00 dop."),
        ("2024-03-14 10:00:00 CET", "2024-03-14 09:00:05 UTC"),
    ],
)
def test_dates_are_read_so_that_the_log_runs_on_smoothly(read_lines, first, second):
    assert read_lines("time;T", f"{first};1", f"{second};2").elapsed == [0, 5]


@pytest.mark.parametrize(
    ("rows", "options", "values"),
    [
        (["20.1", "20.4", "20.6"], {}, [[20.1, 20.4, 20.6]]),
        (["20.1,", "nan,", "20.0,"], {}, [[20.1, BAD, 20.0]]),
        (["20.1,5", "20.4,6", "20.6,7"], {}, [[20.1, 20.4, 20.6], [5, 6, 7]]),
        (["T1\tT2", "1\t5", "4\t6", "9\t7"], {}, [[1, 4, 9], [5, 6, 7]]),
        (["20,1", "20,4", "19,6"], {"decimal": ","}, [[20.1, 20.4, 19.6]]),
        (["Day;T", "2024-03-14;1", "2024-03-14;2", "2024-03-14;3"], {}, [[1, 2, 3]]),
    ],
)
def test_a_capture_without_times_asks_for_the_period(read_lines, rows, options, values):
    with pytest.raises(InputError, match="--period"):
        read_lines(*rows, **options)
    read = read_lines(*rows, period=0.5, **options)
    assert (list(read.values.values()), read.elapsed) == (values, [0, 0.5, 1])


def test_one_comma_in_each_line_is_not_guessed(read_lines):
    with pytest.raises(InputError, match="'20,1' could be one number or two"):
        read_lines("20,1", "20,4", period=1)
    assert list(read_lines("20,1", "20,4", period=1, separator=",").values.values()) == [[20, 20], [1, 4]]


def test_a_period_replaces_times_that_have_lost_their_seconds(read_lines):
    rows = rows_at(range(0, 200, 10), PATTERNS[2])
    assert "--period spaces them evenly" in read_lines(*rows).notes
    read = read_lines(*rows, period=10, timezone="UTC")
    assert (read.elapsed, read.start) == (list(range(0, 200, 10)), START.timestamp())

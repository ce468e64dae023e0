"""One run in several files."""

import pytest

from calc.errors import InputError
from tests.kit import write
from tests.storage.importing.reading import BAD, lines, read_log, stamp


@pytest.fixture
def read_files(tmp_path):
    def read(*files, **options):
        return read_log([write(tmp_path / f"{n}.csv", lines(*rows)) for n, rows in enumerate(files)], **options)

    return read


def part(numbers, header="time,T [degC]", time=lambda n: stamp(10 * n)):
    return [*filter(None, [header]), *(f"{time(n)},{n}" for n in numbers)]


@pytest.mark.parametrize(
    "time",
    [lambda n: stamp(10 * n), lambda n: 10 * n, lambda n: stamp(10 * n, "%H:%M:%S"), lambda n: 1_700_000_000 + 10 * n],
    ids=["dates", "elapsed", "time of day", "unix"],
)
def test_files_are_put_in_order_and_a_pause_between_them_is_kept(read_files, time):
    read = read_files(part([8, 9], time=time), part([0, 1, 2], time=time), part([3, 4], time=time))
    assert (read.values["T"], read.elapsed) == ([0, 1, 2, 3, 4, 8, 9], [0, 10, 20, 30, 40, 80, 90])


def test_times_of_day_run_on_through_midnight(read_files):
    files = (["time,T", "23:59:40,1", "23:59:50,2"], ["time,T", "00:00:00,3", "00:00:10,4"])
    assert read_files(*files).elapsed == [0, 10, 20, 30]


def test_files_that_each_count_from_zero_or_have_no_time_follow_one_another(read_files):
    read = read_files(["t,T", "0,1", "5,2"], ["t,T", "0,3", "5,4"])
    assert (read.values["T"], read.elapsed, "starts afresh" in read.notes) == ([1, 2, 3, 4], [0, 5, 10, 15], True)
    assert read_files(["T", "1", "2"], ["T", "3"], period=2).elapsed == [0, 2, 4]


def test_rows_in_two_files_count_once(read_files):
    read = read_files(part(range(6)), part(range(3, 9)), part([8, 9]))
    assert (read.values["T"], read.elapsed) == (list(range(10)), list(range(0, 100, 10)))


def test_columns_are_matched_by_name_and_brought_to_one_unit(read_files):
    read = read_files(["time,T [degC],p", f"{stamp(0)},20,1"], ["time,flow,T [°F]", f"{stamp(10)},4,212"])
    assert read.values == {"T": [20, pytest.approx(100)], "p": [1, BAD], "flow": [BAD, 4]}


def test_only_the_first_file_needs_a_header(read_files):
    assert read_files(part([0, 1]), part([2, 3], header=None)).values == {"T": [0, 1, 2, 3]}


@pytest.mark.parametrize("second_day", ["04/04/2024", "03/05/2024"])
def test_the_files_together_tell_day_from_month(read_files, second_day):
    assert read_files(["time,T", "03/04/2024 23:59:50,1"], ["time,T", f"{second_day} 00:00:00,2"]).elapsed == [0, 10]


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (
            ["time,T [degC]", f"{stamp(10)},7", f"{stamp(20)},7"],
            "other readings than an earlier file for the same time",
        ),
        (part([5, 6], header="time,U [V]"), "none of the columns"),
        (part([5, 6], header="time,T [V]"), "'T' is in V, but in another file in degC"),
        (part([5, 6], header="time,T"), "'T' is in no unit"),
        (part([5, 6], time=lambda n: n), "has none, so they are not one run"),
    ],
)
def test_files_of_different_runs_are_refused(read_files, second, cause):
    with pytest.raises(InputError, match=f"1.csv.*{cause}"):
        read_files(part(range(4)), second)

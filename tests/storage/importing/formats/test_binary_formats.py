"""TDMS files and old Excel workbooks."""

from datetime import datetime, time

import numpy as np
import pytest
import xlwt
from nptdms import ChannelObject, TdmsWriter

from calc.errors import InputError
from tests.kit import write
from tests.storage.importing.reading import BAD, START, read_log

BEGAN = np.datetime64("2024-03-14T10:30:00")


def tdms(path, *segments):
    with TdmsWriter(path) as writer:
        for channels in segments:
            writer.write_segment(channels)
    return path


def channel(name, values, group="Run", **properties):
    return ChannelObject(group, name, np.asarray(values), properties)


def test_a_waveform_gives_its_start_its_step_and_its_unit_through_all_segments(tmp_path):
    timing = {"wf_increment": 0.5, "wf_start_time": BEGAN, "unit_string": "Deg F"}
    path = tdms(
        tmp_path / "a.tdms",
        [channel("gain", [2.0], "Settings"), channel("Oil", np.float32([1.234, np.nan]), **timing)],
        [channel("Oil", np.float32([70.1]))],
    )
    read = read_log(path, timezone="Asia/Tokyo")
    assert (read.elapsed, read.start) == ([0, 0.5, 1], START.timestamp())
    assert (read.values, read.units) == ({"Oil": [1.234, BAD, 70.1]}, {"Oil": "Deg F"})
    assert read_log(path, sheet="Settings", period=1).values == {"gain": [2]}


@pytest.mark.parametrize("times", [BEGAN + np.array([0, 3], "timedelta64[s]"), [10.0, 13.0]], ids=["stamps", "seconds"])
def test_a_channel_of_times_wins_over_the_step(tmp_path, times):
    path = tdms(tmp_path / "a.tdms", [channel("Time", times), channel("Oil", [70, 71], wf_increment=1.0)])
    assert read_log(path).elapsed == [0, 3]


def test_channels_with_different_rates_keep_their_own_times(tmp_path):
    channels = [channel("fast", [1, 2, 3, 4], wf_increment=1.0), channel("slow", [7, 8], wf_increment=2.0)]
    assert read_log(tdms(tmp_path / "a.tdms", channels)).values == {"fast": [1, 2, 3, 4], "slow": [7, 7, 8, 8]}


def test_a_tdms_file_that_is_cut_off_or_has_no_times_reads_after_the_advice(tmp_path):
    path = tdms(tmp_path / "a.tdms", [channel("Oil", [1.0, 2.0])], [channel("Oil", [3.0, 4.0])])
    with pytest.raises(InputError, match="--period"):
        read_log(path)
    write(path, path.read_bytes()[:-4])
    with pytest.raises(InputError, match="cut off; --skip-bad-rows"):
        read_log(path, period=1)
    assert read_log(path, period=1, skip_bad_rows=True).values == {"Oil": [1, 2, 3]}


def test_an_old_workbook_gives_its_dates_times_and_errors(tmp_path):
    book = xlwt.Workbook()
    book.add_sheet("Cover").write(0, 0, "Run 4")
    sheet = book.add_sheet("Data")
    for place, name in enumerate(["Date", "Time", "Oil (°C)"]):
        sheet.write(0, place, name)
    for row, value in enumerate([1.234, None, 72], 1):
        sheet.write(row, 0, datetime(2024, 3, 14), xlwt.easyxf(num_format_str="D.M.YYYY"))
        sheet.write(row, 1, time(10, 30, row - 1), xlwt.easyxf(num_format_str="hh:mm:ss"))
        if value is None:
            sheet.row(row).set_cell_error(2, "#DIV/0!")
        else:
            sheet.write(row, 2, value)
    book.save(tmp_path / "a.xls")
    read = read_log(tmp_path / "a.xls", timezone="UTC")
    assert (read.elapsed, read.start, read.values) == ([0, 1, 2], START.timestamp(), {"Oil": [1.234, BAD, 72]})


@pytest.mark.parametrize(
    ("magic", "cause"), [(b"TDSm", "TDMS|is empty|cut off"), (b"\xd0\xcf\x11\xe0", "damaged or locked")]
)
def test_a_damaged_binary_file_is_refused(tmp_path, magic, cause):
    with pytest.raises(InputError, match=f"broken.*({cause})"):
        read_log(write(tmp_path / "broken", magic + bytes(range(200))))

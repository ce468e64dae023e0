"""Other loggers' files. Each is written here, in that logger's layout, with invented values."""

import math
from contextlib import suppress
from datetime import UTC, date, datetime, time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from calc.errors import InputError
from calc.scans import Scans
from storage.importing.log import Log
from storage.importing.options import ReadOptions
from tests.kit import write

BAD = pytest.approx(math.nan, nan_ok=True)
START = datetime(2024, 3, 14, 10, 30, tzinfo=UTC).timestamp()


def read(path, name, **options):
    log = Log(path, ReadOptions(**{"timezone": "UTC", **options}))
    column = log.columns.find(name)
    scans = Scans.join(list(log.scans([column])))
    return scans, column, log.notes


CARD = "".join(f"{number},probe {number},Temp (Type K),None,C,1,0,False,1,0\n" for number in range(101, 161))
BENCHLINK = (
    f"Name:,Run 4\nAcquisition Date:,3/14/2024 10:30:00 AM\nTotal Channels:,60\n"
    f"Channel,Name,Function,Range,Resolution\n{CARD}"
    "Scan  Control:,Start Action:,Immediately\nScan,Time,"
    + ",".join(f"{n} <probe {n}> (C),Alarm {n}" for n in range(101, 161))
    + "\n"
    + "".join(
        f"{n + 1},3/14/2024 10:30:0{2 * n}:000,{value},0" + ",20.5,0" * 59 + "\n"
        for n, value in enumerate(("71.5", "+9.9E+37", "71.25"))
    )
)
LABVIEW = "LabVIEW Measurement\t\nDecimal_Separator\t,\nX_Columns\t{}\n"
LABVIEW += "Date\t2024/03/14\nTime\t10:30:00,0\n***End_of_Header***\t\n"
SEGMENT = "\nChannels\t1\nDate\t2024/03/14\nTime\t10:30:0{},0\nY_Unit_Label\t°C\n"
SEGMENT += "Delta_X\t2,000\n***End_of_Header***\nX_Value\tÖl\tComment\n"
LOGGERS = {
    "BenchLink by number": (BENCHLINK, "utf-16", "101", "C"),
    "BenchLink by name": (BENCHLINK.replace(",", "\t"), "utf-16", "Probe 101", "C"),
    "Graphtec": (
        'モデル,"GL240"\n開始時刻,2024-03-14,10:30:00\n測定値\n番号,日付/時間,ms,CH1,Alarm1\nNO.,Time,ms,"ﾟC","A1"\n'
        "1,2024-03-14 10:30:00,0,+ 71.5,LL\n2,2024-03-14 10:30:02,0,+++++++,LL\n3,2024-03-14 10:30:04,0,+ 71.25,LL\n",
        "cp932",
        "CH1",
        "ﾟC",
    ),
    "TOA5": (
        '"TOA5","a","CR6"\n"TIMESTAMP","RECORD","Oil(1)","Oil(2)"\n"TS","RN","Deg C","Deg C"\n"","","Smp","Smp"\n'
        '"2024-03-14 10:30:00",0,1,71.5\n"2024-03-14 10:30:02",1,1,-7999\n"2024-03-14 10:30:04",2,1,71.25\n',
        "ascii",
        "Oil(2)",
        "Deg C",
    ),
    "PicoLog": (
        f'"","Oil Last (C)"\n"{START:.0f}","71.5"\n"{START + 2:.0f}",""\n"{START + 4:.0f}","71.25"\n',
        "ascii",
        "oil last",
        "C",
    ),
    "LabVIEW": (
        LABVIEW.format("One") + SEGMENT.format(0) + "0,000\t71,500\n2,000\tNaN\tnote\n4,000\t71,250\n",
        "cp1252",
        "öl",
        "°C",
    ),
    "LabVIEW in segments": (
        LABVIEW.format("No") + SEGMENT.format(0) + "\t71,500\n\tNaN\n" + SEGMENT.format(4) + "\t71,250\n",
        "cp1252",
        "Öl",
        "°C",
    ),
    "LabVIEW counting afresh": (
        LABVIEW.format("One") + SEGMENT.format(0) + "0\t71,5\n2\tNaN\n" + SEGMENT.format(4) + "0\t71,25\n",
        "cp1252",
        "Öl",
        "°C",
    ),
    "Czech Excel": (
        "Zkouška č. 2;;\r\n;;\r\nDatum;Čas;Průměr oleje [°C]\r\n"
        "14. 3. 2024;10:30:00;71,5\r\n;;\r\n14. 3. 2024;10:30:02;#N/A\r\n"
        "14. 3. 2024;10:30:04;71,25\r\nPrůměr;;71,4\r\n",
        "cp1250",
        "průměr oleje",
        "°C",
    ),
    "home-made": (
        "14/03/2024 10:30:00\nZeit X X Oil\n0,0 \t1\t2\t71,5\n2,0 \t1\t2\tovf\n4,0 \t1\t2\t71,25",
        "ascii",
        "Oil",
        None,
    ),
    "blanks": (
        "# date time Oil [F]\n2024-03-14 10:30:00   71.5\n2024-03-14 10:30:02    nan\n2024-03-14 10:30:04  71.25\n",
        "ascii",
        "oil",
        "F",
    ),
    "unit row": (
        "sep=;\ntime;Oil\n;°F\n2024-03-14T11:30:00+01:00;71.5\n2024-03-14T10:30:02Z;OL\n2024-03-14T10:30:04Z;71.25\n",
        "utf-8-sig",
        "Oil",
        "°F",
    ),
}


@pytest.mark.parametrize("logger", LOGGERS)
def test_each_logger_is_recognised_without_flags(tmp_path, logger):
    text, encoding, name, unit = LOGGERS[logger]
    scans, column, _ = read(write(tmp_path / "log", text, encoding), name)
    assert (scans.values.ravel().tolist(), column.unit) == ([71.5, BAD, 71.25], unit)
    assert (scans.elapsed.tolist(), scans.wall[-1]) == ([0, 2, 4], START + 4)


def test_a_workbook_is_read_from_its_first_sheet_with_numbers(tmp_path):
    book = Workbook()
    book.active.append(["Cover page"])
    sheet = book.create_sheet("Data")
    for row in (
        ["Title"],
        [],
        ["Date", "Time", "Oil (°C)"],
        [date(2024, 3, 14), time(23, 59, 59), 1.234],
        [date(2024, 3, 15), time(0, 0, 1), "1,5"],
    ):
        sheet.append(row)
    book.save(tmp_path / "log.xlsx")
    scans, _, _ = read(tmp_path / "log.xlsx", "oil")
    assert (scans.elapsed.tolist(), scans.values.ravel().tolist()) == ([0, 2], [1.234, 1.5])


@pytest.mark.parametrize(
    ("header", "times", "elapsed"),
    [
        ("time", ["23:59:58", "00:00:03"], 5),
        ("time", ["14 Mar 2024 11:59:58 PM", "15 Mar 2024 12:00:03 AM"], 5),
        ("time", ["March 14, 2024 10:30", "March 14, 2024 10:31"], 60),
        ("time", ["20240314T103000", "20240314T103005"], 5),
        ("time", ["03/04/2024 23:59:58", "04/04/2024 00:00:03"], 5),
        ("time", ["03/04/2024 23:59:58", "03/05/2024 00:00:03"], 5),
        ("t/min", [0, 1.5], 90),
        ("Time (hrs)", [0, 2], 7200),
        ("time_ms", [100, 600], 0.5),
        ("timestamp", [1710412200000, 1710412205000], 5),
        ("Date", [45365.4375, 45365.4375 + 1 / 1440], 60),
        ("elapsed", ["25:00:00", "25:00:07.5"], 7.5),
    ],
)
def test_each_spelling_of_time_gives_the_elapsed_seconds(tmp_path, header, times, elapsed):
    path = write(tmp_path / "log.csv", f"{header};T\n" + "".join(f"{each};20.5\n" for each in times))
    assert read(path, "T")[0].elapsed.tolist() == [0, elapsed]


@pytest.mark.parametrize("zone", ["UTC", "Europe/Prague"])
def test_elapsed_time_runs_on_through_the_autumn_clock_change(tmp_path, zone):
    clock = [f"{hour:02}:{minute:02}" for hour in (1, 2, 2, 3) for minute in range(0, 60, 10)]
    scans, _, _ = read(
        write(tmp_path / "log.csv", "time,T\n" + "".join(f"2024-10-27 {each},{n}\n" for n, each in enumerate(clock))),
        "T",
        timezone=zone,
    )
    assert scans.elapsed.tolist() == [600 * n for n in range(24)]
    assert scans.values.ravel().tolist() == list(range(24))


def test_a_swappable_date_reads_on_with_a_warning(tmp_path):
    path = write(tmp_path / "log.csv", "time,T\n03/04/2024 10:00:00,1\n03/04/2024 10:00:01,2\n")
    assert "could be swapped" in read(path, "T")[2][0]
    assert datetime.fromtimestamp(read(path, "T", date_order="dmy")[0].wall[0], UTC).month == 4


@pytest.mark.parametrize(
    ("content", "cause", "way_on"),
    [
        ("", "is empty", None),
        (bytes(range(256)) * 9, "binary", None),
        ("time,T\n", "no rows of numbers", None),
        (b"PK\3\4broken", "not a whole xlsx", None),
        ('{"samples": [1, 2]}', "is JSON", None),
        ("time,T\n0," + "1" * 1_100_000, "longer than", None),
        ("time,T,U\n0,1,2\n1,1,2\n2,1", "line 4: the file is cut off", {"skip_bad_rows": True}),
        ("time,T\n0,1.5\n1,1,5\n2,1.5\n", "line 3: has 3 cells", {"skip_bad_rows": True}),
        ("time,T\n0,1\n100,1\n50,1\n", "line 4: the time goes back", {"skip_bad_rows": True}),
        ("time,T\n10:00:00,1\n10:0x:01,1\n10:00:02,1\n", "line 3: its time cannot be read", {"skip_bad_rows": True}),
        ("time\tT\n0\t1,234\n1\t1,250\n", "line 2, column 'T': '1,234' could", {"decimal": ","}),
        ("time,T\n03/04/2024 10:00,1\n05/04/2024 10:00,1\n", "day and month", {"date_order": "dmy"}),
        ("time,T\n00:00,1\n00:01,1\n", "hours or minutes", {"time_format": "%M:%S"}),
        (
            "Date,Time,T\n20240314,103000,1\n20240314,103001,1\n",
            "several columns",
            {"time_column": "Date+Time", "time_format": "%Y%m%d %H%M%S"},
        ),
        ("time,T (C)\n0,1\n1,1\ntime,T (F)\n2,1\n", "line 4: a second header", None),
        ("time,T,T\n0,1,2\n", "2 columns are called 'T'", None),
        ("U (V),T\n5,1\n4,1\n", "no column holds the time", None),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, content, cause, way_on):
    path = write(tmp_path / "log.csv", content)
    with pytest.raises(InputError, match=f"log.csv.*{cause}"):
        read(path, "T")
    if way_on:
        assert len(read(path, "T", **way_on)[0]) >= 2


def test_a_stray_byte_spoils_one_cell_only(tmp_path):
    (tmp_path / "log.csv").write_bytes("t,T1 [°C]\n0,20.5\n1,2?.5\n2,22.5\n3,23.5\n".encode().replace(b"?", b"\xff"))
    scans, column, _ = read(tmp_path / "log.csv", "T1")
    assert (column.header, scans.values[:, 0].tolist()) == ("T1 [°C]", [20.5, BAD, 22.5, 23.5])


def test_each_spelling_of_a_negative_number_keeps_its_sign(tmp_path):
    scans, _, _ = read(write(tmp_path / "log.csv", "t,T1\n0,−1.5\n1,(1.5)\n2,1.5-\n3,－１.５\n"), "T1")
    assert scans.values[:, 0].tolist() == [-1.5] * 4


def test_a_short_row_cannot_shift_its_columns(tmp_path):
    rows = [f"{n},1,2" for n in range(20)]
    rows[5] = "5,2"
    assert np.isnan(
        read(write(tmp_path / "log.csv", "time,T,U\n" + "\n".join(rows)), "T")[0].values
    ).ravel().tolist() == [n == 5 for n in range(20)]


@given(
    st.lists(st.integers(-(10**7), 10**7), min_size=2, max_size=20),
    st.sampled_from([",.", ";,", ";.", "\t,", "\t.", " ."]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1250"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["", "Měření 7\n\n"]),
)
def test_any_usual_dialect_reads_the_same(tmp_path, hundredths, marks, encoding, line_end, title):
    rows = [
        ["time", "Teplota[°C]"],
        *([str(n), f"{each / 100:.2f}".replace(".", marks[1])] for n, each in enumerate(hundredths)),
    ]
    text = title + "".join(marks[0].join(row) + "\n" for row in rows)
    scans, column, _ = read(write(tmp_path / "log.csv", text.replace("\n", line_end), encoding), "teplota")
    assert (scans.values.ravel().tolist(), column.unit) == ([each / 100 for each in hundredths], "°C")


@settings(max_examples=400)
@given(
    st.sampled_from([text for text, *_ in LOGGERS.values() if len(text) < 1000]),
    st.integers(0, 300),
    st.integers(0, 40),
    st.text('0,.;:\t"\n e-/T', max_size=4),
)
def test_a_damaged_file_is_read_or_refused(tmp_path, text, place, cut, inserted):
    with suppress(InputError):
        log = Log(write(tmp_path / "log", text[:place] + inserted + text[place + cut :]), ReadOptions())
        assert (np.diff(Scans.join(list(log.scans(log.channels))).elapsed) >= 0).all()

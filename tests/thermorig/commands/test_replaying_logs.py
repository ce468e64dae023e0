"""`replay` and `init --from` on other loggers' files, as a user runs them."""

import csv
import io
import re
import shlex
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.kit import write
from tests.storage.importing.reading import lines, stamp

RANDOM = np.random.default_rng(3)


def replay(cli, *arguments, db="new.db"):
    outcome = cli("replay", *arguments, "--headless", "--db", db)
    assert outcome.code == 0, outcome.err
    return outcome


def samples(cli):
    """Elapsed time and the channels, row by row."""
    return [
        [float(cell) for cell in row[1:]]
        for row in list(csv.reader(io.StringIO(cli("export", "new.db", "samples").out)))[1:]
    ]


def means(cli):
    points = cli("export", "new.db", "points", "--format", "json").json["points"]
    return [{name: each["value"] for name, each in point["inputs"].items()} for point in points]


@pytest.mark.parametrize(
    ("rows", "flags", "advice"),
    [
        (["7", "9", "8"], [], r'--period "1 s"'),
        (["T", "7,0", "9,0", "8,0"], ["--period", "1"], r"--decimal ,"),
        (["t,T", "0,7", "1,9", "-900,5", "2,8"], [], r"--skip-bad-rows"),
        (["t (ticks),T", "0,7", "1000,9", "2000,8"], [], r"--time-format ms"),
        (
            ["Date;Time;T", "14.03.2024;10.30.00;7", "14.03.2024;10.30.01;9", "14.03.2024;10.30.02;8"],
            [],
            r"--time-column.*%S\"",
        ),
    ],
)
def test_the_flags_that_a_refusal_suggests_give_the_right_reading(cli, rows, flags, advice):
    log = write(Path("log.csv"), lines(*rows))
    refusal = cli("replay", log, "--headless", *flags)
    assert refusal.code == 2
    replay(cli, log, *flags, *shlex.split(re.search(advice, refusal.err)[0]))
    assert samples(cli) == [[0, 7], [1, 9], [2, 8]]


def test_the_names_that_a_refusal_suggests_find_their_columns(cli):
    log = write(Path("log.csv"), "t,X (odd),X (odd)\n0,1,2\n")
    second = re.findall(r'"(.*?)"', cli("replay", log, "--headless", "--channel", "X").err)[1]
    rig = write(Path("rig.toml"), f'channels.T = {{ unit = "degC", column = "{second}" }}')
    key = re.search(r"set (column = .*)", cli("replay", log, "--headless", "--rig", rig).err)[1]
    replay(cli, log, "--rig", write(rig, f'channels.T = {{ unit = "degC", {key} }}'))
    assert samples(cli) == [[0, 2]]


def test_a_unit_in_the_middle_of_a_header_is_converted(cli):
    log = write(Path("log.csv"), 't,"Oil, °F (LGR S/N: 5)"\n0,212\n')
    replay(cli, log, "--rig", write(Path("rig.toml"), 'channels.oil = { unit = "degC" }'))
    assert samples(cli) == [[0, pytest.approx(100)]]


@pytest.mark.parametrize("counter", ["Scan Number", "Cellar"])
def test_a_row_counter_never_holds_the_point_back(cli, counter):
    rows = (f"{n + 1},{stamp(10 * n)},{40 + RANDOM.normal(0, 0.01):.2f}" for n in range(24))
    replay(cli, write(Path("log.csv"), lines(f"{counter},Time,Oil (°C)", *rows)), "--window", "60 s")
    assert means(cli) == [{"Oil": pytest.approx(40, abs=0.02)}]


def test_sensors_that_report_only_changes_give_a_point_while_they_are_silent(cli):
    oil = [(10 * n, round(70 - 30 * 0.7**n, 1)) for n in range(18)] + [(1500, 69.9)]
    rows = [f"sensor.oil,{value},{stamp(at)}" for at, value in oil] + [f"sensor.air,20.5,{stamp(3)}"]
    replay(cli, write(Path("history.csv"), lines("entity_id,state,last_changed", *rows)), "--window", "60 s")
    assert means(cli)[-1] == pytest.approx({"sensor.oil": 69.9, "sensor.air": 20.5}, abs=0.1)


def test_a_replay_counts_its_bad_samples_by_reason(cli):
    oil = [*(f"{98 + RANDOM.normal(0, 0.3):.3f}" for _ in range(60)), *["100.000"] * 40, "98.1", "97.6"]
    air = ["BURNOUT", "", "", *["20"] * 99]
    log = write(
        Path("log.csv"), lines("t,oil,air", *(f"{n},{a},{b}" for n, (a, b) in enumerate(zip(oil, air, strict=True))))
    )
    told = replay(cli, log).out
    stuck = sum(row[2] == "" for row in csv.reader(io.StringIO(cli("export", "new.db", "samples").out)))
    assert 16 < stuck < 40
    assert f"{stuck + 3} of 204 samples were marked bad" in told
    for word, where in (("missing", "2 of air"), ("open", "1 of air"), ("stuck", f"{stuck} of oil")):
        assert re.search(rf"\d+ {word} \(.*\): {where}\n", told)
    assert "No sample was marked bad" in replay(cli, write(log, "t,T\n0,1\n")).out


def test_a_run_in_several_files_starts_a_rig_file_and_replays(cli):
    parts = [
        write(Path(f"{name}.csv"), f"time,T\n{stamp(n)},{n}\n{stamp(n + 1)},{n + 1}\n")
        for name, n in (("a", 2), ("b", 0))
    ]
    assert "give --from before each" in cli("init", "--from", *parts).err
    assert cli("init", "--from", parts[0], "--from", parts[1], "rig.toml").code == 0
    replay(cli, *parts, "--rig", "rig.toml")
    assert samples(cli) == [[n, n] for n in range(4)]
    assert "replayed alone" in cli("replay", parts[0], "new.db", "--headless").err


def test_the_rig_file_of_init_remembers_the_flags_that_its_log_needs(cli):
    log = write(Path("log.txt"), "a\tb\n1,234\t5\n1,250\t5\n")
    assert cli("init", "--from", log, "rig.toml", "--period", "2 s", "--decimal", ",", "--separator", "\t").code == 0
    assert 'adds --separator "\\t" --decimal "," --period "2.0 s"' in replay(cli, log, "--rig", "rig.toml").err
    assert samples(cli) == [[0, 1.234, 5], [2, 1.25, 5]]
    replay(cli, log, "--rig", "rig.toml", "--period", "7")
    assert samples(cli)[1][0] == 7


def test_init_writes_nothing_for_a_log_that_fails_after_the_part_that_it_surveys(cli, monkeypatch):
    monkeypatch.setattr("daq.setup.starter_rig.MAX_SURVEYED_VALUES", 10)
    log = write(Path("log.csv"), lines("t,T,U", *(f"{n},1,2" for n in range(9000))) + "9000,1")
    assert (cli("init", "--from", log, "rig.toml").code, Path("rig.toml").exists()) == (2, False)


NAMES = st.sampled_from(
    ["T", "t", "T 1", "T_1", "T#1", "X_3", "X", "", "Öl", "流量", "a\\b", "a\x7f", "#3", "column 3", "0001", "½"]
)
UNITS = st.sampled_from(
    ["", " [°F]", " (odd)", " [%]", " [-]", " [mK]", " [delta_K]", " (°C) x", " [", " [1]", " [s]", " [kWh]"]
)
VALUES = st.sampled_from(
    [[0, 0, 0], [1, 2, 3], [1e-300, 2e-300, 0], [1e30, -1e30, 5], ["", "", ""], [20.1, "nan", 20.2]]
)


@settings(max_examples=80)
@given(st.lists(st.tuples(NAMES, UNITS, VALUES), min_size=1, max_size=5))
@example([("X", "", [1, 1, 1]), ("X_3", "", [2, 2, 2]), ("X", " (odd)", [3, 3, 3])])
def test_a_rig_file_that_init_writes_replays_each_column(cli, columns):
    folder = Path(tempfile.mkdtemp(dir="."))
    header = ",".join(["time", *(name + unit for name, unit, _ in columns), "last"])
    rows = (",".join([stamp(n), *(str(values[n % 3]) for _, _, values in columns), "5"]) for n in range(12))
    log = write(folder / "log.csv", lines(header, *rows))
    made = cli("init", "--from", log, folder / "rig.toml")
    assert made.code == 0, made.err
    replay(cli, log, "--rig", folder / "rig.toml", db=folder / "new.db")
    first = next(csv.reader(cli("export", folder / "new.db", "samples", "--raw").out.splitlines()[1:]))
    expected = [values[0] for name, unit, values in columns if (name + unit).strip() or values[0] != ""]
    assert [cell and float(cell) for cell in first[2:]] == [*expected, 5]


def test_a_channel_without_a_unit_takes_a_column_with_one_inside_its_header_as_it_is(cli):
    log = write(Path("log.csv"), "t,Oil (°F) left,RH (%) c:1\n0,212,40\n")
    rig = 'channels.oil = { column = "Oil (°F) left" }\nchannels.rh = { column = "RH (%) c:1", unit = "" }'
    assert "as they are" in replay(cli, log, "--rig", write(Path("rig.toml"), rig)).err
    assert samples(cli) == [[0, 212, 40]]


def test_the_advice_on_a_header_with_a_factor_leads_to_the_right_reading(cli):
    log = write(Path("log.csv"), lines("time [s],T (0.1 °C)", "0,600", "1,605"))
    refusal = cli("replay", log, "--rig", write(Path("a.toml"), 'channels.T = { unit = "degC" }'), "--headless").err
    advice = re.search(r"sensor = \{.*\}", refusal)[0]
    replay(cli, log, "--rig", write(Path("a.toml"), f'channels.T = {{ unit = "degC", {advice} }}'))
    rows = csv.DictReader(io.StringIO(cli("export", "new.db", "samples").out))
    assert [float(row["T [degC]"]) for row in rows] == [60, 60.5]

"""The manual's snippets are run."""

import re
import runpy
from pathlib import Path

import pytest

from calc.formulas.parser import FUNCTIONS
from daq.drivers import driver_class
from daq.loading import parse_rig
from tests.daq.scripted import read_once
from tests.kit import ROOT, record, write
from tests.programs import find_program
from thermorig import __all__ as public
from thermorig.cli import cli as commands
from thermorig.commands.theory import markdown_catalogue

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def text_of(page):
    return (DOCS / page).read_text(encoding="utf-8")


def snippets(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)


RIGS = [
    (page.stem, each) for page in PAGES if page.stem not in ("design", "own-rig") for each in snippets(page, "toml")
]


@pytest.mark.parametrize(("page", "rig"), RIGS, ids=[page for page, _ in RIGS])
def test_each_rig_snippet_checks_out(cli, page, rig):
    if page == "mqtt":
        find_program("mosquitto")
    assert cli("check", write(Path("rig.toml"), rig), "--simulate", "--json", "--wait", 60).json["ok"]


def test_the_steps_of_the_own_rig_make_one_file(cli):
    cli("example", "boiling-rod", "--save")
    rig = write(Path("rod.toml"), "\n".join(snippets("own-rig.md", "toml")))
    reduced = cli("reduce", rig, "boiling-rod.csv", "--json").json
    seventh = reduced["points"][6]["results"]
    assert (seventh["flux"]["value"], seventh["superheat"]["value"]) == pytest.approx((79.3, 4.1), abs=0.05)
    assert reduced["fits"][0]["derived"]["at"]["unit"] == "kW/m2"


def test_the_properties_example(tmp_path):
    found = runpy.run_path(write(tmp_path / "example.py", snippets("python.md", "python")[1]))
    assert (found["pr"], found["h"]) == pytest.approx((4.34, 399e3), rel=2e-3)


def test_the_design_snippet(cli):
    design = write(Path("design.toml"), snippets("design.md", "toml")[0])
    assert cli("design", design, "--json").json["results"]["length"]["value"] == pytest.approx(104.5, rel=0.005)


def test_the_notebook_example(cli, demo_db, capsys):
    demo_db.rename("thermorig-demo.db")
    runpy.run_path(write(Path("example.py"), snippets("python.md", "python")[0]))
    assert re.findall(r"run (\d): k = \d\d\.\d ± ", capsys.readouterr().out) == list("12345")


async def test_a_third_partys_driver_and_its_absence_later(tmp_path, monkeypatch, cli):
    write(tmp_path / "my_package.py", snippets("architecture.md", "python")[0])
    (about := tmp_path / "my_package-1.dist-info").mkdir()
    write(about / "METADATA", "Metadata-Version: 2.1\nName: my_package\nVersion: 1\n")
    write(about / "entry_points.txt", "[thermorig.drivers]\nprobe = my_package:ProbeDriver\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert await read_once(
        {b"ALL?\n": b"1.5,2.5\n"}, 'driver = "probe"; timeout = "9 s"', "input = 1", "input = 0"
    ) == [2.5, 1.5]
    rig = parse_rig('devices.d = { driver = "probe", url = "COM3" }\nchannels.T = { device = "d", input = 0 }')
    record(tmp_path / "a.db", [7.0], rig)
    (about / "entry_points.txt").unlink()
    driver_class.cache_clear()
    assert cli("export", "a.db", "samples").out.endswith(",7.0\n")


def test_the_manual_is_complete():
    assert markdown_catalogue() in text_of("correlations.md")
    assert [name for name in commands.commands if f"`{name}" not in text_of("commands.md")] == []
    assert [name for name in FUNCTIONS if f"`{name}" not in text_of("formulas.md")] == []
    assert [name for name in public if f"`{name}" not in text_of("python.md")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            assert anchor in [
                re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
                for title in re.findall(r"^#+ (.*)", text_of(path), re.MULTILINE)
            ]

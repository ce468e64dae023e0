import csv
from pathlib import Path

import pytest

from tests.kit import ROOT


def test_the_real_runs_give_what_a_separate_calculation_gave(cli):
    points = cli("example", "boiling-rod", "--json").json["points"]
    rows = list(csv.reader(Path(ROOT, "tests/reference/boiling_rod_calculated.csv").read_text().splitlines()))[1:]
    assert len(points) == len(rows) == 11
    for point, row in zip(points, rows, strict=True):
        flux, surface, saturation, superheat = point["results"].values()
        assert [flux["value"], flux["u"]] == pytest.approx(list(map(float, row[1:3])), abs=1.5)
        kelvins = [surface["value"], surface["u"], saturation["value"], superheat["value"]]
        assert kelvins == pytest.approx(list(map(float, row[3:])), abs=0.002)
        assert point["warnings"] == []

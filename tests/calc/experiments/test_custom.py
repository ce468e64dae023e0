import pytest

from daq.loading import parse_rig
from daq.session.means_to_point import reduce_point
from tests.calc.experiments.runs import means_of


@pytest.mark.parametrize(
    ("formula", "unit", "value"),
    [
        ("B - A", "K", 10),
        ("B - A", "degF", 18),
        ("mean(A, B)", "K", 298.15),
        ("A + D", "degF", 77),
        ("2 * D", "K", 10),
        ("100 * (B - A)", "kW", 1),
    ],
)
def test_a_custom_result_knows_a_temperature_from_a_difference(formula, unit, value):
    rig = parse_rig(
        'channels = { A = { unit = "degF" }, B = { unit = "K" }, D = { unit = "delta_K" } }\n'
        '[experiments.e]\nkind = "custom"\ninputs = ["A", "B", "D"]\n'
        f'results.r = {{ formula = "{formula}", unit = "{unit}" }}'
    )
    reduced = reduce_point(rig, rig.experiments["e"], means_of({"A": 68, "B": 303.15, "D": 5}), {}, id="1", run="1")
    assert reduced.results["r"].value == pytest.approx(value)

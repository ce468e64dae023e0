import numpy as np
import pytest

from tests.calc.sensors.converting import convert


@pytest.mark.parametrize(
    ("unit", "keys", "reference", "factor"),
    [
        ("L/min", {"density": "800 kg/m3"}, None, np.sqrt(7100 * 1000 / (6900 * 800))),
        ("kg/h", {"density": "800 kg/m3"}, None, np.sqrt(7100 * 800 / (6900 * 1000))),
        ("L/min", {"temperature": "T"}, 80, np.sqrt((7900 - 971.8) * 1000 / (6900 * 971.8))),
    ],
)
def test_the_flow_is_corrected_for_the_fluids_density(unit, keys, reference, factor):
    found = convert(
        "rotameter", "div", unit, [50], reference, table=[[0, 0], [100, 10]], calibration_density="1000 kg/m3", **keys
    )
    assert found == pytest.approx([5 * factor], rel=1e-4)

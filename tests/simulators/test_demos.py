"""Each demo runs through the real drivers, and the reductions must recover the plant's own laws."""

import numpy as np
import pytest

from simulators.plants.exchangers import FOULING_RATE, CoolerPlant, DoublePipePlant
from simulators.plants.films import FallingFilmPlant, HydrodynamicsPlant
from simulators.plants.insulation import InsulationPlant
from tests.kit import TEMPLATES, template, write
from thermorig import open_database


def results_of(path):
    with open_database(path) as database:
        return database.results()


def demo(cli, name):
    assert cli("demo", name, "--headless", "--speed", "max", "--db", "demo.db").code == 0
    return results_of("demo.db")


def test_double_pipe(demo_db):
    results = results_of(demo_db)
    *exchanger, insulation = results.points
    assert [(each.experiment, each.status, each.simulated) for each in exchanger] == [
        ("exchanger", "accepted", True)
    ] * 5
    conductivity = insulation.results["conductivity"]
    assert abs(conductivity.value - InsulationPlant.CONDUCTIVITY) < conductivity.u
    water = template("double-pipe").experiments["exchanger"].reduction.settings.hot
    for point in exchanger:
        resistance = np.log(1.2) / 760
        for side, ends, constant, ratio in (
            ("hot", ("T4", "T5"), DoublePipePlant.TUBE_CONSTANT, 1),
            ("cold", ("T6", "T7"), DoublePipePlant.ANNULUS_CONSTANT, 12 / 8),
        ):
            fluid = water.at(np.mean([point.inputs[each].value for each in ends]))
            resistance += 1 / (
                constant * point.results[f"re_{side}"].value ** 0.8 * fluid.prandtl**0.35 * fluid.conductivity * ratio
            )
        assert abs(point.results["k_length"].value - np.pi / resistance) < point.results["k_length"].u
    assert [fit.name for fit in results.fits] == ["k against cold Re", "Wilson plot"]
    assert results.fits[1].derived["alpha_hot"].value == pytest.approx(
        0.0235 * 15_800**0.8 * 3.45**0.35 * 64.2, rel=0.03
    )


def test_finned_crossflow(cli):
    fit = next(each for each in demo(cli, "finned-crossflow").fits if each.y == "nu_air")
    assert (fit.points, fit.coefficient.value, fit.exponents["re_air"].value) == (
        7,
        pytest.approx(CoolerPlant.CONSTANT, rel=0.02),
        pytest.approx(CoolerPlant.EXPONENT, abs=0.003),
    )


def test_falling_film(cli):
    constants = {
        fit.group: fit.coefficient.value for fit in demo(cli, "falling-film").fits if fit.y == "nu" and fit.points == 3
    }
    assert constants == pytest.approx(
        dict(zip(FallingFilmPlant.ANGLES, FallingFilmPlant.CONSTANTS, strict=True)), rel=0.005
    )


def test_typed_in_and_custom_rigs(cli):
    thinning = [1 / (1 + each.results["thickness_deviation"].value) for each in demo(cli, "film-hydrodynamics").points]
    assert thinning == pytest.approx([HydrodynamicsPlant.THINNING] * 6, rel=0.02)
    assert [each.results["rise"].value for each in demo(cli, "custom").points] == pytest.approx([3, 6, 9], abs=0.1)


def test_a_fouling_trend(cli, tmp_path):
    text = (
        (TEMPLATES / "double-pipe.toml")
        .read_text()
        .replace('window = "60 s"', 'window = "3 min"\nrepeat = "15 min"')
        .replace('"1 s"', '"6 s"')
    )
    rig = write(tmp_path / "rig.toml", text)
    cli("run", rig, "--simulate", "--speed", "max", "--duration", "100 min", "--fault", "fouling", "--headless")
    fit = next(each for each in results_of("rig.db").fits if each.y == "fouling")
    assert fit.coefficient.value == pytest.approx(FOULING_RATE, rel=0.1)
    assert 0 < fit.coefficient.u < 0.1 * FOULING_RATE

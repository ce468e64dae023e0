import pytest

from tests.calc.design.test_solve import example, worked

ONE_PASS = {"design_arrangement": None, "hot_velocity": None, "cold_outlet": "175 degC"}


@pytest.mark.parametrize(
    ("name", "changes", "warning"),
    [
        ("steam-heater", {"hot_pressure": None}, "saturated at 100.0 °C"),
        ("steam-heater", {"bundle_wall_conductivity": None}, "with stainless steel"),
        ("steam-heater", {"bundle_tube_bore": None}, "tube_bore is not given"),
        ("steam-heater", {"bundle_orientation": None}, "orientation is not given"),
        ("steam-heater", {"bundle_tube_length": "0.4 m"}, "dripping condensate"),
        ("steam-heater", {"cold_pressure": None, "wall_allowable_stress": "100 MPa"}, "sized for one atmosphere"),
        ("economiser", {"bundle_roughness": None}, "taken as smooth"),
        ("economiser", {"bundle_layout": None}, "taken as in line"),
        ("economiser", {"hot_fluid": "Nitrogen"}, "sets the density"),
        ("economiser", {"hot_fluid": None, "hot_phase": "gas"}, "taken as steam"),
        ("economiser", {"hot_emissivity": None, "hot_inlet": "700 degC"}, "radiation is left out"),
        ("economiser", {"hot_correlation": "chysky-area"}, "have no fins"),
        ("economiser", ONE_PASS, "taken as counterflow"),
    ],
)
def test_a_default_that_the_answer_leans_on_is_named(name, changes, warning):
    assert any(warning in each for each in worked(example(name), **changes)["warnings"])


@pytest.mark.parametrize("name", ["economiser", "air-heater", "steam-heater"])
def test_the_examples_lean_on_no_default(name):
    assert not any("not given" in each for each in worked(example(name), design_task="size")["warnings"])


@pytest.mark.parametrize("changes", [{}, {"bundle_wall_conductivity": None}, {"design_arrangement": None}])
def test_a_default_that_hardly_matters_is_not(changes):
    assert worked(example("economiser"), **changes)["warnings"] == []

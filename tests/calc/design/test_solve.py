import copy
import math
import tomllib

import ht
import pytest
from fluids import friction_factor

from calc.design.solve import solve
from calc.design.spec import DesignSpec
from calc.design.steps import steps
from calc.errors import Undefined
from tests.kit import EXAMPLES

TEXTBOOK = {
    "design": {"k": "600 W/(m2 K)"},
    "hot": {"flow": "1.8 kg/s", "inlet": "150 degC", "heat_capacity": "4310 J/(kg K)"},
    "cold": {"flow": "1.1 kg/s", "inlet": "20 degC", "outlet": "70 degC", "heat_capacity": "4180 J/(kg K)"},
    "bundle": {"tube_outside": "13 mm"},
}
HOT_OUTLET = 150 - 229_900 / (1.8 * 4310)


def example(name):
    return tomllib.loads((EXAMPLES / f"{name}.toml").read_text())


def changed(tables, **changes):
    """A key such as hot_inlet sets that key of [hot], and None removes it."""
    tables = copy.deepcopy(tables)
    for name, value in changes.items():
        table, _, key = name.partition("_")
        tables.setdefault(table, {})[key] = value
    return {name: {key: value for key, value in table.items() if value is not None} for name, table in tables.items()}


def worked(tables, **changes):
    solution = solve(DesignSpec.model_validate(changed(tables, **changes)))
    return {line.name: line.value for lines in steps(solution).values() for line in lines} | {
        "warnings": list(solution.warnings)
    }


@pytest.mark.parametrize("zones", [1, 8, 50])
def test_any_number_of_zones_gives_the_textbook_answer(zones):
    results = worked(TEXTBOOK, design_zones=zones)
    assert results["length"] == pytest.approx(104.5, rel=0.005)
    assert results["lmtd"] == pytest.approx(ht.LMTD(150, HOT_OUTLET, 20, 70))


def test_the_correction_for_two_shells_agrees_with_ht():
    assert worked(TEXTBOOK, design_arrangement="shell-and-tube", design_passes=2)["correction"] == pytest.approx(
        ht.F_LMTD_Fakheri(150, HOT_OUTLET, 20, 70, 2)
    )


@pytest.mark.parametrize("hot", ["flow", "inlet", "outlet"])
@pytest.mark.parametrize("cold", ["flow", "inlet", "outlet"])
def test_any_sufficient_givens_complete_the_same_balance(hot, cold):
    full = changed(TEXTBOOK, hot_outlet=f"{HOT_OUTLET} degC", design_duty="229.9 kW", design_task="balance")
    results = worked(full, **{f"hot_{hot}": None, f"cold_{cold}": None})
    keys = [f"{side}_{key}" for side in ("hot", "cold") for key in ("flow", "inlet", "outlet")]
    assert [results[key] for key in keys] == pytest.approx([1.8, 150, HOT_OUTLET, 1.1, 20, 70])


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"hot_outlet": "100 degC"}, "too many givens"),
        ({"cold_outlet": None}, "too few givens"),
        ({"cold_outlet": "155 degC"}, "impossible"),
        ({"cold_outlet": "110 degC", "design_arrangement": "parallel"}, "impossible"),
        ({"cold_outlet": "135 degC", "design_arrangement": "crossflow-mixed"}, "cannot reach"),
        ({"cold_outlet": "10 degC"}, "must warm up"),
        ({"hot_heat_capacity": None}, "state its pressure"),
        ({"bundle_length": "50 m"}, "too many givens"),
    ],
)
def test_an_impossible_or_wrongly_posed_design_is_refused_with_the_reason(changes, reason):
    with pytest.raises(Undefined, match=reason):
        worked(TEXTBOOK, **changes)


GLYCOL = {
    "hot_fluid": "ethylene-glycol-30%",
    "design_task": None,
    "bundle_layout": "in-line",
    "bundle_row_pitch": "42 mm",
}
SUPERHEATED = {
    "hot_inlet_quality": None,
    "hot_inlet": "220 degC",
    "hot_outlet_quality": None,
    "hot_outlet": "100 degC",
    "bundle_tube_pitch": "26 mm",
    "bundle_row_pitch": "26 mm",
}


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("economiser", {}),
        ("economiser", {"design_arrangement": "parallel"}),
        ("economiser", {"bundle_outside_flow": "along"}),
        ("air-heater", {"design_task": None}),
        ("air-heater", GLYCOL),
        ("steam-heater", {}),
        ("steam-heater", {"bundle_orientation": "vertical"}),
        ("steam-heater", SUPERHEATED),
    ],
)
def test_rating_a_sized_bundle_returns_its_duty(name, changes):
    tables = changed(example(name), **changes)
    sized = worked(tables)
    run = f"{sized['tube_length']} m" if "tube_length" in sized else None
    rated = worked(
        tables,
        cold_outlet=None,
        bundle_length=f"{sized['length']} m",
        bundle_parallel_tubes=sized["parallel_tubes"],
        bundle_tube_length=run,
    )
    assert rated["duty"] == pytest.approx(sized["duty"], rel=1e-3)


def test_rating_agrees_with_effectiveness_ntu():
    rated = worked(TEXTBOOK, cold_outlet=None, bundle_length="300 m", design_arrangement="crossflow")
    ntu = 600 * math.pi * 0.013 * 300 / 4598
    assert rated["duty"] == pytest.approx(
        ht.effectiveness_from_NTU(ntu, 4598 / 7758, "crossflow") * 4598 * 130, rel=1e-6
    )


def test_steam_flow_tubes_and_pressure_drop_agree_with_a_hand_calculation():
    results = worked(example("steam-heater"))
    # Steam tables: 133.5 °C and 2163.5 kJ/kg at 3 bar. Water at 47.5 °C: 989 kg/m³, 0.57 mPa s.
    assert (results["hot_inlet"], results["hot_flow"]) == pytest.approx((133.5, results["duty"] / 2163.5e3), rel=1e-3)
    assert results["parallel_tubes"] == math.ceil(4 * 4.997 / (math.pi * 0.016**2 * 989))
    speed = results["velocity_inside"]
    friction = friction_factor(speed * 0.016 * 989 / 5.7e-4) * results["length"] / 0.016 * 989 * speed**2 / 2
    assert results["dp_inside_friction"] == pytest.approx(friction, rel=0.03)


def test_boiling_needs_its_coefficient():
    boiler = changed(
        example("economiser"), cold_outlet=None, cold_outlet_quality=0.5, cold_flow="0.8 kg/s", cold_pressure="1 MPa"
    )
    with pytest.raises(Undefined, match="phase_change_alpha"):
        worked(boiler)
    # Steam tables at 1 MPa: 440.9 kJ/kg at 105 °C; 762.7 and 2777.1 kJ/kg at saturation.
    assert worked(boiler, cold_phase_change_alpha="8000 W/(m2 K)")["duty"] == pytest.approx(
        0.8e3 * ((762.7 + 2777.1) / 2 - 440.9), rel=1e-3
    )


def test_the_optimum_beats_its_neighbours_and_keeps_the_limits():
    best = worked(example("air-heater"))
    for hot, cold in ((1.5, 1), (0.7, 1), (1, 1.2), (1, 0.8)):
        speeds = {
            "hot_velocity": f"{hot * best['velocity_inside']} m/s",
            "cold_velocity": f"{cold * best['velocity_outside']} m/s",
        }
        assert worked(example("air-heater"), design_task="size", **speeds)["yearly_cost"] > best["yearly_cost"]
    assert 13 < worked(example("air-heater"), cold_max_pressure_drop="15 Pa")["dp_outside"] <= 15
    assert any("outside the usual 8 to 15" in each for each in best["warnings"])

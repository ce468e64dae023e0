"""Units as engineers write them. The expected values are SciPy's constants and NIST Special Publication 811."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants

from calc.errors import InputError
from calc.quantities.unit_table import DERIVED
from calc.quantities.units import find_unit, parse_unit, pretty_unit

SPELLINGS = [name for names, _, _ in DERIVED for name in names.split()]


@pytest.mark.parametrize(
    ("written", "plain", "factor"),
    [
        *((each, "W/(m K)", 1) for each in ("W/mK", "W/(mK)", "W/m°C", "W/m.K", "Wm-1K-1", "w/mk")),
        *((each, "W/(m2 K)", 1) for each in ("W/m2K", "W/m²K", "W/m^2K", "W/m2°C", "Wm⁻²K⁻¹")),
        ("mW/mK", "W/(m K)", 1e-3),
        ("mK/min", "K/s", 1e-3 / 60),
        ("kJ/kgK", "J/(kg K)", 1000),
        ("kcal/m2hK", "W/(m2 K)", 1.163),
        ("Btu/h", "W", constants.Btu_IT / 3600),
        ("BTU/hr ft2 °F", "W/(m2 K)", 5.678263),
        ("Btu/lbF", "J/(kg K)", 4186.8),
        ("CFM", "m3/s", 4.719474e-4),
        ("hp", "W", constants.hp),
        ("Nm", "J", 1),
        ("mPas", "Pa s", 1e-3),
        *((each, "Pa", constants.g) for each in ("mmH2O", "mm H₂O", "mmWS", "mm w.c.")),
        *((each, "Pa", 249.0889) for each in ("inH2O", "inWC", "in. w.g.")),
        *((each, "Nm3/s", 1 / 3600) for each in ("Nm³/h", "m3(n)/h", "nm3/h")),
        *((each, "Nm3/s", 1e-3 / 60) for each in ("NL/min", "ln/min", "SLPM")),
        ("sccm", "Nm3/s", 1e-6 / 60),
        ("Sm3/h", "Nm3/h", 1 / 1.054915),
        ("scfm", "Nm3/h", 1.60747),
        ("mJ", "J", 1e-3),
        ("mWh", "J", 3.6),
        ("Mg", "kg", 1000),
        ("MOhm", "ohm", 1e6),
        ("mohm", "ohm", 1e-3),
    ],
)
def test_a_spelling_has_its_size_and_kind(written, plain, factor):
    unit, model = parse_unit(written), parse_unit(plain)
    assert (unit.dimension, unit.factor / model.factor) == (model.dimension, pytest.approx(factor, rel=1e-5))


@pytest.mark.parametrize("written", ["barg", "bar(g)", "bar (g)", "bar g", "BarG", "barü", "bar gauge"])
def test_a_gauge_pressure_counts_from_the_atmosphere(written):
    unit = parse_unit(written)
    assert (unit.to_si(2.0), unit.step.symbol.lower()) == (301325, "bar")
    assert parse_unit("psig").convert(100.0, unit) == pytest.approx(constants.psi / 1000)
    assert parse_unit("bara").convert(3.0, unit) == pytest.approx(1.98675)
    assert parse_unit("kPa").convert(300.0, unit) == pytest.approx(3)


def test_a_normal_flow_is_no_volume_flow():
    assert parse_unit("Nm3/h").kind == "normal flow"
    assert pretty_unit("mmH2O") == "mmH₂O"


@given(st.sampled_from([name for name in SPELLINGS if name.startswith("M")]), st.data())
def test_no_spelling_with_a_small_m_is_mega(name, data):
    rest = "".join(data.draw(st.sampled_from([letter.lower(), letter.upper()])) for letter in name[1:])
    unit, mega = find_unit(f"m{rest}"), parse_unit(name)
    assert unit is None or unit.factor < mega.factor


def test_a_capital_m_that_is_taken_as_milli_says_so():
    assert (parse_unit("MV").factor, parse_unit("MV").doubt) == (
        1e-3,
        "'MV' is taken as mV, milli and not mega; write mV",
    )
    assert [parse_unit(each).doubt for each in ("mV", "MIN", "M", "MW")] == [""] * 4


@pytest.mark.parametrize("written", ["mmm", "therm", "cfd", "bark", "kWs"])
def test_an_unknown_unit_is_not_offered_another_that_looks_alike(written):
    with pytest.raises(InputError, match="unknown unit") as refusal:
        parse_unit(written)
    assert "did you mean" not in str(refusal.value)

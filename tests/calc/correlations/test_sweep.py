"""Every correlation over its stated range: no jump, no swing, and no great quarrel with another of its case."""

import math

import fluids
import ht
import numpy as np
import pytest

from calc.correlations import CATALOGUE, tubes
from calc.errors import Undefined

# What real rigs cover. A correlation's own range narrows it.
SPANS = {
    "re": (10, 1e6),
    "pr": (0.6, 1000),
    "ra": (1e3, 1e12),
    "d_over_l": (1e-3, 0.1),
    "mu_ratio": (0.5, 2),
    "pr_ratio": (0.5, 2),
    "roughness": (1e-5, 0.03),
    "rows": (1, 30),
    "pitch": (1.25, 3),
    "row_pitch": (1.25, 3),
    "gap": (0.1, 0.4),
    "area_ratio": (3, 20),
    "d_ch": (1.1, 2),
    "k": (0.1, 1),
    "m": (0.55, 0.7),
    "cz": (0.7, 1),
    "cs": (0.3, 1),
    "angle": (10, 90),
    "tilt": (1, 90),
    "aspect": (5, 80),
    "chevron": (20, 70),
    "length": (0.01, 5),
    "wetting": (0.05, 2),
    "velocity": (1, 80),
    "dt": (1, 60),
    "latent": (1e5, 2.5e6),
    "rho_liquid": (600, 1300),
    "rho_vapour": (0.1, 50),
    "mu_liquid": (1e-4, 1e-3),
    "lambda_liquid": (0.07, 0.7),
    "superheat": (1, 30),
    "cp_liquid": (1000, 5000),
    "sigma": (0.005, 0.07),
    "c_sf": (0.003, 0.015),
    "n": (1, 1.7),
    "heat_flux": (1e3, 1e6),
    "p_reduced": (0.001, 0.9),
    "molar_mass": (2, 200),
    "emissivity": (0.05, 1),
    "t_gas": (20, 1200),
    "t_wall": (20, 600),
}
SWITCHES = ("heated", "staggered")
# Steps that the published formulas have themselves, as a share of the value.
PUBLISHED_JUMPS = {
    "vertical-plate": {"ra": 0.1},
    "vertical-layer": {"ra": 0.7},
    "plate-martin": {"re": 0.05},
    "tube-transition": {"pr": 0.15},  # from the form for gases to that for liquids
    "vdi-bank": {"rows": 0.05},  # the row correction ends at ten
    "gaddis-gnielinski": {"pitch": 0.9, "row_pitch": 0.9},  # the laminar part, where the narrowest gap turns diagonal
}
# The loss of a bank in line really dips and recovers as the flow turns turbulent.
REAL_SWINGS = {"gaddis-gnielinski": 0.6}


def value(correlation, conditions):
    """NaN outside the stated range."""
    warnings = []
    try:
        result = correlation(conditions, warnings.append)
    except Undefined:
        assert warnings, conditions
    return math.nan if warnings else result


def span(correlation, name):
    low, high = correlation.ranges.get(name, SPANS[name])
    return max(low, SPANS[name][0]), min(high, SPANS[name][1])


def points(correlation, count):
    random = np.random.default_rng(7)
    for _ in range(count):
        point = {name: math.exp(random.uniform(*np.log(span(correlation, name)))) for name in SPANS}
        point |= {name: int(random.integers(2)) for name in SWITCHES} | {"angle": 90}
        if not math.isnan(value(correlation, point)):
            yield point


@pytest.mark.parametrize("name", CATALOGUE)
def test_a_correlation_neither_jumps_nor_swings(name):
    correlation = CATALOGUE[name]
    # Beránek's constant is known at three angles only.
    swept = [each for each in correlation.defaults if each not in SWITCHES and (name, each) != ("beranek", "angle")]
    starts = list(points(correlation, 60))[:6]
    assert starts
    for start in starts:
        for variable in swept:
            line = np.geomspace(*span(correlation, variable), 200)
            steps = np.diff(np.log([value(correlation, start | {variable: each}) for each in line.tolist()]))
            steps = steps[~np.isnan(steps)]
            allowed = PUBLISHED_JUMPS.get(name, {}).get(variable, 0.03)
            # A jump is a step that is unlike both of its neighbours.
            jumps = np.minimum(abs(steps[1:-1] - steps[:-2]), abs(steps[1:-1] - steps[2:]))
            assert jumps.max(initial=0) < math.log1p(allowed), (variable, start)
            # A swing is a path much longer than one rise and one fall.
            path = np.cumsum(np.r_[0, steps])
            one_turn = 2 * np.ptp(path) - abs(path[-1])
            assert abs(steps).sum() - one_turn < REAL_SWINGS.get(name, 0.15) + 2 * allowed, (
                variable,
                start,
            )


def laminar(at):
    return ht.laminar_entry_Baehr_Stephan(at["re"], at["pr"], 1, at["d_over_l"])


def turbulent(at):
    return ht.turbulent_Gnielinski(at["re"], at["pr"], fluids.friction_factor(max(at["re"], 2301)))


def colebrook(at):
    return fluids.Colebrook(at["re"], at["roughness"])


def named(name):
    return lambda at: value(CATALOGUE[name], at)


LONG = {"d_over_l": 0.002}
# The other of the same case, the factor by which the two may differ, and what is held fixed.
PEERS = {
    "vdi-laminar": (laminar, 1.15, {}),
    "sieder-tate": (laminar, 1.4, {}),
    "laminar-entry": (laminar, 1.65, {}),
    "hausen": (turbulent, 1.6, LONG | {"pr": 4}),
    "dittus-boelter": (turbulent, 1.5, LONG | {"heated": 1}),
    "gnielinski": (turbulent, 1.1, LONG),
    "gnielinski-gas": (turbulent, 1.25, LONG),
    "hausen-1959": (turbulent, 1.75, LONG),
    "turbulent-entry": (turbulent, 1.6, LONG),
    "prochazka-tube": (turbulent, 1.7, LONG | {"heated": 1}),
    "along-bank": (turbulent, 1.5, LONG),
    "friction-smooth": (colebrook, 1.06, {"roughness": 0}),
    "friction-turbulent": (colebrook, 1.06, {}),
    "friction-transitional": (colebrook, 1.35, {}),
    "friction-rough": (colebrook, 1.05, {}),
    "zukauskas-loss": (named("gaddis-gnielinski"), 1.6, {"rows": 20}),
    "vertical-plate": (lambda at: ht.Nu_vertical_plate_Churchill(0.7, at["ra"] / 0.7), 1.35, {}),
    "horizontal-cylinder": (lambda at: ht.Nu_horizontal_cylinder_Morgan(0.7, at["ra"] / 0.7), 1.25, {"pr": 0.7}),
    "horizontal-layer": (lambda at: ht.Nu_Nusselt_Rayleigh_Hollands(0.7, at["ra"] / 0.7), 1.55, {}),
}


@pytest.mark.parametrize("name", PEERS)
def test_a_correlation_stays_near_another_of_its_case(name):
    correlation, (peer, factor, fixed) = CATALOGUE[name], PEERS[name]
    places = [each | {"mu_ratio": 1, "pr_ratio": 1} | fixed for each in points(correlation, 300)]
    ratios = np.array([value(correlation, each) / peer(each) for each in places])
    assert 1 / factor < np.nanmin(ratios) and np.nanmax(ratios) < factor, (np.nanmin(ratios), np.nanmax(ratios))


@pytest.mark.parametrize("pr", [0.7, 1.4, 7, 400])
@pytest.mark.parametrize("d_over_l", [1e-3, 0.05])
def test_the_default_in_a_tube_rises_without_a_jump_from_laminar_to_turbulent(pr, d_over_l):
    nusselts = [
        tubes.for_design(re, pr)({"re": re, "pr": pr, "d_over_l": d_over_l}, pytest.fail)
        for re in np.geomspace(1000, 1e4, 1000).tolist()
    ]
    steps = np.diff(np.log(nusselts))
    assert steps.min() > 0 and steps.max() < 0.03


@pytest.mark.parametrize("re", [1e3, 1e4, 1e5])
def test_zukauskas_is_that_of_ht_on_the_curves_of_the_charts(re):
    loss = CATALOGUE["zukauskas-loss"].function
    assert loss(re, 2, 1.5, 1) == pytest.approx(ht.dP_Zukauskas(re, 1, 2, 1.5, 1, 2, 1))
    assert loss(re, 1.5, 1.5, 0) == pytest.approx(ht.dP_Zukauskas(re, 1, 1.5, 1.5, 1, 2, 1))

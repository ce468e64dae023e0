"""Each correlation against a library, a printed value, or an independent correlation of the same case."""

import math

import fluids
import ht
import pytest

from calc.correlations import CATALOGUE
from calc.errors import Undefined
from calc.properties.fluid import Properties
from calc.thermal.tube_bank import Bank, Fins

TUBE = {"re": 3e4, "pr": 4, "d_over_l": 0.002}
PETUKHOV = ht.turbulent_Petukhov_Kirillov_Popov(3e4, 4, fluids.friction_factor(3e4))
IN_LINE = {"re": 8000, "pr": 0.7, "pitch": 2, "row_pitch": 2, "rows": 20, "staggered": 0}
STAGGERED = IN_LINE | {"row_pitch": 1.6, "staggered": 1}
ZUKAUSKAS = {0: 0.27 * 8000**0.63 * 0.7**0.36, 1: 0.35 * (2 / 1.6) ** 0.2 * 8000**0.6 * 0.7**0.36}
# Incropera and DeWitt, Fundamentals of Heat and Mass Transfer: saturated water near 75 °C under steam at 1 atm.
STEAM = {"dt": 50, "latent": 2.4e6, "rho_liquid": 975, "rho_vapour": 0.596, "mu_liquid": 375e-6, "lambda_liquid": 0.668}
FILM_GROUP = (9.80665 * 975 * 974.404 * 0.668**3 * 2.4e6 / (375e-6 * 50)) ** 0.25
COOLER = {"pr": 0.71, "staggered": 0, "gap": 2.6 / 18, "row_pitch": 40 / 18, "area_ratio": 10.554 / 1.13097}
FILM = {"re": 1000, "pr": 3, "angle": 90, "length": 1, "wetting": 0.5}
# The same book's example 10.1: water boils at 1 atm in a polished copper pan at 118 °C, at 836 kW/m².
PAN = {"latent": 2257e3, "rho_liquid": 957.9, "rho_vapour": 0.5956, "sigma": 0.0589, "superheat": 18}
PAN |= {"mu_liquid": 279e-6, "cp_liquid": 4217, "lambda_liquid": 279e-6 * 4217 / 1.76, "c_sf": 0.0128, "n": 1}
CASES = {
    "sieder-tate": ({"re": 1000, "pr": 5, "d_over_l": 0.01}, ht.laminar_entry_Baehr_Stephan(1000, 5, 1, 0.01), 0.12),
    "laminar-entry": ({"re": 2000, "pr": 1, "d_over_l": 0.2}, ht.laminar_entry_Baehr_Stephan(2000, 1, 1, 0.2), 0.2),
    "vdi-laminar": (
        {"re": 500, "pr": 300, "d_over_l": 0.005},
        ht.laminar_entry_Baehr_Stephan(500, 300, 1, 0.005),
        0.05,
    ),
    "tube-transition": (
        TUBE | {"re": 3150},
        (ht.laminar_entry_Baehr_Stephan(2300, 4, 1, 0.002) + ht.turbulent_Gnielinski(4000, 4, 0.0414)) / 2,
        0.03,
    ),
    "hausen": (TUBE | {"re": 9000}, ht.turbulent_Petukhov_Kirillov_Popov(9000, 4, fluids.friction_factor(9000)), 0.1),
    "dittus-boelter": (TUBE, PETUKHOV, 0.15),
    "gnielinski": (TUBE, PETUKHOV, 0.05),
    "gnielinski-gas": (TUBE | {"pr": 0.7}, ht.turbulent_Gnielinski(3e4, 0.7, fluids.friction_factor(3e4)), 0.05),
    "hausen-1959": (TUBE, PETUKHOV, 0.2),
    "turbulent-entry": (TUBE, ht.turbulent_Colburn(3e4, 4), 0.07),
    "prochazka-tube": ({"re": 5761.7, "pr": 7, "d_over_l": 14.7 / 400}, 2285 * 0.0147 / 0.599, 1e-3),
    "along-bank": (TUBE, PETUKHOV, 0.15),
    "plate-martin": ({"re": 2000, "pr": 4, "chevron": 45}, ht.Nu_plate_Kumar(2000, 4, 45), 0.3),
    "friction-laminar": ({"re": 1000}, fluids.friction_laminar(1000), 1e-9),
    "friction-smooth": ({"re": 3e4}, fluids.Blasius(3e4), 2e-3),
    "friction-turbulent": ({"re": 1e5, "roughness": 1e-3}, fluids.Colebrook(1e5, 1e-3), 0.01),
    "friction-transitional": ({"re": 1e5, "roughness": 1e-3}, fluids.Colebrook(1e5, 1e-3), 0.05),
    "friction-rough": ({"re": 1e8, "roughness": 0.01}, fluids.von_Karman(0.01), 5e-3),
    "vdi-cylinder": ({"re": 8000, "pr": 0.7}, ht.Nu_HEDH_tube_bank(8000, 0.7, 1, 1, 1e9, 1e9), 1e-6),
    "vdi-row": (IN_LINE, ht.Nu_HEDH_tube_bank(8000, 0.7, 1, 1, 2, 2), 1e-9),
    "vdi-bank": (STAGGERED | {"rows": 6}, ht.Nu_HEDH_tube_bank(8000, 0.7, 1, 6, 1.6, 2), 1e-9),
    "bank-in-line-k": (IN_LINE | {"k": 1}, ZUKAUSKAS[0], 0.2),
    "bank-in-line-c": (IN_LINE | {"cz": 1, "cs": 1}, ZUKAUSKAS[0], 0.15),
    "bank-staggered-k": (STAGGERED | {"k": 1}, ZUKAUSKAS[1], 0.2),
    "bank-staggered-c": (STAGGERED | {"cz": 1, "cs": 0.36}, ZUKAUSKAS[1], 0.05),
    "bank-general": (IN_LINE | {"k": 0.229, "m": 0.632}, ZUKAUSKAS[0], 0.05),  # Grimison's constants
    "zukauskas-loss": (IN_LINE, 4 * (0.044 + 0.08 * 2) * 8000**-0.15, 0.15),  # Jakob
    "gaddis-gnielinski": (STAGGERED, 4 * (0.25 + 0.118) * 8000**-0.16, 0.15),  # Jakob
    "vdi-finned": (COOLER | {"re": 8687.4}, 48.27, 2e-3),
    "vampola-short": (COOLER | {"re": 4400}, 69.3, 2e-3),
    "vampola-spaced": (COOLER | {"re": 4400}, 62.4, 2e-3),
    "chysky-gap": (COOLER | {"re": 4343.7}, 11.57, 2e-3),
    "chysky-area": (COOLER | {"re": 8687.4 * 18 / 59.2}, 20.1 * 0.018 / 0.02623, 5e-3),
    "beranek": (FILM | {"re": 678.5, "pr": 3.75}, 1.811, 0.15),  # his run 5
    "nusselt-film": ({}, 1.88, 1e-9),
    "wilke": (FILM | {"re": 800}, 0.0066 * 800 ** (14 / 15) * 3**0.344, 0.015),  # its two branches meet
    "mcadams": (FILM, 0.01 * (4000 * 3) ** (1 / 3), 5e-3),  # as usually printed, on 4Γ/μ
    "sexauer": (FILM | {"re": 678.5, "pr": 3.75, "length": 1.1}, 2552.78 * 1.1 / 0.638, 0.3),
    "garwin-kelly": (FILM, 87 * 5.678 * (1800 * 0.672) ** (1 / 3), 0.01),  # 87·Γ^(1/3) in Btu/(h ft² °F), lb/(h ft)
    "nusselt-thickness": ({"re": 41.46}, 0.351e-3 / (3 * 1.306e-6**2 / 4.903) ** (1 / 3), 3e-3),
    "brauer-thickness": ({"re": 400}, 400 ** (1 / 3), 3e-3),  # it meets Nusselt's there
    "nusselt-condensation": (STEAM | {"length": 1}, 0.943 * FILM_GROUP, 1e-3),
    "wavy-condensation": ({"re": 30}, 1.47 * 30 ** (-1 / 3), 5e-3),  # it meets Nusselt's there
    # Chen, Gerner and Tien 1987.
    "turbulent-condensation": ({"re": 5000, "pr": 2}, (5000**-0.44 + 5.82e-6 * 5000**0.8 * 2**1.3) ** 0.5, 0.15),
    "nusselt-horizontal-tube": (
        STEAM | {"length": 0.02},
        0.77 * ht.Nusselt_laminar(50, 0, 0.596, 975, 0.668, 375e-6, 2.4e6, 0.02),
        0.01,
    ),
    # A film driven by the shear 0.02·ρw²/8 alone has α = (3τ·ρ·r·λ²/(μ·H·Δt))^(1/3)·3^(1/3)/2.
    "condensing-flow": (
        STEAM | {"length": 1, "velocity": 40},
        (9 / 8 * 0.0025 * 0.596 * 1600 * 975 * 2.4e6 * 0.668**2 / (375e-6 * 50)) ** (1 / 3),
        0.01,
    ),
    "rohsenow": (PAN, 836e3 / 18, 0.01),
    "cooper": (
        {"heat_flux": 1e5, "p_reduced": 101325 / 22.064e6, "molar_mass": 18.02},
        ht.Gorenflo(101325, 22.064e6, q=1e5, CASRN="7732-18-5"),
        0.25,
    ),
    "critical-heat-flux": (PAN, 1.26e6, 0.005),
    "horizontal-cylinder": ({"ra": 1e6, "pr": 0.7}, ht.Nu_horizontal_cylinder_Morgan(0.7, 1e6 / 0.7), 0.06),
    "vertical-plate": ({"ra": 1e7}, ht.Nu_vertical_plate_Churchill(0.7, 1e7 / 0.7), 0.1),
    "horizontal-layer": ({"ra": 1e5}, ht.Nu_Nusselt_Rayleigh_Hollands(0.7, 1e5 / 0.7), 0.1),
    "inclined-layer": ({"ra": 1e7, "pr": 5, "tilt": 90}, ht.Nu_Nusselt_Rayleigh_Hollands(5, 2e6), 0.15),
    "vertical-layer": ({"ra": 1e8, "pr": 5, "aspect": 10}, 0.046 * 1e8 ** (1 / 3), 0.05),  # MacGregor and Emery
    # Raithby and Hollands, for radii 1 and 2 with Ra = 10⁵ on the gap; Nu is then k_eff/λ.
    "horizontal-annulus": (
        {"ra": 1e5 * (2**0.5 * math.log(2)) ** 3},
        0.386 * (0.7 / 1.561 * 1e5 * math.log(2) ** 4 / (2**-0.6 + 4**-0.6) ** 5) ** 0.25,
        0.15,
    ),
    "radiation": ({"emissivity": 0.8, "t_gas": 500, "t_wall": 100}, ht.q_rad(0.8, 773.15, 373.15) / 400, 1e-5),
}
FINNED = ("vampola-staggered", "vampola-loss")


def ignore(_):
    pass


def test_every_correlation_is_tested_here():
    assert {*CASES, *FINNED} == set(CATALOGUE)


@pytest.mark.parametrize("name", CASES)
def test_a_correlation_agrees_with_an_independent_value(name):
    conditions, expected, scatter = CASES[name]
    assert CATALOGUE[name](conditions, ignore) == pytest.approx(expected, rel=scatter)


def test_vampola_agrees_with_briggs_young_and_esdu():
    cooler = fluids.AirCooledExchanger(
        tube_rows=6,
        tube_passes=1,
        tubes_per_row=20,
        tube_length=2,
        tube_diameter=0.025,
        fin_thickness=0.0005,
        fin_density=300,
        pitch_normal=0.06,
        pitch_parallel=0.052,
        fin_height=0.0125,
    )
    fins, air = Fins(0.05, 0.0005, cooler.bare_length, 1e9), Properties(1.16, 1.86e-5, 0.0263, 1007, 0.712)
    bank = Bank(0.025, 0.06, 0.052, 6, True, cooler.A_face, cooler.A_min, fins, 300, cooler.A_increase)
    transfer, loss = (CATALOGUE[name] for name in FINNED)
    areas = (cooler.A, cooler.A_min, cooler.A_increase, cooler.A_fin, cooler.A_tube_showing)
    briggs = ht.h_Briggs_Young(12, *areas, 0.025, 0.05, 0.0005, cooler.bare_length, 1.16, 1007, 1.86e-5, 0.0263, 1e9)
    esdu = ht.dP_ESDU_high_fin(
        12, cooler.A_min, cooler.A_increase, cooler.flow_area_contraction_ratio, 0.025, 0.052, 0.06, 6, 1.16, 1.86e-5
    )
    assert bank.alpha(transfer, 12, air, ignore, {}) == pytest.approx(briggs / cooler.A_increase, rel=0.25)
    assert 6 * loss(bank.conditions(loss, 12, air), ignore) * (12 / cooler.A_min) ** 2 / 2.32 == pytest.approx(
        esdu, rel=0.25
    )


def test_ranges_warn_and_nonsense_is_refused():
    warnings = []
    assert CATALOGUE["gnielinski"]({"re": 1500, "pr": 4}, warnings.append) > 0
    assert warnings == ["gnielinski is used outside its range of Re 2300 to 1000000"]
    with pytest.raises(Undefined, match="no physical value"):
        CATALOGUE["gnielinski"]({"re": 500, "pr": 4}, ignore)
    with pytest.raises(Undefined, match="needs k"):
        CATALOGUE["bank-in-line-k"](IN_LINE, ignore)

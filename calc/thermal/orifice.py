"""The mass flow through an orifice plate, by ISO 5167-2:2003.

q = C/√(1 − β⁴)·ε·π/4·d²·√(2·Δp·ρ), with β = d/D. The discharge coefficient C (Reader-Harris/Gallagher) and the
expansibility ε are those of the `fluids` library. C depends on the Reynolds number, so it is iterated.
"""

import math
from collections.abc import Iterator

from fluids.flow_meter import C_Reader_Harris_Gallagher, orifice_expansibility

from calc.errors import Undefined
from calc.properties import coolprop, olehla
from calc.properties.states import Warn, fluid_property

TAPS = {"corner": "corner", "flange": "flange", "D-D/2": "D"}  # our name → that in `fluids`
UNITS = {"temperature": "degC", "pressure": "Pa", "dp": "Pa", "pipe": "m", "bore": "m"}
_ROUNDS = 100
_LIQUID_DENSITY = 500  # kg/m³; water that is held liquid just past its boiling point is no gas


def mass_flow(
    fluid: str,
    temperature: float,
    pressure: float,
    dp: float,
    pipe: float,
    bore: float,
    taps: str = "corner",
    error: float = 0.0,
    warn: Warn = None,
) -> float:
    """kg/s. The temperature (°C) and absolute pressure (Pa) are those upstream; both diameters are in m.

    `error` moves C by so many of its standard uncertainties. Outside the standard's limits the value is returned with
    a warning.
    """
    if not 0 < bore < pipe:
        raise Undefined("an orifice's bore must be smaller than its pipe")
    if not 0 <= dp < pressure:
        raise Undefined("the pressure difference at the orifice is negative, or above the absolute pressure")
    if dp == 0:
        return 0.0
    fluid = "air" if fluid == olehla.NAME else fluid
    density, viscosity = (
        fluid_property(name, fluid, warn, temperature=temperature, pressure=pressure)
        for name in ("density", "viscosity")
    )
    is_gas = fluid == "steam" or coolprop.is_gas(fluid, temperature, pressure)
    is_gas = is_gas and not (fluid in ("water", "steam") and density > _LIQUID_DENSITY)
    expansibility = 1.0
    if is_gas:
        sound = fluid_property("speed_of_sound", fluid, temperature=temperature, pressure=pressure)
        isentropic_exponent = density * sound**2 / pressure
        expansibility = orifice_expansibility(pipe, bore, pressure, pressure - dp, isentropic_exponent)
    beta = bore / pipe
    ideal = expansibility * math.pi / 4 * bore**2 * math.sqrt(2 * dp * density / (1 - beta**4))
    flow = 0.6 * ideal
    for _ in range(_ROUNDS):
        before = flow
        # The geometric mean also converges at low Re, where C falls steeply as the flow rises.
        flow = math.sqrt(flow * ideal * C_Reader_Harris_Gallagher(pipe, bore, density, viscosity, flow, TAPS[taps]))
        if math.isclose(flow, before, rel_tol=1e-14):
            break
    re = 4 * flow / (math.pi * pipe * viscosity)
    if warn:
        for limit in _broken_limits(pipe, bore, re, taps, 1 - dp / pressure if is_gas else 1.0):
            warn(f"the orifice is used outside the range of ISO 5167: {limit}")
    return flow * (1 + error * _coefficient_uncertainty(pipe, beta, re))


def _broken_limits(pipe: float, bore: float, re: float, taps: str, pressure_ratio: float) -> Iterator[str]:
    beta = round(bore / pipe, 9)
    if taps == "flange":
        least_re = max(5000, 170 * beta**2 * pipe * 1000)
    else:
        least_re = 5000 if beta <= 0.56 else 16000 * beta**2
    limits = {
        "a bore of at least 12.5 mm": round(bore, 9) >= 0.0125,
        "a pipe of 50 to 1000 mm": 0.05 <= round(pipe, 9) <= 1,
        "bore/pipe 0.1 to 0.75": 0.1 <= beta <= 0.75,
        f"Re ≥ {least_re:.0f} in the pipe": re >= least_re,
        "a pressure ratio of at least 0.75": pressure_ratio >= 0.75,
    }
    return (limit for limit, holds in limits.items() if not holds)


def _coefficient_uncertainty(pipe: float, beta: float, re: float) -> float:
    """The relative standard uncertainty of C: half of the 95 % figure of the standard's clause 5.3.3.1."""
    percent = max(0.7 - beta, 0.5, 1.667 * beta - 0.5)
    percent += 0.9 * max(0.75 - beta, 0) * max(2.8 - pipe / 0.0254, 0)
    if beta > 0.5 and re < 10_000:
        percent += 0.5
    return percent / 200

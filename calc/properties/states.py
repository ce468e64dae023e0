"""One property of a fluid in any state, liquid, vapour or both, for formulas and the public API.

Values are in SI, with temperatures in °C. Where there is no value these functions raise Undefined. `warn` is told of
what is doubtful; without it, the work of finding that out is saved.
"""

import math
from collections.abc import Callable, Collection, Mapping
from itertools import pairwise

import numpy as np
from fluids.numerics import brenth

from calc.errors import InputError, Undefined
from calc.properties import coolprop, olehla
from calc.properties.fluid import Fluid
from calc.quantities.units import ATMOSPHERE

Warn = Callable[[str], None] | None

STATE_UNITS = {"temperature": "degC", "pressure": "Pa", "quality": "", "enthalpy": "J/kg", "entropy": "J/(kg K)"}
PROPERTY_UNITS = {
    "density": "kg/m3",
    "heat_capacity": "J/(kg K)",
    "viscosity": "Pa s",
    "conductivity": "W/(m K)",
    "prandtl": "",
    "expansion": "1/K",
    **STATE_UNITS,
}
_KEEPS_PHASE = 5.0  # K past saturation, within which water is still taken as liquid and steam as vapour
_NEAR_SATURATION = 0.2  # K, about what a thermometer can tell
_NOTABLE_GLIDE = 0.3  # K
_SEARCH_STEPS = 60
_EXPANSION_STEP = 0.05  # K


def check_state(wanted: str, given: Collection[str]) -> None:
    """Raises InputError unless these variables fix a state."""
    if len(given) != 2 and list(given) != ["temperature"]:
        raise InputError(
            f"{wanted} takes a fluid with its temperature and pressure, or with any two of"
            f" {', '.join(f'{name}=' for name in STATE_UNITS)}"
        )


def fluid_property(wanted: str, fluid: str, warn: Warn = None, **state: float) -> float:
    """One of PROPERTY_UNITS. `state` holds two of STATE_UNITS, or the temperature alone for one atmosphere."""
    if wanted in state:
        return state[wanted]
    if state.keys() <= {"temperature", "pressure"}:
        return _at_temperature(wanted, fluid, state["temperature"], state.get("pressure"), warn)
    if not 0 <= state.get("quality", 0) <= 1:
        raise Undefined(f"a vapour quality lies between 0 and 1, not at {state['quality']:.3g}")
    if "pressure" not in state and state.keys() != {"temperature", "quality"}:
        return _by_search(wanted, fluid, state)
    if wanted == "expansion":
        raise Undefined("the expansion coefficient needs a temperature and a pressure")
    return coolprop.look_up(wanted, fluid, state)


def _at_temperature(wanted: str, fluid: str, temperature: float, stated: float | None, warn: Warn) -> float:
    if wanted == "expansion":  # β = −(∂ρ/∂t)/ρ; the water of IAPWS-IF97 has no derivatives
        here = _at_temperature("density", fluid, temperature, stated, warn)
        colder, warmer = (
            _at_temperature("density", fluid, temperature + step, stated, None)
            for step in (-_EXPANSION_STEP, _EXPANSION_STEP)
        )
        if not math.isclose(colder, warmer, rel_tol=0.05):
            raise Undefined(f"{fluid} changes its phase at {temperature:.1f} °C")
        return (colder - warmer) / (2 * _EXPANSION_STEP * here)
    if fluid == olehla.NAME:
        return _of_olehlas_air(wanted, temperature, stated)
    pressure = ATMOSPHERE if stated is None else stated
    state = {"temperature": temperature, "pressure": pressure}
    if fluid in ("water", "steam"):
        state = _state_of_water(fluid, temperature, stated, warn)
    elif warn and pressure > 0:
        _check_phase(fluid, temperature, stated, warn)
    return coolprop.look_up(wanted, fluid, state)


def _of_olehlas_air(wanted: str, temperature: float, pressure: float | None) -> float:
    air = olehla.air(temperature)
    if pressure is not None or not (hasattr(air, wanted) or wanted == "prandtl"):
        raise Undefined(f'{olehla.NAME} holds for 100 kPa only, and has no entropy; use "air"')
    return air.viscosity * air.heat_capacity / air.conductivity if wanted == "prandtl" else float(getattr(air, wanted))


def _state_of_water(name: str, temperature: float, stated: float | None, warn: Warn) -> dict[str, float]:
    """As in a stream, water stays liquid and steam stays vapour, unless a stated pressure plainly says otherwise."""
    pressure = ATMOSPHERE if stated is None else stated
    if pressure <= 0:
        raise Undefined(f"{name} has no properties at an absolute pressure of {pressure / 1000:.4g} kPa")
    fluid = Fluid.model_construct(fluid=name, pressure=pressure)
    boiling, caution = fluid.boiling_point, fluid.caution(temperature)
    past_saturation = 0.0 if boiling is None else (boiling - temperature) * (1 if fluid.is_gas else -1)
    if stated is not None and past_saturation > _KEEPS_PHASE:
        phase, other = ("liquid", "water") if fluid.is_gas else ("vapour", "steam")
        if warn:
            warn(f'{name} is {phase} at this temperature and pressure; write "{other}" if that is meant')
        return {"temperature": temperature, "pressure": pressure}
    if caution and warn:
        warn(f"{name} {caution}")
    return fluid.variables_at(temperature)


def _check_phase(fluid: str, temperature: float, stated: float | None, warn: Callable[[str], None]) -> None:
    try:
        boiling = coolprop.boiling_point(fluid, ATMOSPHERE if stated is None else stated)
    except Undefined:
        return
    if boiling is None:
        return
    if abs(temperature - boiling) < _NEAR_SATURATION:
        warn(
            f"{fluid} is within {_NEAR_SATURATION} K of saturation, where temperature and pressure cannot tell liquid"
            " from vapour; give quality= in place of one of them"
        )
    elif stated is None and temperature > boiling > 20:
        warn(f"{fluid} is above its boiling point at one atmosphere, and is taken as vapour; state its pressure")


def _by_search(wanted: str, fluid: str, state: Mapping[str, float]) -> float:
    """Finds the pressure. Without it, CoolProp refuses some pairs, and can take a wet state for a liquid."""
    target = "enthalpy" if "enthalpy" in state else "entropy"
    held = {name: value for name, value in state.items() if name != target}
    lowest, critical = coolprop.pressure_range(fluid)
    if "temperature" in held:
        try:
            liquid, vapour = (coolprop.look_up(target, fluid, {**held, "quality": each}) for each in (0, 1))
        except Undefined:
            liquid = vapour = math.nan
        if liquid <= state[target] <= vapour:
            return fluid_property(wanted, fluid, None, **held, quality=(state[target] - liquid) / (vapour - liquid))

    def miss(pressure: float) -> float:
        try:
            return coolprop.look_up(target, fluid, {**held, "pressure": pressure}) - state[target]
        except Undefined:
            return math.nan

    grid = np.geomspace(1.01 * lowest, critical * (0.999 if "quality" in held else 4), _SEARCH_STEPS).tolist()
    tried = [(pressure, miss(pressure)) for pressure in grid]
    crossings = [(low, high) for (low, below), (high, above) in pairwise(tried) if below * above <= 0]
    if len(crossings) != 1:
        how_many = "more than one state" if crossings else "no state"
        raise Undefined(f"{fluid} has {how_many} with this {' and '.join(state)}; give its pressure")
    return fluid_property(wanted, fluid, None, **held, pressure=float(brenth(miss, *crossings[0], rtol=1e-13)))


def _saturated(wanted: str, fluid: str, state: Mapping[str, float], quality: float | None, warn: Warn) -> float:
    """A blend boils over a range. Without a quality this is its dew point, from which superheat is counted."""
    found = fluid_property(wanted, fluid, None, **state, quality=1.0 if quality is None else quality)
    if quality is None and warn:
        pressure = state.get("pressure", found)
        bubble, dew = (fluid_property("temperature", fluid, pressure=pressure, quality=each) for each in (0, 1))
        if dew - bubble > _NOTABLE_GLIDE:
            warn(f"{fluid} is a blend, and its dew point is taken; write quality=1 for that, or 0 for its bubble point")
    return found


def saturation_temperature(fluid: str, pressure: float, quality: float | None = None, warn: Warn = None) -> float:
    return _saturated("temperature", fluid, {"pressure": pressure}, quality, warn)


def saturation_pressure(fluid: str, temperature: float, quality: float | None = None, warn: Warn = None) -> float:
    return _saturated("pressure", fluid, {"temperature": temperature}, quality, warn)


def latent_heat(fluid: str, pressure: float, warn: Warn = None) -> float:
    """h″ − h′ at this pressure, J/kg."""
    liquid, vapour = (fluid_property("enthalpy", fluid, pressure=pressure, quality=each) for each in (0, 1))
    return vapour - liquid


def surface_tension(fluid: str, temperature: float, warn: Warn = None) -> float:
    """Of the liquid against its own vapour, N/m."""
    return coolprop.look_up("surface_tension", fluid, {"temperature": temperature, "quality": 0})


def normal_density(fluid: str, warn: Warn = None) -> float:
    """The mass of one normal cubic metre: the gas at 0 °C and 101 325 Pa."""
    fluid = "air" if fluid == olehla.NAME else fluid
    if fluid in ("water", "steam") or not coolprop.is_gas(fluid, 0.0, ATMOSPHERE):
        raise Undefined(f"{fluid} is no gas at 0 °C and one atmosphere, so it has no normal volume; name the gas")
    return coolprop.look_up("density", fluid, {"temperature": 0.0, "pressure": ATMOSPHERE})

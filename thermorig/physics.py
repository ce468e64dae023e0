"""The properties and correlations of a formula, for Python.

A number is in SI, with temperatures in °C and pressures absolute. A text carries its unit, as in "3 bar".
"""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

from calc import correlations
from calc.correlations.base import VARIABLE_UNITS
from calc.errors import InputError, Undefined, suggest
from calc.properties import states
from calc.properties.fluid import known_fluid
from calc.quantities.units import parse_unit, value_in
from calc.thermal import orifice

Quantity = float | str


class RangeWarning(UserWarning):
    """A value is returned, but it lies outside a correlation's range, or the fluid's phase is in doubt."""


def _in_si(given: Mapping[str, Quantity | None], symbols: Mapping[str, str]) -> dict[str, float]:
    def number(name: str, value: Quantity) -> float:
        symbol = symbols.get(name, "")
        unit = parse_unit("delta_K" if symbol == "K" else symbol)
        return value_in(value, unit, name) if isinstance(value, str) else float(value)

    return {name: number(name, value) for name, value in given.items() if value is not None}


def _answer(calculate: Callable[..., float], *arguments: Any, **named: Any) -> float:
    cautions: list[str] = []
    try:
        value = calculate(*arguments, warn=cautions.append, **named)
    except Undefined as reason:
        raise InputError(str(reason)) from reason
    for caution in dict.fromkeys(cautions):
        warnings.warn(caution, RangeWarning, stacklevel=3)
    return value


class _Property:
    """A property of `(fluid, temperature, pressure)`, with one atmosphere by default, or of any two keywords."""

    def __init__(self, name: str) -> None:
        self.__name__ = name
        self.__doc__ = f"The {name.replace('_', ' ')} of a fluid, in {states.PROPERTY_UNITS[name] or 'no unit'}."

    def __call__(
        self,
        fluid: str,
        temperature: Quantity | None = None,
        pressure: Quantity | None = None,
        *,
        quality: Quantity | None = None,
        enthalpy: Quantity | None = None,
        entropy: Quantity | None = None,
    ) -> float:
        given = dict(zip(states.STATE_UNITS, (temperature, pressure, quality, enthalpy, entropy), strict=True))
        state = _in_si(given, states.STATE_UNITS)
        states.check_state(self.__name__, state)
        return _answer(states.fluid_property, self.__name__, known_fluid(fluid), **state)


density = _Property("density")
heat_capacity = _Property("heat_capacity")
viscosity = _Property("viscosity")
conductivity = _Property("conductivity")
prandtl = _Property("prandtl")
enthalpy = _Property("enthalpy")
entropy = _Property("entropy")


def saturation_temperature(fluid: str, pressure: Quantity, quality: float | None = None) -> float:
    """°C. For a blend it is the dew point, unless `quality` says otherwise."""
    state = _in_si({"pressure": pressure, "quality": quality}, states.STATE_UNITS)
    return _answer(states.saturation_temperature, known_fluid(fluid), **state)


def saturation_pressure(fluid: str, temperature: Quantity, quality: float | None = None) -> float:
    """Pa. For a blend it is that of the dew point, unless `quality` says otherwise."""
    state = _in_si({"temperature": temperature, "quality": quality}, states.STATE_UNITS)
    return _answer(states.saturation_pressure, known_fluid(fluid), **state)


def latent_heat(fluid: str, pressure: Quantity) -> float:
    """J/kg."""
    return _answer(states.latent_heat, known_fluid(fluid), **_in_si({"pressure": pressure}, states.STATE_UNITS))


def correlation(name: str, /, **variables: Quantity) -> float:
    """A correlation of the catalogue, such as `correlation("dittus-boelter", re=2e4, pr=5)`."""
    chosen = correlations.find(name)
    chosen.check_variables(variables)
    return _answer(chosen, _in_si(variables, VARIABLE_UNITS))


def orifice_flow(
    fluid: str,
    temperature: Quantity,
    pressure: Quantity,
    dp: Quantity,
    pipe: Quantity,
    bore: Quantity,
    taps: str = "corner",
) -> float:
    """The mass flow in kg/s through an orifice plate, by ISO 5167-2. The state is that before the plate."""
    if taps not in orifice.TAPS:
        raise InputError(f"no taps '{taps}'; {suggest(taps, orifice.TAPS)}")
    given = dict(zip(orifice.UNITS, (temperature, pressure, dp, pipe, bore), strict=True))
    return _answer(orifice.mass_flow, known_fluid(fluid), taps=taps, **_in_si(given, orifice.UNITS))

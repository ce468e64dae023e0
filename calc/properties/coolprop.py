"""The only module that touches CoolProp. It is loaded on first use.

Temperatures are in °C and pressures in Pa. Water and steam follow IAPWS-IF97. Each fluid has the range that CoolProp
gives it; outside that, these functions raise Undefined.
"""

import math
import os
import re
import sys
from _thread import get_ident
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from calc.errors import InputError, Undefined, suggest
from calc.quantities.units import ZERO_CELSIUS

_GLYCOLS = {"ethylene-glycol": "MEG", "propylene-glycol": "MPG"}
_MIXTURE = re.compile(r"(.+?)[- ](\d+(?:\.\d+)?) ?%")
_BLEND = ".mix"
# Our name for a variable → CoolProp's.
_KEYS = {
    "temperature": "iT",
    "pressure": "iP",
    "quality": "iQ",
    "enthalpy": "iHmass",
    "entropy": "iSmass",
    "density": "iDmass",
    "heat_capacity": "iCpmass",
    "viscosity": "iviscosity",
    "conductivity": "iconductivity",
    "prandtl": "iPrandtl",
    "surface_tension": "isurface_tension",
    "speed_of_sound": "ispeed_sound",
}
_WORDS = {
    "temperature": "{value:.1f} °C",
    "pressure": "{kilo:.4g} kPa",
    "quality": "saturation",
    "enthalpy": "{kilo:.4g} kJ/kg",
    "entropy": "{kilo:.4g} kJ/(kg K)",
}
_OF_ONE_PHASE = ("heat_capacity", "viscosity", "conductivity", "prandtl", "speed_of_sound")


@dataclass(frozen=True, slots=True)
class State:
    """A fluid at one temperature and pressure."""

    density: float  # kg/m³
    viscosity: float  # Pa s
    conductivity: float  # W/(m K)
    heat_capacity: float  # J/(kg K)
    enthalpy: float  # J/kg, from an arbitrary zero


@dataclass(frozen=True, slots=True)
class Substance:
    """A fluid in CoolProp's own terms."""

    backend: str
    name: str
    solute_share: float | None = None  # of a mixture


@cache
def library() -> Any:
    """Without its saturation tables CoolProp loads six times faster, but says so on standard output."""
    os.environ.setdefault("COOLPROP_DISABLE_SUPERANCILLARIES_ENTIRELY", "1")
    with _silenced_output():
        from CoolProp import CoolProp

        CoolProp.AbstractState("HEOS", "Air")
    return CoolProp


@contextmanager
def _silenced_output() -> Iterator[None]:
    if sys.stdout is None:
        yield
        return
    sys.stdout.flush()
    kept, void = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(void, 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
        os.close(void)


@lru_cache(maxsize=256)
def resolve(name: str) -> Substance:
    """What a user's name for a fluid stands for. Water, steam and air are known without loading CoolProp."""
    folded = name.casefold()
    if folded in ("water", "steam"):
        return Substance("IF97", "Water")
    if folded == "air":
        return Substance("HEOS", "Air")
    listed = library().get_global_param_string
    if mixture := _MIXTURE.fullmatch(name):
        solutes = {each.casefold(): each for each in listed("incompressible_list_solution").split(",")} | _GLYCOLS
        if solute := solutes.get(mixture[1].casefold().replace(" ", "-")):
            return Substance("INCOMP", solute, float(mixture[2]) / 100)
    known = {"HEOS": listed("FluidsList").split(","), "INCOMP": listed("incompressible_list_pure").split(",")}
    for backend, names in known.items():
        for each in names:
            if each.casefold() == folded:
                return Substance(backend, each)
    if other := _other_names().get(re.sub(r"^r[- ](?=\d)", "r", folded)):
        return Substance("HEOS", other)
    usual = ["water", "steam", "air", "air-olehla", *(f"{glycol}-30%" for glycol in _GLYCOLS)]
    raise InputError(f"unknown fluid '{name}'; {suggest(name, [*known['HEOS'], *known['INCOMP'], *usual])}")


@cache
def _other_names() -> dict[str, str]:
    """Such as CO2 and R290, and the refrigerant blends that CoolProp mixes from their components."""
    listed, about = library().get_global_param_string, library().get_fluid_param_string
    blends = [each for each in listed("predefined_mixtures").split(",") if re.fullmatch(r"R\d+[A-Z]?\.mix", each)]
    names = {each.removesuffix(_BLEND).casefold(): each for each in blends}
    for fluid in listed("FluidsList").split(","):
        # The aliases are parted by commas, which chemical names hold too.
        aliases = [each for each in about(fluid, "aliases").split(",") if re.fullmatch(r"[A-Za-z][\w()]+", each)]
        names |= {each.casefold(): fluid for each in (fluid, *aliases)}
    return names


@lru_cache(maxsize=256)
def _handle(name: str, thread: int) -> Any:
    """A CoolProp state is mutable, so each thread has its own."""
    substance = resolve(name)
    handle = library().AbstractState(substance.backend, substance.name)
    if substance.solute_share is not None:
        set_fractions = handle.set_volu_fractions if handle.using_volu_fractions() else handle.set_mass_fractions
        set_fractions([substance.solute_share])
    return handle


@contextmanager
def _updated(name: str, pair: str, first: float, second: float, where: str) -> Iterator[Any]:
    """This thread's state, set to a pair of inputs. CoolProp's failures become Undefined, saying `where`."""
    try:
        handle = _handle(name, get_ident())
        handle.update(getattr(library(), pair), first, second)
        yield handle
    except (ValueError, IndexError, RuntimeError) as error:
        raise Undefined(f"no properties of {name} are known {where}") from error


def _read(handle: Any) -> State:
    return State(handle.rhomass(), handle.viscosity(), handle.conductivity(), handle.cpmass(), handle.hmass())


def _in_state(name: str, state: Mapping[str, float]) -> AbstractContextManager[Any]:
    """`_updated` for any two variables."""
    given = [
        each
        for variable, value in state.items()
        for each in (getattr(library(), _KEYS[variable]), value + ZERO_CELSIUS * (variable == "temperature"))
    ]
    pair, first, second = library().generate_update_pair(*given)
    return _updated(name, pair.name, first, second, _described(state))


def _described(state: Mapping[str, float]) -> str:
    words = (_WORDS[variable].format(value=value, kilo=value / 1000) for variable, value in state.items())
    return f"at {' and '.join(words)}"


def look_up(wanted: str, name: str, state: Mapping[str, float]) -> float:
    """One variable in the state that two others fix."""
    with _in_state(name, state) as handle:
        is_mixed = resolve(name).backend != "INCOMP" and handle.phase() == library().iphase_twophase
        if wanted == "quality" and not is_mixed:
            raise Undefined(f"{name} is all liquid or all vapour {_described(state)}, so it has no quality")
        if wanted in _OF_ONE_PHASE and is_mixed and 0 < handle.Q() < 1:
            raise Undefined(f"{name} is part liquid and part vapour, so it has no one {wanted.replace('_', ' ')}")
        value = float(handle.keyed_output(getattr(library(), _KEYS[wanted])))
        if not math.isfinite(value):
            raise ValueError(value)
    return value - ZERO_CELSIUS * (wanted == "temperature")


def is_gas(name: str, temperature: float, pressure: float) -> bool:
    if resolve(name).backend == "INCOMP":
        return False
    with _in_state(name, {"temperature": temperature, "pressure": pressure}) as handle:
        return handle.phase() not in (library().iphase_liquid, library().iphase_supercritical_liquid)


def pressure_range(name: str) -> tuple[float, float]:
    """From the triple point to the critical point."""
    if resolve(name).backend == "INCOMP" or resolve(name).name.endswith(_BLEND):
        raise Undefined(f"the state of {name} needs its pressure")
    handle = _handle(name, get_ident())
    return max(float(handle.keyed_output(library().iP_triple)), 1.0), float(handle.p_critical())


def single_phase(name: str, temperature: float, pressure: float) -> State:
    """In whichever phase the fluid has there. `Fluid.state` keeps a liquid from turning into vapour."""
    where = f"at {temperature:.1f} °C and {pressure / 1000:.4g} kPa"
    with _updated(name, "PT_INPUTS", pressure, temperature + ZERO_CELSIUS, where) as handle:
        return _read(handle)


def saturated(name: str, temperature: float, quality: int) -> State:
    """Liquid (quality 0) or vapour (1) at its own vapour pressure."""
    where = f"at saturation at {temperature:.1f} °C"
    with _updated(name, "QT_INPUTS", quality, temperature + ZERO_CELSIUS, where) as handle:
        return _read(handle)


def vapour_pressure(name: str, temperature: float) -> float:
    with _updated(name, "QT_INPUTS", 0, temperature + ZERO_CELSIUS, f"at {temperature:.1f} °C") as handle:
        return float(handle.p())


@lru_cache(maxsize=256)
def boiling_point(name: str, pressure: float) -> float | None:
    """None above the critical pressure, and for air and mixtures, which are not followed into two phases."""
    if name.casefold() == "air" or resolve(name).backend == "INCOMP":
        return None
    if not resolve(name).name.endswith(_BLEND) and pressure >= _handle(name, get_ident()).p_critical():
        return None
    with _updated(name, "PQ_INPUTS", pressure, 0, f"at {pressure / 1000:.4g} kPa") as handle:
        return float(handle.T()) - ZERO_CELSIUS

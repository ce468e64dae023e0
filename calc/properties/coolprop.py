"""The only module that touches CoolProp. It is loaded on first use.

Temperatures are in °C and pressures in Pa. Water and steam follow IAPWS-IF97. Each fluid has the range that CoolProp
gives it; outside that, these functions raise Undefined.
"""

import os
import re
import sys
from _thread import get_ident
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from calc.errors import InputError, Undefined, suggest
from calc.quantities.units import ZERO_CELSIUS

_GLYCOLS = {"ethylene-glycol": "MEG", "propylene-glycol": "MPG"}
_MIXTURE = re.compile(r"(.+?)[- ](\d+(?:\.\d+)?) ?%")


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
    usual = ["water", "steam", "air", "air-olehla", *(f"{glycol}-30%" for glycol in _GLYCOLS)]
    raise InputError(f"unknown fluid '{name}'; {suggest(name, [*known['HEOS'], *known['INCOMP'], *usual])}")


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
    if pressure >= _handle(name, get_ident()).p_critical():
        return None
    with _updated(name, "PQ_INPUTS", pressure, 0, f"at {pressure / 1000:.4g} kPa") as handle:
        return float(handle.T()) - ZERO_CELSIUS

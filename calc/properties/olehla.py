"""Dry air at 100 kPa by the polynomials that Procházka (2005) uses, t in °C.

The thesis prints the viscosity's linear coefficient as 0.505; its own numbers follow from 0.0505.
"""

from calc.errors import Undefined
from calc.properties.coolprop import State

NAME = "air-olehla"
_RANGE = (-50.0, 400.0)  # ours: the source states none, and past this the polynomials leave real air


def air(t: float) -> State:
    if not _RANGE[0] <= t <= _RANGE[1]:
        raise Undefined(f"{NAME} is used from {_RANGE[0]:g} to {_RANGE[1]:g} °C, not at {t:.1f} °C")
    return State(
        density=1.2764 / ((1 + t / 273.15) * (1 - 1.744e-5 * t + 5.7e-8 * t * t)),
        viscosity=(17.13 + 0.0505 * t - 3.004e-5 * t * t) * 1e-6,
        conductivity=(24.19 + 0.0807 * t - 4.1e-5 * t * t) * 1e-3,
        heat_capacity=1005.8 + 0.0191 * t + 3.94e-4 * t * t,
        enthalpy=1005.8 * t + 0.0191 / 2 * t * t + 3.94e-4 / 3 * t**3,
    )

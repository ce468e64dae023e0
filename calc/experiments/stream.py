"""A stream through a rig: its flow, its temperatures and the heat that it takes up."""

from functools import cached_property
from typing import Any

from calc.experiments.base import Input
from calc.experiments.sheet import Sheet, positive
from calc.properties.fluid import Fluid, Properties
from calc.properties.states import normal_density

FLOW = ("volume flow", "mass flow", "normal flow")
TEMPERATURE = ("temperature",)


def stream_inputs(name: str) -> tuple[Input, ...]:
    title = name.capitalize()
    return (
        Input(f"{name}_flow", f"{title} flow", FLOW, setting=True),
        Input(f"{name}_in", f"{title} in", TEMPERATURE),
        Input(f"{name}_out", f"{title} out", TEMPERATURE),
    )


def mass_flow(sheet: Sheet[Any], role: str, fluid: Fluid, temperature_role: str) -> float:
    """kg/s. A volume flow is multiplied by the density at the temperature of `temperature_role`.

    A normal or standard flow is multiplied by the gas's normal density.
    """
    channel = sheet.wiring.roles[role][0]
    flow = positive(sheet[role], f"{channel} shows no flow")
    unit = sheet.wiring.units[channel]
    if unit.is_a("normal flow"):
        return flow * normal_density(fluid.fluid)
    return flow if unit.is_a("mass flow") else flow * fluid.at(sheet[temperature_role]).density


def temperature_of(sheet: Sheet[Any], role: str, fluid: Fluid) -> float:
    """The input in °C, with a warning if the fluid would freeze, boil or condense there."""
    if caution := fluid.caution(sheet[role]):
        sheet.warn(f"{sheet.wiring.roles[role][0]} {caution}")
    return sheet[role]


class Stream:
    """One stream of a sheet. It reads the inputs NAME_flow, NAME_in and NAME_out, and has one phase throughout."""

    def __init__(self, sheet: Sheet[Any], name: str, fluid: Fluid) -> None:
        self.sheet, self.name, self.fluid = sheet, name, fluid

    @cached_property
    def inlet(self) -> float:
        return temperature_of(self.sheet, f"{self.name}_in", self.fluid)

    @cached_property
    def outlet(self) -> float:
        return temperature_of(self.sheet, f"{self.name}_out", self.fluid)

    @property
    def mean(self) -> float:
        return (self.inlet + self.outlet) / 2

    @property
    def rise(self) -> float:
        return self.outlet - self.inlet

    @cached_property
    def properties(self) -> Properties:
        """At the mean of inlet and outlet."""
        return self.fluid.at(self.mean)

    @cached_property
    def mass_flow(self) -> float:
        return mass_flow(self.sheet, f"{self.name}_flow", self.fluid, f"{self.name}_in")

    @property
    def capacity(self) -> float:
        """The capacity rate C = m·cp, W/K."""
        return self.mass_flow * self.properties.heat_capacity

    @property
    def gain(self) -> float:
        """The heat taken up, m·cp·(t_out − t_in), W. It is negative for a stream that cools."""
        return self.capacity * self.rise

    def velocity(self, area: float) -> float:
        """w = m/(ρ·A) in m/s, through an area in m²."""
        return self.mass_flow / (self.properties.density * area)

    def reynolds(self, area: float, length: float) -> float:
        """Re = (m/A)·length/μ, with the area in m² and the length in m."""
        return self.mass_flow / area * length / self.properties.viscosity

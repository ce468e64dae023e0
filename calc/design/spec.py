"""The tables of a design file."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from calc.correlations import named
from calc.errors import InputError
from calc.properties.fluid import Fluid
from calc.quantities.fields import (
    NOT_NEGATIVE,
    POSITIVE,
    Coefficient,
    Conductivity,
    Count,
    Fraction,
    Length,
    Pressure,
    Section,
    Temperature,
    Velocity,
    quantity,
)
from calc.quantities.units import split_quantity
from calc.thermal.exchange import Arrangement

Share = Annotated[float, Field(ge=0, le=1), quantity("number")]
Price = Annotated[float, POSITIVE]
Service = Literal["water", "steam-water", "steam", "gas", "dusty gas"]
MAX_ZONES = 200


@dataclass(frozen=True, slots=True)
class Flow:
    """In kg/s, or in m³/s at the inlet if `by_volume`."""

    value: float
    by_volume: bool


def _flow(text: object) -> Flow:
    number, unit = split_quantity(str(text))
    if not (unit.is_a("mass flow") or unit.is_a("volume flow")) or number <= 0:
        raise InputError('needs a flow above zero, such as "1.1 kg/s" or "4 m3/h"')
    return Flow(unit.to_si(number), unit.is_a("volume flow"))


class StreamSpec(Fluid):
    """The table `[hot]` or `[cold]`. An end is given by its temperature or, at saturation, by its vapour quality."""

    flow: Annotated[Flow, PlainValidator(_flow)] | None = None
    inlet: Temperature | None = None
    outlet: Temperature | None = None
    inlet_quality: Share | None = None
    outlet_quality: Share | None = None
    phase_change: bool = False
    velocity: Velocity | None = None  # to size for: in the tubes, or at the narrowest section between them
    alpha: Coefficient | None = None
    phase_change_alpha: Coefficient | None = None
    correlation: Annotated[str, named("tube", "bank", "finned bank")] | None = None
    factors: dict[Literal["k", "m", "cz", "cs"], Annotated[float, POSITIVE]] = Field(default_factory=dict)
    fouling: Annotated[float, NOT_NEGATIVE, quantity("fouling resistance")] = 0.0
    emissivity: Share = 0.0
    local_losses: Annotated[float, NOT_NEGATIVE] | None = None  # Σζ
    rise: Annotated[float, quantity("length")] = 0.0
    max_pressure_drop: Pressure | None = None
    service: Service | None = None

    @model_validator(mode="after")
    def _one_state_an_end(self) -> Self:
        for end in ("inlet", "outlet"):
            if getattr(self, end) is not None and getattr(self, f"{end}_quality") is not None:
                raise InputError(f"give {end} or {end}_quality, not both")
        if self.may_change_phase and (self.heat_capacity or self.boiling_point is None):
            raise InputError(
                "a condensing or boiling stream needs a pure fluid below its critical pressure, without constants"
            )
        return self

    @property
    def may_change_phase(self) -> bool:
        qualities = self.inlet_quality is not None or self.outlet_quality is not None
        return self.phase_change or qualities or self.fluid == "steam"


class Task(Section):
    """The table `[design]`."""

    name: str = "Design"
    task: Literal["balance", "size", "rate", "optimise"] | None = None  # by default, what the tables allow
    arrangement: Arrangement = "counterflow"
    passes: Annotated[Count, Field(le=100)] = 1  # of the arrangement, in overall counterflow
    duty: Annotated[float, POSITIVE, quantity("power")] | None = None  # what the cold stream receives
    loss: Annotated[Fraction, Field(lt=1)] = 0.0  # of what the hot stream gives
    k: Coefficient | None = None
    utilisation: Annotated[Share, POSITIVE] = 1.0
    zones: Annotated[Count, Field(le=MAX_ZONES)] = 8

    @model_validator(mode="after")
    def _passes_make_sense(self) -> Self:
        if self.passes > 1 and self.arrangement in ("counterflow", "parallel"):
            raise InputError(f"passes are for cross flow and shell-and-tube, not {self.arrangement}")
        return self


class FinSpec(Section):
    diameter: Length
    thickness: Length
    gap: Length
    conductivity: Conductivity


class BundleSpec(Section):
    inside: Literal["hot", "cold"] = "cold"
    outside_flow: Literal["across", "along"] = "across"
    orientation: Literal["horizontal", "vertical"] = "horizontal"
    tube_outside: Length
    tube_bore: Length | None = None  # without it the wall is thin
    wall_conductivity: Conductivity = 50.0
    roughness: Annotated[float, NOT_NEGATIVE, quantity("length")] = 0.0
    parallel_tubes: Count | None = None
    length: Length | None = None  # of one tube's whole path
    tube_length: Length | None = None  # of one straight run
    tubes_per_row: Count | None = None  # by default, the parallel tubes
    layout: Literal["in-line", "staggered"] = "in-line"
    tube_pitch: Length | None = None
    row_pitch: Length | None = None
    fins: FinSpec | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.bore > self.tube_outside:
            raise InputError("tube_bore cannot be larger than tube_outside")
        if self.fins and (self.fins.diameter <= self.tube_outside or self.outside_flow == "along"):
            raise InputError("fins must be larger than the tube, and have the flow across them")
        if (self.tube_pitch is None) != (self.row_pitch is None):
            raise InputError("give both tube_pitch and row_pitch")
        if self.tube_pitch and self.row_pitch:
            across = self.fins.diameter if self.fins else self.tube_outside
            nearest = self.row_pitch
            if self.layout == "staggered":
                nearest = math.hypot(self.tube_pitch / 2, self.row_pitch)
            if min(self.tube_pitch, nearest) < across or min(self.tube_pitch, nearest) <= self.tube_outside:
                raise InputError("at these pitches the tubes or their fins overlap")
        return self

    @property
    def bore(self) -> float:
        return self.tube_bore or self.tube_outside


class WallSpec(Section):
    allowable_stress: Pressure
    pressure: Pressure | None = None  # by default, that of the stream inside
    weld_factor: Annotated[Share, POSITIVE] = 1.0
    allowance: Annotated[float, NOT_NEGATIVE, quantity("length")] = 0.0
    bend_radius: Length | None = None


class Costs(Section):
    """In any one currency."""

    area_per_m2: Price
    electricity_per_kwh: Price
    hours_per_year: Annotated[float, Field(gt=0, le=8784)] = 8000
    annuity: Annotated[Fraction, POSITIVE] = 0.15
    pump_efficiency: Annotated[Share, POSITIVE] = 0.7


class DesignSpec(Section):
    """A whole design file. docs/design.md explains each key."""

    design: Task = Field(default_factory=Task)
    hot: StreamSpec
    cold: StreamSpec
    bundle: BundleSpec | None = None
    wall: WallSpec | None = None
    costs: Costs | None = None

"""The dimensions of a finned cooler, and the areas that follow from them."""

import math
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import model_validator

from calc.errors import InputError
from calc.quantities.fields import NOT_NEGATIVE, Area, Conductivity, Count, Length, Section
from calc.thermal.tube_bank import Bank, Fins


class FinnedGeometry(Section):
    """In m and m². The areas follow Procházka 2005, for n tubes of length L, each with nf fins a gap b apart."""

    layout: Literal["in-line", "staggered"] = "in-line"
    tubes_per_row: Count
    rows: Count
    circuits: Count = 1  # parallel paths of the water
    tube_pitch: Length
    row_pitch: Length
    tube_length: Length
    tube_bore: Length
    tube_outside: Length
    fins_per_tube: Count
    fin_diameter: Length
    fin_thickness: Length
    fin_gap: Length
    fin_conductivity: Conductivity
    duct_area: Area
    narrowest_area: Area
    air_length: Length
    water_losses: Annotated[float, NOT_NEGATIVE] = 2.8  # Σζ of one tube
    air_losses: Annotated[float, NOT_NEGATIVE] = 0.0

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if not self.tube_bore < self.tube_outside < self.fin_diameter:
            raise InputError("tube_bore, tube_outside and fin_diameter must each be larger than the one before")
        if min(self.tube_pitch, self.row_pitch) <= self.tube_outside:
            raise InputError("tube_pitch and row_pitch must be larger than tube_outside")
        if self.narrowest_area > self.duct_area:
            raise InputError("narrowest_area cannot be larger than duct_area")
        if self.circuits > self.tubes:
            raise InputError("there are more circuits than tubes")
        return self

    @property
    def tubes(self) -> int:
        return self.tubes_per_row * self.rows

    @property
    def water_area(self) -> float:
        """The section through which the water flows, in all circuits together."""
        return math.pi / 4 * self.tube_bore**2 * self.circuits

    @property
    def inner_area(self) -> float:
        """Si = π·di·L·n."""
        return math.pi * self.tube_bore * self.tube_length * self.tubes

    @cached_property
    def fins(self) -> Fins:
        return Fins(self.fin_diameter, self.fin_thickness, self.fin_gap, self.fin_conductivity)

    @cached_property
    def outer_area(self) -> float:
        """Se = (π·de·b·(nf − 1) + nf·area of one fin)·n: the tube between the fins, and the fins."""
        between = math.pi * self.tube_outside * self.fin_gap * (self.fins_per_tube - 1)
        return (between + self.fins.area(self.tube_outside) * self.fins_per_tube) * self.tubes

    @cached_property
    def bank(self) -> Bank:
        bare = math.pi * self.tube_outside * self.tube_length * self.tubes
        return Bank(
            tube=self.tube_outside,
            pitch=self.tube_pitch,
            row_pitch=self.row_pitch,
            rows=self.rows,
            staggered=self.layout == "staggered",
            duct_area=self.duct_area,
            narrowest_area=self.narrowest_area,
            fins=self.fins,
            fins_per_metre=self.fins_per_tube / self.tube_length,
            area_ratio=self.outer_area / bare,
            air_length=self.air_length,
        )

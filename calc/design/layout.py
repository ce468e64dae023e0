"""A bundle with its free dimensions chosen."""

import math
from dataclasses import dataclass
from functools import cached_property

from calc.design.spec import BundleSpec
from calc.errors import Undefined
from calc.thermal.tube_bank import Bank, Fins


@dataclass(frozen=True)
class Layout:
    """`tubes` run in parallel, each `length` long, bent into straight runs of `run`."""

    spec: BundleSpec
    tubes: int
    length: float
    chosen_run: float | None

    @property
    def run(self) -> float:
        return self.chosen_run or self.length

    @property
    def per_row(self) -> int:
        return self.spec.tubes_per_row or self.tubes

    @property
    def rows(self) -> float:
        return self.tubes * self.length / (self.per_row * self.run)

    @property
    def inside_area(self) -> float:
        return self.tubes * math.pi / 4 * self.spec.bore**2

    @cached_property
    def fins(self) -> Fins | None:
        fins = self.spec.fins
        return Fins(fins.diameter, fins.thickness, fins.gap, fins.conductivity) if fins else None

    @property
    def fins_per_metre(self) -> float:
        return 1 / (self.fins.gap + self.fins.thickness) if self.fins else 0.0

    @property
    def fin_area_per_metre(self) -> float:
        return self.fins.area(self.spec.tube_outside) * self.fins_per_metre if self.fins else 0.0

    @property
    def area_per_metre(self) -> float:
        uncovered = self.fins.gap * self.fins_per_metre if self.fins else 1.0
        return math.pi * self.spec.tube_outside * uncovered + self.fin_area_per_metre

    @property
    def area_ratio(self) -> float:
        return self.area_per_metre / (math.pi * self.spec.tube_outside)

    @property
    def area(self) -> float:
        return self.area_per_metre * self.tubes * self.length

    def surface_efficiency(self, alpha: float) -> float:
        if self.fins is None:
            return 1.0
        lost = 1 - self.fins.efficiency(alpha, self.spec.tube_outside, circular=True)
        return 1 - lost * self.fin_area_per_metre / self.area_per_metre

    @property
    def pitches(self) -> tuple[float, float]:
        if self.spec.tube_pitch is None or self.spec.row_pitch is None:
            raise Undefined("bundle.tube_pitch and bundle.row_pitch are needed for the flow outside the tubes")
        return self.spec.tube_pitch, self.spec.row_pitch

    @property
    def free_width(self) -> float:
        """Of one row, at its narrowest."""
        (pitch, row_pitch), tube = self.pitches, self.spec.tube_outside
        blocked = tube + ((self.fins.diameter - tube) * self.fins.thickness * self.fins_per_metre if self.fins else 0)
        diagonal = 2 * (math.hypot(pitch / 2, row_pitch) - blocked) if self.spec.layout == "staggered" else math.inf
        return self.per_row * min(pitch - blocked, diagonal)

    @property
    def cell_area(self) -> float:
        """What one tube leaves free for a flow along it."""
        return math.prod(self.pitches) - math.pi / 4 * self.spec.tube_outside**2

    @property
    def outside_area(self) -> float:
        return self.tubes * self.cell_area if self.spec.outside_flow == "along" else self.free_width * self.run

    @property
    def outside_diameter(self) -> float:
        """Hydraulic, for a flow along the tubes."""
        return 4 * self.cell_area / (math.pi * self.spec.tube_outside)

    @cached_property
    def bank(self) -> Bank:
        pitch, row_pitch = self.pitches
        return Bank(
            self.spec.tube_outside,
            pitch,
            row_pitch,
            self.rows,
            self.spec.layout == "staggered",
            self.per_row * pitch * self.run,
            self.outside_area,
            self.fins,
            self.fins_per_metre,
            self.area_ratio,
        )

"""A bundle with its free dimensions chosen."""

import math
from dataclasses import dataclass
from functools import cached_property

from calc.design.spec import BundleSpec
from calc.errors import Undefined
from calc.thermal.tube_bank import Bank, Fins


@dataclass(frozen=True)
class Layout:
    """`tubes` run in parallel, each `length` long, bent into straight runs of `run`. All is in m and m².

    Without a `chosen_run` each tube is straight.
    """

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
        """How many rows the outside stream crosses. It is not rounded."""
        return self.tubes * self.length / (self.per_row * self.run)

    @property
    def inside_area(self) -> float:
        """The section through which the inside stream flows."""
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
        """The outer surface of one metre of tube, with its fins."""
        uncovered = self.fins.gap * self.fins_per_metre if self.fins else 1.0
        return math.pi * self.spec.tube_outside * uncovered + self.fin_area_per_metre

    @property
    def area_ratio(self) -> float:
        """The outer surface over that of the bare tube."""
        return self.area_per_metre / (math.pi * self.spec.tube_outside)

    @property
    def area(self) -> float:
        """The whole outer surface S, to which k refers."""
        return self.area_per_metre * self.tubes * self.length

    def surface_efficiency(self, alpha: float) -> float:
        """1 − (1 − η)·S_fins/S, with the efficiency η of a circular fin at this α in W/(m² K)."""
        if self.fins is None:
            return 1.0
        lost = 1 - self.fins.efficiency(alpha, self.spec.tube_outside, circular=True)
        return 1 - lost * self.fin_area_per_metre / self.area_per_metre

    @property
    def pitches(self) -> tuple[float, float]:
        """Across the flow, and from row to row."""
        if self.spec.tube_pitch is None or self.spec.row_pitch is None:
            raise Undefined("bundle.tube_pitch and bundle.row_pitch are needed for the flow outside the tubes")
        return self.spec.tube_pitch, self.spec.row_pitch

    @property
    def free_width(self) -> float:
        """Of one row, at its narrowest."""
        (pitch, row_pitch), tube = self.pitches, self.spec.tube_outside
        blocked = tube
        if self.fins:
            blocked += (self.fins.diameter - tube) * self.fins.thickness * self.fins_per_metre
        diagonal = 2 * (math.hypot(pitch / 2, row_pitch) - blocked) if self.spec.layout == "staggered" else math.inf
        return self.per_row * min(pitch - blocked, diagonal)

    @property
    def constrictions(self) -> float:
        """How often the flow across plain tubes passes its narrowest section. A diagonal one lies between two rows."""
        in_a_row = self.per_row * (self.pitches[0] - self.spec.tube_outside)
        return max(self.rows - 1, min(self.rows, 1)) if self.free_width < in_a_row else self.rows

    @property
    def cell_area(self) -> float:
        """What one tube leaves free for a flow along it."""
        return math.prod(self.pitches) - math.pi / 4 * self.spec.tube_outside**2

    @property
    def outside_area(self) -> float:
        """The narrowest section through which the outside stream flows."""
        return self.tubes * self.cell_area if self.spec.outside_flow == "along" else self.free_width * self.run

    @property
    def outside_diameter(self) -> float:
        """Hydraulic, for a flow along the tubes."""
        return 4 * self.cell_area / (math.pi * self.spec.tube_outside)

    @cached_property
    def bank(self) -> Bank:
        pitch, row_pitch = self.pitches
        return Bank(
            tube=self.spec.tube_outside,
            pitch=pitch,
            row_pitch=row_pitch,
            rows=self.rows,
            staggered=self.spec.layout == "staggered",
            duct_area=self.per_row * pitch * self.run,
            narrowest_area=self.outside_area,
            fins=self.fins,
            fins_per_metre=self.fins_per_metre,
            area_ratio=self.area_ratio,
        )

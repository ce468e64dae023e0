"""The geometry of a bank of plain or finned tubes, and its outside film coefficient."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from calc.correlations import banks
from calc.correlations.base import Correlation, Warn
from calc.errors import Undefined
from calc.properties.fluid import Properties


@dataclass(frozen=True, slots=True)
class Fins:
    """Circular fins of even thickness. Lengths are in m, and `tube` is always the tube's outside diameter d."""

    diameter: float
    thickness: float
    gap: float
    conductivity: float

    def area(self, tube: float) -> float:
        """Both faces and the rim of one fin: π/2·(D² − d²) + π·D·s, m²."""
        return math.pi / 2 * (self.diameter**2 - tube**2) + math.pi * self.diameter * self.thickness

    def efficiency(self, alpha: float, tube: float, *, circular: bool) -> float:
        """η = tanh(mh)/(mh), with m = √(2α/(s·λ)), h = (D − d)/2 and α in W/(m² K) (Procházka 2005).

        That is a straight fin. With `circular`, h is stretched by 1 + 0.35·ln(D/d).
        """
        height = (self.diameter - tube) / 2
        if circular:
            height *= 1 + 0.35 * math.log(self.diameter / tube)
        argument = height * math.sqrt(2 * alpha / (self.thickness * self.conductivity))
        return math.tanh(argument) / argument


@dataclass(frozen=True, slots=True)
class Bank:
    """Tubes in a cross flow, in m and m². The finned cooler and the design use it to evaluate bank correlations."""

    tube: float  # outside diameter
    pitch: float
    row_pitch: float
    rows: float
    staggered: bool
    duct_area: float
    narrowest_area: float
    fins: Fins | None = None
    fins_per_metre: float = 0.0
    area_ratio: float = 1.0  # all outside area over that of the bare tube
    air_length: float | None = None

    @property
    def vampola_length(self) -> float:
        """d_ch = (So·d + Sf·√(S1/2))/(So + Sf), m (Procházka 2005).

        So and Sf are the areas of the bare tube and of its fins, and S1 is that of one fin.
        """
        one_fin = self.fins.area(self.tube) if self.fins else 0.0
        bare, fins = math.pi * self.tube, one_fin * self.fins_per_metre
        return (bare * self.tube + fins * math.sqrt(one_fin / 2)) / (bare + fins)

    def length(self, correlation: Correlation) -> float:
        """The length, m, on which this correlation builds Nu and Re."""
        lengths = {
            banks.TUBE: self.tube,
            banks.STREAMED: math.pi * self.tube / 2,
            banks.VAMPOLA_LENGTH: self.vampola_length,
            banks.FIN_GAP: self.fins.gap if self.fins else None,
            banks.AIR_LENGTH: self.air_length,
        }
        length = lengths[correlation.length]
        if length is None:
            raise Undefined(f"{correlation.name} needs the {correlation.length}")
        return length

    def conditions(self, correlation: Correlation, mass_flow: float, fluid: Properties) -> dict[str, float]:
        """The correlation's variables for a flow in kg/s: Re on its own length and section, sizes in tube diameters."""
        area = self.duct_area if correlation.velocity == "duct" else self.narrowest_area
        return {
            "re": mass_flow / area * self.length(correlation) / fluid.viscosity,
            "pr": fluid.prandtl,
            "rows": self.rows,
            "staggered": self.staggered,
            "pitch": self.pitch / self.tube,
            "row_pitch": self.row_pitch / self.tube,
            "area_ratio": self.area_ratio,
            "d_ch": self.vampola_length / self.tube,
            **({"gap": self.fins.gap / self.tube} if self.fins else {}),
        }

    def alpha(
        self,
        correlation: Correlation,
        mass_flow: float,
        fluid: Properties,
        warn: Warn,
        extra: Mapping[str, float],
    ) -> float:
        """α = Nu·λ/length, W/(m² K). `extra` holds further variables, such as factors from a chart."""
        nusselt = correlation({**self.conditions(correlation, mass_flow, fluid), **extra}, warn)
        return nusselt * fluid.conductivity / self.length(correlation)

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
    """Circular fins of even thickness."""

    diameter: float
    thickness: float
    gap: float
    conductivity: float

    def area(self, tube: float) -> float:
        """Both faces and the rim of one fin."""
        return math.pi / 2 * (self.diameter**2 - tube**2) + math.pi * self.diameter * self.thickness

    def efficiency(self, alpha: float, tube: float, *, circular: bool) -> float:
        """tanh(mh)/(mh). With `circular` the height is stretched by 1 + 0.35·ln(D/d)."""
        height = (self.diameter - tube) / 2 * (1 + 0.35 * math.log(self.diameter / tube) * circular)
        argument = height * math.sqrt(2 * alpha / (self.thickness * self.conductivity))
        return math.tanh(argument) / argument


@dataclass(frozen=True, slots=True)
class Bank:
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
        """d_ch: the tube's diameter and the side of a fin's square, weighted by their areas."""
        one_fin = self.fins.area(self.tube) if self.fins else 0.0
        bare, fins = math.pi * self.tube, one_fin * self.fins_per_metre
        return (bare * self.tube + fins * math.sqrt(one_fin / 2)) / (bare + fins)

    def length(self, correlation: Correlation) -> float:
        lengths = {
            banks.TUBE: self.tube,
            banks.STREAMED: math.pi * self.tube / 2,
            banks.VAMPOLA_LENGTH: self.vampola_length,
            banks.FIN_GAP: self.fins.gap if self.fins else None,
            banks.AIR_LENGTH: self.air_length,
        }
        if (length := lengths[correlation.length]) is None:
            raise Undefined(f"{correlation.name} needs the {correlation.length}")
        return length

    def conditions(self, correlation: Correlation, mass_flow: float, fluid: Properties) -> dict[str, float]:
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
        """Each correlation is evaluated on its own length and velocity."""
        nusselt = correlation({**self.conditions(correlation, mass_flow, fluid), **extra}, warn)
        return nusselt * fluid.conductivity / self.length(correlation)

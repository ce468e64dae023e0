"""The worksheet of the finned cross-flow cooler (Procházka 2005)."""

import math
from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field

from calc.correlations import CATALOGUE, banks, named, tubes
from calc.experiments.exchanger import ExchangerSettings, ExchangerSheet
from calc.experiments.finned_geometry import FinnedGeometry
from calc.experiments.sheet import positive
from calc.experiments.stream import Stream
from calc.properties.fluid import Air, Fluid
from calc.quantities.fields import POSITIVE, Section
from calc.thermal import exchange

BankCorrelation = Annotated[str, named("finned bank", "bank")]


class Correlations(Section):
    water: Annotated[str, named("tube")] = tubes.PROCHAZKA_TUBE.name
    air: BankCorrelation = banks.CHYSKY_AREA.name  # for the predicted k
    compare: tuple[BankCorrelation, ...] = ()
    factors: dict[Literal["k", "m", "cz", "cs"], Annotated[float, POSITIVE]] = Field(default_factory=dict)


class Settings(ExchangerSettings):
    arrangement: exchange.Arrangement = "counterflow"
    air: Air = Field(default_factory=Air)
    water: Fluid = Field(default_factory=Fluid)
    geometry: FinnedGeometry
    correlations: Correlations = Field(default_factory=Correlations)


def _ignore(_: str) -> None:
    """The thesis uses the pipe friction law on both sides, whatever the Reynolds number."""


class CoolerSheet(ExchangerSheet[Settings]):
    @property
    def geometry(self) -> FinnedGeometry:
        return self.settings.geometry

    @cached_property
    def air(self) -> Stream:
        return Stream(self, "air", self.settings.air)

    @cached_property
    def water(self) -> Stream:
        return Stream(self, "water", self.settings.water)

    @cached_property
    def hot(self) -> Stream:
        return self.air if self.air.inlet >= self.water.inlet else self.water

    @property
    def cold(self) -> Stream:
        return self.water if self.hot is self.air else self.air

    @property
    def arrangement(self) -> exchange.Arrangement:
        return self.settings.arrangement

    def heat_of(self, stream: Stream) -> float:
        return -stream.gain if stream is self.hot else stream.gain

    @cached_property
    def correction(self) -> float:
        if self.arrangement in ("counterflow", "parallel"):
            return 1.0
        ends = [(stream.inlet, stream.outlet) for stream in (self.hot, self.cold)]
        return exchange.correction(ends[0], ends[1], self.arrangement)

    @property
    def ua(self) -> float:
        return super().ua / self.correction

    @cached_property
    def k(self) -> float:
        return self.ua / self.geometry.outer_area

    @property
    def velocity_water(self) -> float:
        return self.water.velocity(self.geometry.water_area)

    @property
    def re_water(self) -> float:
        return self.water.reynolds(self.geometry.water_area, self.geometry.tube_bore)

    @cached_property
    def alpha_water(self) -> float:
        geometry, water = self.geometry, self.water.properties
        conditions = {
            "re": self.re_water,
            "pr": water.prandtl,
            "d_over_l": geometry.tube_bore / geometry.tube_length,
            "heated": self.water is self.cold,
        }
        correlation = CATALOGUE[self.settings.correlations.water]
        return correlation(conditions, self.warn) * water.conductivity / geometry.tube_bore

    @property
    def water_resistance(self) -> float:
        return self.geometry.outer_area / (self.geometry.inner_area * self.alpha_water)

    @cached_property
    def alpha_air(self) -> float:
        reason = "the water side's predicted resistance alone exceeds the measured total"
        return 1 / positive(1 / self.k - self.water_resistance, reason)

    def fin_efficiency_at(self, alpha: float, *, circular: bool = False) -> float:
        return self.geometry.fins.efficiency(alpha, self.geometry.tube_outside, circular=circular)

    def k_with_fins_at(self, alpha: float) -> float:
        return 1 / (self.water_resistance + 1 / (alpha * self.fin_efficiency_at(alpha)))

    @property
    def velocity_air(self) -> float:
        return self.air.velocity(self.geometry.duct_area)

    @property
    def velocity_narrowest(self) -> float:
        return self.air.velocity(self.geometry.narrowest_area)

    @property
    def re_air(self) -> float:
        return self.air.reynolds(self.geometry.duct_area, self.geometry.air_length)

    @property
    def nu_air(self) -> float:
        return self.alpha_air * self.geometry.air_length / self.air.properties.conductivity

    @property
    def effectiveness(self) -> float:
        change = self.heat_of(self.weaker) / self.weaker.capacity
        return positive(change, "the weaker stream's temperature moves the wrong way") / self.dt_inlets

    @cached_property
    def effectiveness_ntu(self) -> float:
        return exchange.approximate_unmixed(self.ntu, self.capacity_ratio)

    @property
    def effectiveness_exact(self) -> float:
        return exchange.effectiveness(self.ntu, self.capacity_ratio, "crossflow")

    @property
    def air_out_olehla(self) -> float:
        flows = 4.72 * math.log(self.velocity_air) - 5.15 * self.velocity_water
        return -1.74 + flows + 0.64 * self.air.inlet + 0.28 * self.water.inlet

    def _pressure_drop(self, stream: Stream, area: float, length: float, losses: float) -> float:
        friction = tubes.BLASIUS({"re": stream.reynolds(area, length)}, _ignore)
        dynamic = stream.properties.density * stream.velocity(area) ** 2 / 2
        return (friction * self.geometry.tube_length / length + losses) * dynamic

    @property
    def dp_water(self) -> float:
        geometry = self.geometry
        return self._pressure_drop(self.water, geometry.water_area, geometry.tube_bore, geometry.water_losses)

    @property
    def dp_water_total(self) -> float:
        return self.dp_water * self.geometry.tubes / self.geometry.circuits

    @property
    def dp_air(self) -> float:
        geometry = self.geometry
        return self._pressure_drop(self.air, geometry.narrowest_area, geometry.air_length, geometry.air_losses)

    @property
    def fin_merit(self) -> float:
        return 2 * self.geometry.fin_conductivity / (self.alpha_air * self.geometry.fin_thickness)

    @property
    def fin_gap_needed(self) -> float:
        """Twice the boundary layer at the end of a fin."""
        viscosity = self.air.properties.kinematic_viscosity
        return 9.28 * math.sqrt(self.geometry.fin_diameter * viscosity / self.velocity_narrowest)

    @property
    def vdi_fin_factor(self) -> float:
        fins = self.geometry.fins
        height = (fins.diameter - self.geometry.tube_outside) / 2
        return 1 - 0.18 * math.pow(height / (fins.gap + fins.thickness), 0.63)

    def alpha_by(self, name: str) -> float:
        factors = {str(key): value for key, value in self.settings.correlations.factors.items()}
        return self.geometry.bank.alpha(CATALOGUE[name], self.air.mass_flow, self.air.properties, self.warn, factors)

    def thesis_nu(self, name: str) -> float:
        """As the thesis has it: both of Chyský's forms on the duct's Re, and the area ratio's exponent positive."""
        correlation = CATALOGUE[name]
        conditions = self.geometry.bank.conditions(correlation, self.air.mass_flow, self.air.properties)
        if name.startswith("chysky"):
            conditions |= {"re": self.re_air, "area_ratio": 1 / conditions["area_ratio"]}
        return correlation(conditions, self.warn)

    @property
    def k_predicted(self) -> float:
        return self.k_with_fins_at(self.alpha_by(self.settings.correlations.air))

    @property
    def ua_predicted(self) -> float:
        return self.k_predicted * self.geometry.outer_area

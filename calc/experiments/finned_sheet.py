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
    """One point of the cooler, by the equations of the thesis. Either stream may be the hot one.

    Se and Si are the outer and the inner area. Every k and α is in W/(m² K).
    """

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
        """What the hot stream gives or the cold one receives, W."""
        return -stream.gain if stream is self.hot else stream.gain

    @cached_property
    def correction(self) -> float:
        """ψ on the log mean. Counterflow and parallel flow need none, since each has its own log mean."""
        if self.arrangement in ("counterflow", "parallel"):
            return 1.0
        hot, cold = self.hot, self.cold
        return exchange.correction((hot.inlet, hot.outlet), (cold.inlet, cold.outlet), self.arrangement)

    @property
    def ua(self) -> float:
        return super().ua / self.correction

    @cached_property
    def k(self) -> float:
        """k = Q/(Se·ψ·Δt_log)."""
        return self.ua / self.geometry.outer_area

    @property
    def velocity_water(self) -> float:
        return self.water.velocity(self.geometry.water_area)

    @property
    def re_water(self) -> float:
        return self.water.reynolds(self.geometry.water_area, self.geometry.tube_bore)

    @cached_property
    def alpha_water(self) -> float:
        """α = Nu·λ/di, by the chosen correlation. It is not measured."""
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
        """Se/(Si·α_water), m² K/W on the outer area."""
        return self.geometry.outer_area / (self.geometry.inner_area * self.alpha_water)

    @cached_property
    def alpha_air(self) -> float:
        """α = 1/(1/k − Se/(Si·α_water)). The tube's wall and the fins' efficiency are not taken out of it."""
        reason = "the water side's predicted resistance alone exceeds the measured total"
        return 1 / positive(1 / self.k - self.water_resistance, reason)

    def fin_efficiency_at(self, alpha: float, *, circular: bool = False) -> float:
        return self.geometry.fins.efficiency(alpha, self.geometry.tube_outside, circular=circular)

    def k_with_fins_at(self, alpha: float) -> float:
        """k = 1/(Se/(Si·α_water) + 1/(α·η)), for an air-side α and its fin efficiency η."""
        return 1 / (self.water_resistance + 1 / (alpha * self.fin_efficiency_at(alpha)))

    @property
    def velocity_air(self) -> float:
        return self.air.velocity(self.geometry.duct_area)

    @property
    def velocity_narrowest(self) -> float:
        return self.air.velocity(self.geometry.narrowest_area)

    @property
    def re_air(self) -> float:
        """On the velocity in the empty duct and the air-side length."""
        return self.air.reynolds(self.geometry.duct_area, self.geometry.air_length)

    @property
    def nu_air(self) -> float:
        """Nu = α_air·air-side length/λ."""
        return self.alpha_air * self.geometry.air_length / self.air.properties.conductivity

    @property
    def effectiveness(self) -> float:
        """The weaker stream's own change of temperature, over the difference of the inlets."""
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
        """Olehla's regression in °C, with velocities in m/s. It holds only for the cooler of the thesis."""
        flows = 4.72 * math.log(self.velocity_air) - 5.15 * self.velocity_water
        return -1.74 + flows + 0.64 * self.air.inlet + 0.28 * self.water.inlet

    def _pressure_drop(self, stream: Stream, area: float, length: float, losses: float) -> float:
        """Δp = (0.316·Re^−0.25·L/length + Σζ)·ρw²/2 in Pa, where L is the length of one tube."""
        friction = tubes.BLASIUS({"re": stream.reynolds(area, length)}, _ignore)
        dynamic = stream.properties.density * stream.velocity(area) ** 2 / 2
        return (friction * self.geometry.tube_length / length + losses) * dynamic

    @property
    def dp_water(self) -> float:
        geometry = self.geometry
        return self._pressure_drop(self.water, geometry.water_area, geometry.tube_bore, geometry.water_losses)

    @property
    def dp_water_total(self) -> float:
        """Over all the tubes of one circuit, which lie in series, Pa."""
        return self.dp_water * self.geometry.tubes / self.geometry.circuits

    @property
    def dp_air(self) -> float:
        geometry = self.geometry
        return self._pressure_drop(self.air, geometry.narrowest_area, geometry.air_length, geometry.air_losses)

    @property
    def fin_merit(self) -> float:
        """2λ/(α·s), for fins of thickness s. They pay where it is above 5."""
        return 2 * self.geometry.fin_conductivity / (self.alpha_air * self.geometry.fin_thickness)

    @property
    def fin_gap_needed(self) -> float:
        """9.28·√(D·ν/w) in m: twice the boundary layer at the end of a fin of diameter D."""
        viscosity = self.air.properties.kinematic_viscosity
        return 9.28 * math.sqrt(self.geometry.fin_diameter * viscosity / self.velocity_narrowest)

    @property
    def vdi_fin_factor(self) -> float:
        """α_fin/α_tube = 1 − 0.18·(h/(b + s))^0.63, for fins of height h, gap b and thickness s."""
        fins = self.geometry.fins
        height = (fins.diameter - self.geometry.tube_outside) / 2
        return 1 - 0.18 * math.pow(height / (fins.gap + fins.thickness), 0.63)

    def alpha_by(self, name: str) -> float:
        """The air-side α by a correlation of the catalogue, on its own length and velocity."""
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

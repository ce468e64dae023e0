"""A design stream's enthalpy against its temperature, through any change of phase."""

from functools import cached_property
from typing import Literal

from calc.design.spec import StreamSpec
from calc.design.unnamed import unlike_water
from calc.errors import Undefined
from calc.properties.fluid import Fluid, Properties, Saturation
from calc.thermal.exchange import find_root

Phase = Literal["liquid", "two-phase", "gas"]
_ON_THE_LINE = 0.01  # K


class Medium:
    """The fluid of the stream called "hot" or "cold", at its one pressure.

    Enthalpies are in J/kg and temperatures in °C. `saturation` is None for a stream that must keep its phase.
    """

    def __init__(self, name: str, spec: StreamSpec) -> None:
        self.name, self.spec = name, spec
        self.saturation = Saturation.at_pressure(spec.fluid, spec.pressure) if spec.may_change_phase else None

    @cached_property
    def _phases(self) -> dict[Phase, Fluid]:
        if self.saturation is None:
            return {"liquid": self.spec, "gas": self.spec}
        shared = {key: getattr(self.spec, key) for key in Fluid.model_fields if key != "phase"}
        return {
            "liquid": Fluid.model_construct(phase="liquid", **shared),
            "gas": Fluid.model_construct(phase="gas", **shared),
        }

    @cached_property
    def unlike_water(self) -> str | None:
        return unlike_water(self.spec)

    def require(self, *keys: str) -> None:
        """Refuses to take these properties from water for a stream that is plainly something else."""
        spec = self.spec
        if spec.kinematic_viscosity:
            keys = tuple("density" if key == "viscosity" else key for key in keys)
        missing = [f"{self.name}.{key}" for key in keys if not getattr(spec, key)]
        if missing and self.unlike_water:
            raise Undefined(
                f"{self.name}.fluid is not named, and {self.name}.{self.unlike_water} does not fit water;"
                f" name the fluid, or give {', '.join(missing)}"
            )

    def quality(self, enthalpy: float) -> float:
        """The vapour quality x = (h − h′)/r: below 0 in a liquid, above 1 in a gas. It needs a `saturation`."""
        assert self.saturation is not None
        return (enthalpy - self.saturation.liquid.enthalpy) / self.saturation.latent_heat

    def phase(self, enthalpy: float) -> Phase:
        if self.saturation is None:
            return "gas" if self.spec.is_gas else "liquid"
        quality = self.quality(enthalpy)
        if quality < 0:
            return "liquid"
        return "gas" if quality > 1 else "two-phase"

    def properties(self, temperature: float, phase: Phase) -> Properties:
        return self._phases["gas" if phase == "gas" else "liquid"].at(temperature)

    def density(self, enthalpy: float, temperature: float) -> float:
        """kg/m³. Two phases are taken as one homogeneous fluid: 1/ρ = x/ρ″ + (1 − x)/ρ′."""
        phase = self.phase(enthalpy)
        if self.saturation and phase == "two-phase":
            quality = self.quality(enthalpy)
            return 1 / (quality / self.saturation.vapour.density + (1 - quality) / self.saturation.liquid.density)
        self.require("density")
        return self.spec.density or self.properties(temperature, phase).density

    def enthalpy(self, temperature: float) -> float:
        if self.spec.heat_capacity:
            return self.spec.heat_capacity * temperature
        self.require("heat_capacity")
        above = self.saturation is not None and temperature > self.saturation.temperature
        return self._phases["gas" if above else "liquid"].state(temperature).enthalpy

    def given(self, end: str) -> float | None:
        """The enthalpy at "inlet" or "outlet", if the file gives that end."""
        temperature, quality = getattr(self.spec, end), getattr(self.spec, f"{end}_quality")
        if saturation := self.saturation:
            if quality is not None:
                return float(saturation.liquid.enthalpy + quality * saturation.latent_heat)
            if temperature is not None and abs(temperature - saturation.temperature) < _ON_THE_LINE:
                raise Undefined(f"{self.name}.{end} is the saturation temperature; give {end}_quality instead")
        return None if temperature is None else self.enthalpy(temperature)

    def temperature(self, enthalpy: float, near: float) -> float:
        """The inverse of `enthalpy`. The search starts at `near`, in steps that grow until they pass the answer."""
        if self.spec.heat_capacity:
            return enthalpy / self.spec.heat_capacity
        phase = self.phase(enthalpy)
        if self.saturation and phase == "two-phase":
            return self.saturation.temperature
        if self.saturation:
            near = self.saturation.temperature + (_ON_THE_LINE if phase == "gas" else -_ON_THE_LINE)
        step = 8.0 if enthalpy > self.enthalpy(near) else -8.0
        for _ in range(80):
            try:
                if (self.enthalpy(near + step) - enthalpy) * step >= 0:
                    return find_root(lambda each: self.enthalpy(each) - enthalpy, *sorted((near, near + step)))
                near, step = near + step, 1.5 * step
            except Undefined:
                step /= 3
        raise Undefined(f"the {self.name} stream would leave the range where {self.spec.fluid} has known properties")

    def check_phase(self, temperature: float) -> None:
        """A stream that is not meant to change phase must not be asked to."""
        boiling = None if self.saturation or self.spec.heat_capacity else self.spec.boiling_point
        if boiling is not None and (temperature < boiling if self.spec.is_gas else temperature > boiling):
            raise Undefined(
                f"the {self.name} stream reaches {temperature:.1f} °C, past its saturation temperature of"
                f" {boiling:.1f} °C; state its pressure, or set phase_change = true"
            )

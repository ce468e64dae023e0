"""Whether a stream whose fluid is not named may be taken for water."""

from contextlib import suppress

from calc.design.spec import StreamSpec
from calc.errors import Undefined
from calc.properties.fluid import Fluid

# By what share a constant may lie outside water's own values, as a rounded figure does.
_MARGINS = {
    "heat_capacity": 0.05,
    "density": 0.04,
    "conductivity": 0.1,
    "viscosity": 0.2,
    "kinematic_viscosity": 0.2,
    "prandtl": 0.2,
}
_USUAL_TEMPERATURES = (1.0, 40.0, 99.0)  # °C


def unlike_water(spec: StreamSpec) -> str | None:
    """The key which shows that an unnamed stream is not water, if there is one."""
    if "fluid" in spec.model_fields_set or spec.is_constant:
        return None
    if spec.service in ("gas", "dusty gas") and not spec.is_gas and not spec.may_change_phase:
        return "service"
    stated = {key: value for key in _MARGINS if (value := getattr(spec, key))}
    if not stated:
        return None
    water, states = Fluid.model_construct(pressure=spec.pressure, phase=spec.phase), []
    for temperature in (*_USUAL_TEMPERATURES, spec.inlet, spec.outlet):
        if temperature is not None:
            with suppress(Undefined):
                states.append(water.at(temperature))
    for key, value in stated.items():
        own = [getattr(state, key) for state in states]
        if not own or not (1 - _MARGINS[key]) * min(own) <= value <= (1 + _MARGINS[key]) * max(own):
            return key
    return None

"""The heat balance: from five of the duty, two flows and four ends, the other two."""

from dataclasses import dataclass
from typing import NamedTuple

from calc.design.medium import Medium
from calc.design.spec import DesignSpec
from calc.errors import Undefined
from calc.quantities.units import ZERO_CELSIUS


class Ends(NamedTuple):
    inlet: float
    outlet: float


@dataclass(frozen=True, slots=True)
class Side:
    """One stream of a solved balance."""

    medium: Medium
    flow: float  # kg/s
    enthalpies: Ends  # J/kg
    temperatures: Ends  # °C

    @property
    def inlet_density(self) -> float:
        return self.medium.density(self.enthalpies.inlet, self.temperatures.inlet)

    @property
    def outlet_density(self) -> float:
        return self.medium.density(self.enthalpies.outlet, self.temperatures.outlet)


@dataclass(frozen=True, slots=True)
class Balance:
    duty: float  # W, received by the cold stream
    hot: Side
    cold: Side


def unknowns(medium: Medium) -> list[str]:
    """The keys of this stream that the file leaves open, such as "hot.outlet"."""
    missing = [] if medium.spec.flow else ["flow"]
    missing += [end for end in ("inlet", "outlet") if medium.given(end) is None]
    return [f"{medium.name}.{key}" for key in missing]


def solve_balance(spec: DesignSpec, hot: Medium, cold: Medium, duty: float | None = None) -> Balance:
    """Q = m_cold·Δh_cold = (1 − loss)·m_hot·|Δh_hot|. Rating passes a trial `duty` in W, in place of the file's."""
    duty = duty or spec.design.duty
    _check_givens(unknowns(hot), unknowns(cold), duty)
    # Each stream's change of enthalpy, per watt of duty.
    shares = {hot: -1 / (1 - spec.design.loss), cold: 1.0}
    if duty is None:
        known = cold if unknowns(hot) else hot
        side = _complete(known, None)
        duty = side.flow * (side.enthalpies.outlet - side.enthalpies.inlet) / shares[known]
    balance = Balance(duty, hot=_complete(hot, duty * shares[hot]), cold=_complete(cold, duty * shares[cold]))
    for side in (balance.hot, balance.cold):
        for temperature in side.temperatures:
            side.medium.check_phase(temperature)
    return balance


def _check_givens(hot: list[str], cold: list[str], duty: float | None) -> None:
    missing = [*hot, *cold, *(["design.duty"] if duty is None else [])]
    rule = "of the duty, two flows and four ends, give five and leave two"
    if len(missing) < 2:
        left_open = f"only {missing[0]}" if missing else "nothing"
        raise Undefined(f"too many givens: {rule}; {left_open} is left open")
    if len(missing) > 2:
        raise Undefined(f"too few givens: {rule}; open are {', '.join(missing)}")
    if len(hot) == 2 or len(cold) == 2:
        raise Undefined(f"too few givens for one stream and too many for the other: give {' or '.join(missing)}")


def _complete(medium: Medium, gain: float | None) -> Side:
    """Finds what the file leaves open of a stream that takes up `gain` watts. A fully given one needs no gain."""
    spec, inlet, outlet = medium.spec, medium.given("inlet"), medium.given("outlet")
    near = next((each for each in (spec.inlet, spec.outlet) if each is not None), 20.0)
    if inlet is not None and outlet is not None:
        if medium.name == "cold" and outlet <= inlet:
            raise Undefined("the cold stream must warm up")
        if medium.name == "hot" and outlet >= inlet:
            raise Undefined("the hot stream must cool down")

    def mass_flow(at_inlet: float) -> float:
        if spec.flow is None:
            assert gain is not None and inlet is not None and outlet is not None
            return gain / (outlet - inlet)
        if not spec.flow.by_volume:
            return spec.flow.value
        return spec.flow.value * medium.density(at_inlet, medium.temperature(at_inlet, near))

    if inlet is None:
        assert gain is not None and outlet is not None
        found = outlet
        for _ in range(40):  # a volume flow depends on the inlet's density
            found = outlet - gain / mass_flow(found)
        inlet = found
    flow = mass_flow(inlet)
    if outlet is None:
        outlet = inlet + (gain or 0) / flow
    temperatures = Ends(
        inlet=medium.temperature(inlet, near) if spec.inlet is None else spec.inlet,
        outlet=medium.temperature(outlet, near) if spec.outlet is None else spec.outlet,
    )
    if min(temperatures) <= -ZERO_CELSIUS:
        raise Undefined(f"the duty is impossible: the {medium.name} stream would fall below absolute zero")
    return Side(medium, flow, Ends(inlet, outlet), temperatures)

"""The heat balance: from five of the duty, two flows and four ends, the other two."""

from dataclasses import dataclass

from calc.design.medium import Medium
from calc.design.spec import DesignSpec
from calc.errors import Undefined
from calc.quantities.units import ZERO_CELSIUS


@dataclass(frozen=True, slots=True)
class Side:
    """One stream of a solved balance. The pairs are inlet and outlet."""

    medium: Medium
    flow: float
    enthalpies: tuple[float, float]
    temperatures: tuple[float, float]

    def density(self, end: int) -> float:
        return self.medium.density(self.enthalpies[end], self.temperatures[end])


@dataclass(frozen=True, slots=True)
class Balance:
    duty: float
    hot: Side
    cold: Side


def unknowns(medium: Medium) -> list[str]:
    missing = [end for end in ("inlet", "outlet") if medium.given(end) is None]
    return [f"{medium.name}.{key}" for key in (missing if medium.spec.flow else ["flow", *missing])]


def solve_balance(spec: DesignSpec, hot: Medium, cold: Medium, duty: float | None = None) -> Balance:
    duty = duty or spec.design.duty
    _check_givens(unknowns(hot), unknowns(cold), duty)
    # Each stream's change of enthalpy, per watt of duty.
    shares = {hot: -1 / (1 - spec.design.loss), cold: 1.0}
    if duty is None:
        known = cold if unknowns(hot) else hot
        side = _complete(known, None)
        duty = side.flow * (side.enthalpies[1] - side.enthalpies[0]) / shares[known]
    balance = Balance(duty, *(_complete(medium, duty * share) for medium, share in shares.items()))
    for side in (balance.hot, balance.cold):
        for temperature in side.temperatures:
            side.medium.check_phase(temperature)
    return balance


def _check_givens(hot: list[str], cold: list[str], duty: float | None) -> None:
    missing = [*hot, *cold, *(["design.duty"] if duty is None else [])]
    rule = "of the duty, two flows and four ends, give five and leave two"
    if len(missing) < 2:
        raise Undefined(f"too many givens: {rule}; {f'only {missing[0]}' if missing else 'nothing'} is left open")
    if len(missing) > 2:
        raise Undefined(f"too few givens: {rule}; open are {', '.join(missing)}")
    if len(hot) == 2 or len(cold) == 2:
        raise Undefined(f"too few givens for one stream and too many for the other: give {' or '.join(missing)}")


def _complete(medium: Medium, gain: float | None) -> Side:
    spec, inlet, outlet = medium.spec, medium.given("inlet"), medium.given("outlet")
    near = next((each for each in (spec.inlet, spec.outlet) if each is not None), 20.0)
    if inlet is not None and outlet is not None and (outlet - inlet) * (1 if medium.name == "cold" else -1) <= 0:
        raise Undefined(f"the {medium.name} stream must {'warm up' if medium.name == 'cold' else 'cool down'}")

    def mass_flow(at_inlet: float) -> float:
        if spec.flow is None:
            assert gain is not None and inlet is not None and outlet is not None
            return gain / (outlet - inlet)
        return spec.flow.value * (
            medium.density(at_inlet, medium.temperature(at_inlet, near)) if spec.flow.by_volume else 1
        )

    if inlet is None:
        assert gain is not None and outlet is not None
        found = outlet
        for _ in range(40):  # a volume flow depends on the inlet's density
            found = outlet - gain / mass_flow(found)
        inlet = found
    flow = mass_flow(inlet)
    ends = (inlet, inlet + (gain or 0) / flow if outlet is None else outlet)
    first, last = (
        medium.temperature(each, near) if given is None else given
        for each, given in zip(ends, (spec.inlet, spec.outlet), strict=True)
    )
    if min(first, last) <= -ZERO_CELSIUS:
        raise Undefined(f"the duty is impossible: the {medium.name} stream would fall below absolute zero")
    return Side(medium, flow, ends, (first, last))

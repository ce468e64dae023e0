"""The mean temperature of a plate from a row across each end and a line along its axis."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from calc.errors import InputError
from calc.results.figures import Probe, SurfaceMap
from calc.scans import Floats

_ALIGNED = 1e-4  # m
_MAP_CELLS = (12, 40)
Line = list[tuple[float, str]]  # position and channel, in order
Lookup = Callable[[str], float]


def _mean(positions: Floats, values: Floats, span: float) -> float:
    """By the trapezoid rule; the outermost readings also stand for what lies beyond them."""
    return float(np.trapezoid(np.r_[values[0], values, values[-1]], np.r_[0, positions, span])) / span


@dataclass(frozen=True)
class PlateGrid:
    """Positions are (across, along) in metres, from one corner at the inlet."""

    positions: Mapping[str, tuple[float, float]]
    width: float
    length: float
    inlet: Line
    outlet: Line
    axis: Line
    centre: float

    @classmethod
    def of(cls, positions: Mapping[str, tuple[float, float]], width: float, length: float) -> Self:
        if off := [name for name, (x, y) in positions.items() if x > width + _ALIGNED or y > length + _ALIGNED]:
            raise InputError(f"positions.{off[0]}: lies off the plate; give [across, along]")
        if len(set(positions.values())) < len(positions):
            raise InputError("positions: two thermocouples are in one place")
        first, last = min(y for _, y in positions.values()), max(y for _, y in positions.values())
        inlet, outlet = (
            sorted((x, name) for name, (x, y) in positions.items() if abs(y - end) < _ALIGNED) for end in (first, last)
        )
        between = {name: place for name, place in positions.items() if first + _ALIGNED <= place[1] <= last - _ALIGNED}
        across = [x for x, _ in between.values()] or [width / 2]
        if last - first < _ALIGNED or max(across) - min(across) > _ALIGNED:
            raise InputError("positions: expected a row across each end, and the others on one line between them")
        return cls(
            positions,
            width,
            length,
            inlet,
            outlet,
            sorted((y, name) for name, (_, y) in between.items()),
            across[0],
        )

    def _rows(self, read: Lookup) -> list[tuple[Floats, Floats]]:
        return [
            (np.array([x for x, _ in row]), np.array([read(name) for _, name in row]))
            for row in (self.inlet, self.outlet)
        ]

    def _profile(self, read: Lookup) -> tuple[Floats, Floats]:
        top, bottom = (float(np.interp(self.centre, *row)) for row in self._rows(read))
        first, last = (self.positions[row[0][1]][1] for row in (self.inlet, self.outlet))
        along = np.array([first, *(y for y, _ in self.axis), last])
        return along, np.array([top, *(read(name) for _, name in self.axis), bottom])

    def mean(self, read: Lookup) -> float:
        """The axial profile, shifted by (row mean − centre value) as interpolated from inlet to outlet."""
        along, profile = self._profile(read)
        shifts = [_mean(*row, self.width) for row in self._rows(read)] - profile[[0, -1]]
        return _mean(along, profile + np.interp(along, along[[0, -1]], shifts), self.length)

    def map(self, read: Lookup, run: str) -> SurfaceMap:
        along, profile = self._profile(read)
        x, y = (
            (np.arange(cells) + 0.5) / cells * size
            for cells, size in zip(_MAP_CELLS, (self.width, self.length), strict=True)
        )
        top, bottom = (
            np.interp(x, *row) - centre for row, centre in zip(self._rows(read), profile[[0, -1]], strict=True)
        )
        share = np.interp(y, along[[0, -1]], [0, 1])[:, None]
        grid = np.interp(y, along, profile)[:, None] + (1 - share) * top + share * bottom
        probes = [Probe(name, *place, read(name)) for name, place in self.positions.items()]
        note = "The water enters at the top. Between the thermocouples the map is interpolated, as the mean is."
        return SurfaceMap(f"Plate temperature, run {run}", "degC", self.width, self.length, grid.tolist(), probes, note)

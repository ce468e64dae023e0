"""Turns columns of doubles into small whole numbers and back, bit for bit.

An instrument's readings lie on a grid: hundredths, or the steps of its converter. Each column is written as its
count of steps, with a formula that turns the count into the number. What the formula misses is kept as a remainder
in units of the last place, so nothing is lost whether or not the grid was guessed rightly.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from calc.scans import Flags, Floats

Wholes = NDArray[np.int64]
# number = (count × step + origin) × factor / divisor, then rounded to single precision if `single`.
# With a step of 0 the count is the number's own bits.
GRID = np.dtype([("step", "<f8"), ("origin", "<f8"), ("factor", "<f8"), ("divisor", "<f8"), ("single", "?")])
Grids = NDArray[np.void]

_POWERS_OF_TEN = np.array([float(10**decimals) for decimals in range(13)])
_SAMPLE_ROWS = 24
_LARGEST_COUNT = 2.0**46
_SINGLE_SHIFT = 29  # a single has this many bits fewer than a double


@dataclass(frozen=True, slots=True)
class Encoded:
    """One row for each column of numbers."""

    grids: Grids
    counts: Wholes
    remainders: Wholes


def encode(columns: Floats) -> Encoded:
    """`columns` has one row for each column, and may hold any doubles."""
    with np.errstate(all="ignore"):
        usable = _without_gaps(columns)
        grids = np.zeros(len(columns), GRID)
        grids["factor"] = grids["divisor"] = 1
        sample = usable[:, :: max(usable.shape[1] // _SAMPLE_ROWS, 1)]
        grids["single"] = (sample.astype(np.float32) == sample).all(axis=1)
        _find_decimals(sample, grids)
        _find_steps(usable, grids)
        counts = _counts(usable, grids)
        return Encoded(grids, counts, columns.view(np.int64) - _numbers(counts, grids).view(np.int64))


def decode(encoded: Encoded) -> Floats:
    with np.errstate(all="ignore"):
        return (_numbers(encoded.counts, encoded.grids).view(np.int64) + encoded.remainders).view(np.float64)


def _numbers(counts: Wholes, grids: Grids) -> Floats:
    """It must give the same bits on every computer, so it uses only operations that IEEE 754 fixes exactly."""
    step, origin, factor, divisor = (grids[name][:, None] for name in ("step", "origin", "factor", "divisor"))
    numbers: Floats = (counts * step + origin) * factor / divisor
    single, own_bits = grids["single"], grids["step"] == 0
    numbers[single] = numbers[single].astype(np.float32)
    numbers[own_bits] = (counts[own_bits] << _shifts(grids[own_bits])).view(np.float64)
    return numbers


def _shifts(grids: Grids) -> Wholes:
    return np.where(grids["single"], _SINGLE_SHIFT, 0).astype(np.int64)[:, None]


def _counts(usable: Floats, grids: Grids) -> Wholes:
    step, origin, factor, divisor = (grids[name][:, None] for name in ("step", "origin", "factor", "divisor"))
    steps = (usable * (divisor / factor) - origin) / np.where(step == 0, np.inf, step)
    counts: Wholes = np.rint(np.fmin(np.fmax(steps, -_LARGEST_COUNT), _LARGEST_COUNT)).astype(np.int64)
    own_bits = grids["step"] == 0
    counts[own_bits] = usable[own_bits].view(np.int64) >> _shifts(grids[own_bits])
    return counts


def _without_gaps(columns: Floats) -> Floats:
    """A bad sample counts as its column's first good one. The remainder then holds the difference."""
    finite = np.isfinite(columns)
    if finite.all():
        return columns
    first = columns[np.arange(len(columns)), finite.argmax(axis=1)]
    return np.where(finite, columns, np.where(np.isfinite(first), first, 0)[:, None])


def _find_decimals(sample: Floats, grids: Grids) -> None:
    """For numbers that were printed with a few decimals, or are a register times a power of ten."""
    scaled = sample * _POWERS_OF_TEN[:, None, None]
    largest = np.abs(scaled).max(axis=2)
    tolerance = largest * np.where(grids["single"], 1.2e-7, 1e-15)
    miss = np.abs(scaled - np.rint(scaled)).max(axis=2)
    fits: Flags = (miss <= tolerance) & ((tolerance < 0.05) | (miss == 0)) & (largest < _LARGEST_COUNT)
    found = fits.any(axis=0)
    power = _POWERS_OF_TEN[fits.argmax(axis=0)]
    counts = np.rint(sample * power[:, None])
    # 2999 × 0.01 is not the double nearest to 29.99, and drivers make both.
    multiplied = found & (counts * (1 / power[:, None]) == sample).all(axis=1)
    divided = found & ~multiplied
    grids["step"][found] = 1
    grids["factor"][multiplied] = 1 / power[multiplied]
    grids["divisor"][divided] = power[divided]
    grids["single"] &= ~multiplied


def _find_steps(usable: Floats, grids: Grids) -> None:
    """For a converter's steps, such as 1/16 K or 50 mV/32768, whether or not they are also decimals."""
    scale = np.where(grids["step"] == 0, 1, grids["divisor"] / grids["factor"])[:, None]
    is_decimal = grids["step"] != 0
    ordered = np.sort(usable * scale, axis=1)
    ordered[is_decimal] = np.rint(ordered[is_decimal])
    gaps = np.diff(ordered, axis=1)
    smallest = gaps.min(axis=1, where=gaps > 0, initial=np.inf)
    span = ordered[:, -1] - ordered[:, 0]
    steps_in_span = np.rint(span / smallest)
    step = span / steps_in_span
    tried = np.flatnonzero((steps_in_span >= 1) & (steps_in_span < 2**24) & ~(is_decimal & (smallest <= 1)))
    counts = gaps[tried] / step[tried, None]
    found = tried[np.abs(counts - np.rint(counts)).max(axis=1, initial=0) < 1e-4]
    grids["step"][found], grids["origin"][found] = step[found], ordered[found, 0]

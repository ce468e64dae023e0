"""Finds the step of a coarse sensor from the changes in its reading."""

import numpy as np

from calc.scans import Floats

_CONFIRMATIONS = 4
_MEMORY_BINS = 12


class StepFinder:
    """One jump proves nothing, since a setting can jump. Small equal changes in quick succession do."""

    def __init__(self, channels: int) -> None:
        self._smallest = np.full(channels, np.inf)
        self._seen = np.zeros(channels)
        self._changed_in = np.full(channels, -2 * _MEMORY_BINS)
        self._all_fine = False

    def step(self, column: int) -> float:
        """The sensor's step, or 0 while none is known to matter."""
        return float(self._smallest[column]) if self._seen[column] >= _CONFIRMATIONS else 0.0

    def watch(self, before: Floats, values: Floats, bin_number: int, bands: Floats) -> None:
        if self._all_fine or not len(values):
            return
        changes = np.abs(np.diff(values, axis=0, prepend=before[None]))
        changes[~(changes > 0)] = np.inf
        smallest = np.minimum(self._smallest, changes.min(axis=0))
        changed = changes.min(axis=0) < np.inf
        alike = (changes < 1.25 * smallest).sum(axis=0)
        isolated = bin_number - self._changed_in > _MEMORY_BINS
        self._seen[smallest < 0.8 * self._smallest] = 0
        self._seen += np.maximum(alike - isolated, 0)
        self._changed_in[changed] = bin_number
        self._smallest = smallest
        self._all_fine = bool((smallest < bands / 4).all())

"""Flags a noisy reading that has frozen. A coarse sensor resting on one step is left alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from calc.scans import Codes, Floats, Quality, Scans

_BATCH = 8  # scans; judging on a fixed grid keeps the flags independent of block sizes
FROZEN_READINGS = 16
_LIVELY_SHARE = 0.7  # of fresh readings differ from the one before; flicker between two steps gives 0.5
_RECENT, _LONG = 1 - 1 / 24, 1 - 1 / 400  # memories, per fresh reading


class StuckWatch:
    def __init__(self, watched: list[bool]) -> None:
        count = len(watched)
        self._watched = np.array(watched)
        self._values = [np.full((1, count), np.nan)]  # the unfinished batch, after the scan before it
        self._quality: list[Codes] = []
        self._filled = 0
        self._still_for = np.zeros(count)
        self._lively = np.zeros(count)
        self._rises = np.zeros(count)
        self._falls = np.zeros(count)
        self._smallest = np.full(count, np.inf)
        self._largest = np.zeros(count)
        self._frozen_at: Floats | None = None

    def mark(self, scans: Scans) -> Scans:
        """The same raw scans, with frozen samples marked STUCK."""
        quality, start, tallies = scans.quality, 0, self._tallies(scans)
        while start < len(scans):
            rows = slice(start, start + _BATCH - self._filled)
            if self._frozen_at is not None:
                values = scans.values[rows]
                quality = quality.copy() if quality is scans.quality else quality
                same = np.logical_and.accumulate((values == self._frozen_at) | np.isnan(values))
                quality[rows][same & (values == self._frozen_at) & (quality[rows] <= Quality.HELD)] = Quality.STUCK
                self._frozen_at[~same[-1]] = np.nan
            self._filled = (self._filled + min(rows.stop, len(scans)) - start) % _BATCH
            if self._filled == 0:
                self._judge_batch(*next(tallies))
            start = rows.stop
        return scans if quality is scans.quality else Scans(scans.elapsed, scans.wall, scans.values, quality)

    def _tallies(self, scans: Scans) -> Iterator[tuple[Any, ...]]:
        """The arguments of `_judge_batch` for every batch that these scans complete, worked out together."""
        self._values.append(scans.values)
        self._quality.append(scans.quality)
        if not (done := (self._filled + len(scans)) // _BATCH * _BATCH):
            return iter(())
        values, quality = np.concatenate(self._values), np.concatenate(self._quality)
        self._values, self._quality = [values[done:].copy()], [quality[done:].copy()]
        shape = (-1, _BATCH, values.shape[1])
        steps = (values[1 : done + 1] - values[:done]).reshape(shape)
        size = np.abs(steps)
        rises, falls = (steps > 0).sum(axis=1, dtype=float), (steps < 0).sum(axis=1, dtype=float)
        fresh = np.maximum((quality[:done] == 0).reshape(shape).sum(axis=1), rises + falls)
        largest, smallest = np.fmax.reduce(size, axis=1), size.min(axis=1, where=size > 0, initial=np.inf)
        return zip(rises, falls, fresh, largest, smallest, values[_BATCH : done + 1 : _BATCH], strict=True)

    def _judge_batch(
        self, rises: Floats, falls: Floats, fresh: Floats, largest: Floats, smallest: Floats, last: Floats
    ) -> None:
        changes = rises + falls
        # The batch in which a reading freezes is partly still, so what came before it counts too.
        waited = fresh + self._still_for
        counted = waited * (changes > 0)
        kept = _RECENT**counted
        self._lively = self._lively * kept + (1 - kept) * changes / np.maximum(counted, 1)
        kept = _LONG**counted
        self._rises, self._falls = self._rises * kept + rises, self._falls * kept + falls
        self._largest = np.fmax(self._largest * kept, largest)
        self._smallest = np.minimum(self._smallest, smallest)
        self._still_for, self._frozen_at = waited - counted, None
        if np.count_nonzero(frozen := self._still_for >= FROZEN_READINGS):
            noisy = (np.minimum(self._rises, self._falls) >= 4) & (self._largest > 1.5 * self._smallest)
            # Exactly zero is how many instruments report a pump or a heater that is off.
            frozen &= self._watched & noisy & (self._lively > _LIVELY_SHARE * _RECENT**_BATCH) & (last != 0)
            self._frozen_at = np.where(frozen, last, np.nan) if frozen.any() else None

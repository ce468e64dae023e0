"""Flags a noisy reading that has frozen. A coarse sensor resting on one step is left alone."""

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
        self._values = np.full((_BATCH + 1, count), np.nan)
        self._quality = np.zeros((_BATCH, count), dtype=np.uint8)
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
        quality, start = scans.quality, 0
        while start < len(scans):
            rows = slice(start, start + _BATCH - self._filled)
            values, codes = scans.values[rows], scans.quality[rows]
            if self._frozen_at is not None:
                quality = quality.copy() if quality is scans.quality else quality
                same = np.logical_and.accumulate((values == self._frozen_at) | np.isnan(values))
                quality[rows][same & (values == self._frozen_at) & (codes <= Quality.HELD)] = Quality.STUCK
                self._frozen_at[~same[-1]] = np.nan
            self._remember(values, codes)
            start += len(values)
        return scans if quality is scans.quality else Scans(scans.elapsed, scans.wall, scans.values, quality)

    def _remember(self, values: Floats, codes: Codes) -> None:
        start, self._filled = self._filled, self._filled + len(values)
        self._values[start + 1 : self._filled + 1] = values
        self._quality[start : self._filled] = codes
        if self._filled == _BATCH:
            self._judge_batch()
            self._values[0], self._filled = self._values[-1], 0

    def _judge_batch(self) -> None:
        steps = self._values[1:] - self._values[:-1]
        rises, falls = (steps > 0).sum(axis=0), (steps < 0).sum(axis=0)
        changes = rises + falls
        moved = changes > 0
        fresh = np.maximum((self._quality == 0).sum(axis=0), changes)
        # The batch in which a reading freezes is partly still, so what came before it counts too.
        counted = np.where(moved, fresh + self._still_for, 0)
        kept = _RECENT**counted
        self._lively = self._lively * kept + (1 - kept) * changes / np.maximum(counted, 1)
        kept = _LONG**counted
        self._rises, self._falls = self._rises * kept + rises, self._falls * kept + falls
        size = np.abs(steps)
        self._largest = np.fmax(self._largest * kept, np.fmax.reduce(size, axis=0))
        self._smallest = np.minimum(self._smallest, size.min(axis=0, where=size > 0, initial=np.inf))
        self._still_for = np.where(moved, 0, self._still_for + fresh)
        frozen = self._still_for >= FROZEN_READINGS
        if np.count_nonzero(frozen):
            noisy = (np.minimum(self._rises, self._falls) >= 4) & (self._largest > 1.5 * self._smallest)
            # Exactly zero is how many instruments report a pump or a heater that is off.
            frozen &= self._watched & noisy & (self._lively > _LIVELY_SHARE * _RECENT**_BATCH) & (self._values[-1] != 0)
        self._frozen_at = np.where(frozen, self._values[-1], np.nan) if np.count_nonzero(frozen) else None

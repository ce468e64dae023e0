"""Counts the samples that a replay could not use, so that it can tell the user how many and why."""

from collections.abc import Sequence

import numpy as np

from calc.scans import LAST_USABLE, Quality, Scans

_REASONS = {
    Quality.MISSING: "there is no reading, as in an empty cell",
    Quality.BUSY: "the bus had not finished when the scan closed",
    Quality.TIMEOUT: "the instrument did not answer",
    Quality.OFFLINE: "the instrument could not be reached",
    Quality.CORRUPT: "the row or the reply was damaged",
    Quality.REFUSED: "the instrument answered with an error",
    Quality.OPEN: "the sensor or its wire is broken",
    Quality.OVER_RANGE: "above what the sensor or the channel's range allows",
    Quality.UNDER_RANGE: "below what the sensor or the channel's range allows",
    Quality.INVALID: "no number, or a code for no value",
    Quality.STALE: "the sensor's last reading was too old",
    Quality.STUCK: "a noisy reading froze, as a saturated input does; stuck = false in the rig file keeps such samples",
    Quality.NO_REFERENCE: "a channel that it needs, such as its cold junction, was bad",
    Quality.FILLING: "too few readings so far to work it out",
}


class BadSamples:
    """A station calls `count` with each block of converted scans, on the player's thread."""

    def __init__(self, channels: Sequence[str]) -> None:
        self._channels = channels
        self._scans = 0
        self._counts = np.zeros((len(channels), max(Quality) + 1), dtype=np.int64)  # by channel and quality

    def count(self, scans: Scans) -> None:
        self._scans += len(scans)
        rows, columns = np.nonzero(scans.quality > LAST_USABLE)
        np.add.at(self._counts, (columns, scans.quality[rows, columns]), 1)

    def summary(self) -> list[str]:
        """A line with the total, and one for each reason."""
        total = int(self._counts.sum())
        if not total:
            return ["No sample was marked bad."]
        lines = [f"{total} of {self._scans * len(self._channels)} samples were marked bad:"]
        for quality in Quality:
            counts = self._counts[:, quality].tolist()
            where = [f"{count} of {name}" for name, count in zip(self._channels, counts, strict=True) if count]
            if where:
                reason = f" ({_REASONS[quality]})" if quality in _REASONS else ""
                lines.append(f"  {sum(counts)} {quality.word}{reason}: {', '.join(where)}")
        return lines

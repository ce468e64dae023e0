"""The window that becomes a point: its means, and what was left in them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calc.results.points import Unrest
from calc.scans import Floats
from calc.steady.channel_judge import ChannelJudge, Watched
from calc.steady.status import unrest_warnings
from calc.steady.window import WindowMean, drift_and_swing, window_mean


@dataclass(frozen=True, slots=True)
class Capture:
    """The means over start ≤ elapsed < end. A channel without a usable sample is absent."""

    start: float
    end: float
    wall: float  # at the end
    means: dict[str, WindowMean]
    unrest: dict[str, Unrest]
    warnings: tuple[str, ...] = ()
    supersedes: bool = False  # the rig has crept here from the previous capture


@dataclass(frozen=True, slots=True)
class Stretch:
    """The samples of one window, a column for each channel."""

    start: float
    end: float
    wall: float
    elapsed: Floats
    values: Floats  # NaN where bad
    spikes: Sequence[int]  # how many were left out of each column


def capture_of(stretch: Stretch, channels: Sequence[Watched], judge: ChannelJudge) -> Capture:
    window = judge.history.window
    drifts, swings = drift_and_swing(stretch.elapsed, stretch.values, judge.history.window_change / window)
    means, unrest, warnings = {}, {}, []
    for column, channel in enumerate(channels):
        name, samples = channel.name, stretch.values[:, column]
        usable = samples[~np.isnan(samples)]
        if len(usable):
            means[name] = window_mean(usable, stretch.spikes[column])
            unrest[name] = Unrest(60 * float(drifts[column]), float(swings[column]))
            band = float(judge.bands[column])
            warnings += unrest_warnings(name, channel.unit, unrest[name], band, window, means[name].u)
    return Capture(stretch.start, stretch.end, stretch.wall, means, unrest, tuple(warnings))

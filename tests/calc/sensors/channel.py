"""A sensor as a rig file gives it."""

import numpy as np
import pytest

from calc.scans import Scans
from daq.loading import parse_rig
from daq.session.conversion import Converter, live_columns


def converted(keys, raw_unit, unit, readings):
    """Each value is also turned back into its reading, as the simulators do."""
    rig = parse_rig(f'channels.x = {{ raw_unit = "{raw_unit}", unit = "{unit}", sensor = {{ {keys} }} }}')
    raw, channel = np.array(readings, dtype=float)[:, None], rig.channels["x"]
    scans = Scans(np.arange(len(raw)), np.arange(len(raw)), raw, np.zeros(raw.shape, np.uint8))
    values = Converter(rig, live_columns(rig)).convert(scans).values[:, 0]
    for reading, value in zip(readings, values.tolist(), strict=True):
        if not np.isnan(value):
            back = channel.sensor.raw_for(value, channel.raw_unit, channel.unit, None)
            assert back == pytest.approx(reading, rel=1e-4, abs=1e-4)
    return values

"""The rig that most benchmarks use: 32 thermocouples with alarms, all in one experiment."""

import numpy as np

from calc.scans import Scans
from daq.loading import parse_rig

CHANNELS = 32
STEP_EVERY = 900  # s
COUPLE = 'raw_unit = "mV", unit = "degC", uncertainty = "0.1 K", '
COUPLE += 'sensor = { kind = "thermocouple", type = "K", cold_junction = "25 degC" }'
NAMES = [f"T{number}" for number in range(CHANNELS)]
TEXT = (
    "[channels]\n"
    + "".join(f'{name} = {{ {COUPLE}, alarm = {{ high = "150 degC", low = "0 degC" }} }}\n' for name in NAMES)
    + f'[experiments.all]\nkind = "custom"\ninputs = {NAMES}\nresults.rise = {{ formula = "T1 - T0", unit = "K" }}\n'
)
RIG = parse_rig(TEXT)


def scans(start, count):
    """At 1 Hz: a step of about 5 K every quarter of an hour, a lag of a minute, and noise of 0.025 K."""
    time = np.arange(start, start + count, dtype=float)
    approach = np.exp(-(time % STEP_EVERY) / 60)
    level = 2 + 0.2 * np.where(time // STEP_EVERY % 2, 1 - approach, approach)
    values = (
        level[:, None] + 0.01 * np.arange(CHANNELS) + np.random.default_rng(start).normal(0, 0.001, (count, CHANNELS))
    )
    return Scans(time, time + 1.7e9, values, np.zeros(values.shape, np.uint8))

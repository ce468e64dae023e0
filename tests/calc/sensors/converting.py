"""Runs readings, one a second, through a sensor that is described as in a rig file."""

import numpy as np

from calc.quantities.units import parse_unit
from calc.sensors import SENSORS
from calc.sensors.base import Readings


def convert(kind, raw_unit, unit, raw, reference=None, **keys):
    conversion = SENSORS[kind].model_validate(keys).conversion(parse_unit(raw_unit), parse_unit(unit))
    raw = np.array(raw, dtype=float).reshape(-1, 1)
    junction = None if reference is None else np.full_like(raw, reference)
    return conversion(Readings(raw, np.arange(len(raw), dtype=float), np.zeros(raw.shape, np.uint8), junction)).ravel()

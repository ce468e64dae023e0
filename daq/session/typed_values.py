"""Checks a reading that the operator typed in."""

import numpy as np

from calc.errors import InputError, suggest
from calc.quantities.units import ZERO_CELSIUS
from calc.scans import Quality, Scans
from daq.rig.channels import in_unit
from daq.rig.model import Channel, Rig
from daq.session.actions import Entry
from daq.session.conversion import Converter, final_but_for, live_columns

_ROOM = 20.0


def typed_value(rig: Rig, entry: Entry) -> float:
    """In the channel's raw unit. Raises InputError."""
    typed = [channel.name for channel in rig.channels_on(None)]
    if entry.channel not in typed:
        raise InputError(f"'{entry.channel}' is no typed-in channel; {suggest(entry.channel, typed)}")
    channel = rig.channels[entry.channel]
    value = in_unit(entry.value, channel.raw_unit, bare=True)
    if abs(value) > 1e30 or not _is_possible(rig, channel, value):
        raise InputError(f"{value:g} is outside the range of {entry.channel}")
    return value


def _is_possible(rig: Rig, channel: Channel, value: float) -> bool:
    """It is tried through the channel's own conversion, with any reference at room temperature."""
    columns = final_but_for(live_columns(rig), [channel.name])
    column = rig.column_of[channel.name]
    values = np.array([[each.unit.from_si(_ROOM) for each in rig.channels.values()]])
    values[0, column] = value
    scan = Converter(rig, columns).convert(Scans(np.zeros(1), np.zeros(1), values, np.zeros(values.shape, np.uint8)))
    is_temperature = channel.unit.is_a("temperature") and not channel.unit.is_difference
    if is_temperature and channel.unit.to_si(float(scan.values[0, column])) < -ZERO_CELSIUS:
        return False
    return scan.quality[0, column] not in (Quality.OVER_RANGE, Quality.UNDER_RANGE)

"""The headers of thermorig's own export of samples, which the export writes and a replay reads."""

import re
from collections.abc import Collection

from storage.importing.column_names import Column
from storage.importing.columns import Columns

TIME_HEADERS = ("time", "elapsed [s]")
QUALITY_SUFFIX = " quality"
RAW_SUFFIX = " raw"
_SPARE_SUFFIX = " value"


def spare_name(name: str, channels: Collection[str]) -> str:
    """What a channel is exported as if its header would also be another column's."""
    while name in channels:
        name += _SPARE_SUFFIX
    return name


def readings_of(name: str, channels: Collection[str], columns: Columns) -> Column | None:
    """A channel's column, which is never a column of time or of qualities."""
    spare = spare_name(name, channels)
    labels = [name, (spare if name + RAW_SUFFIX in channels else name) + RAW_SUFFIX]
    if f"{name} [s]" in TIME_HEADERS:
        labels += [spare, spare + RAW_SUFFIX]
    for label in labels:
        for column in columns.called(label):
            if column.index >= len(TIME_HEADERS) and column.header.endswith("]"):
                return column
    return None


def is_marked_raw(column: Column, channel: str) -> bool:
    return bool(re.fullmatch(f"{re.escape(channel)}({_SPARE_SUFFIX})*{RAW_SUFFIX}", column.name))


def qualities_of(readings: Column, columns: Columns) -> Column | None:
    for name in (readings.name, readings.name.removesuffix(RAW_SUFFIX)):
        for column in columns.called(name + QUALITY_SUFFIX):
            if not column.header.endswith("]"):
                return column
    return None

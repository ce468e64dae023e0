"""One group of a National Instruments TDMS file as rows of cells."""

import logging
import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from itertools import count, zip_longest
from typing import Any, NamedTuple

import numpy as np

from calc.errors import InputError
from storage.importing.cells import Kind, Row
from storage.importing.formats.packed import InputFile
from storage.importing.formats.source import Declared, Source, number_text
from storage.importing.options import ReadOptions

TdmsChannel = Any  # npTDMS has no type annotations
_NO_DATE_BEFORE = np.datetime64("1971-01-01")  # LabVIEW writes its epoch, 1904, for a time that is only relative
_TIME_NAME = re.compile(r"(elapsed[ _]?)?(time|zeit)[ _]?(stamp)?\*?( ?[\[(].*[\])])?", re.IGNORECASE)
_SLICE = 4096  # values turned into text at once


class _Timing(NamedTuple):
    """When a waveform's samples were taken."""

    first: float  # seconds from the start of the group
    step: float

    def texts(self) -> Iterator[str]:
        return (number_text(repr(self.first + number * self.step)) for number in count())


class TdmsSource(Source):
    """A row is the nth sample of each channel. Channels that were not sampled together get rows of their own."""

    def __init__(self, file: InputFile, options: ReadOptions) -> None:
        super().__init__(file, options)
        self._timings: list[_Timing] = []  # one for each channel; none where a channel holds the time
        with self._channels() as channels:
            self.declared = self._declare(channels)

    @contextmanager
    def _channels(self) -> Iterator[list[TdmsChannel]]:
        from nptdms import TdmsFile, log

        log.log_manager.set_level(logging.ERROR)  # its warnings are said here, with the file's name
        try:
            with self.file.open_seekable() as stream, TdmsFile.open(stream) as tdms:
                if tdms.file_status.incomplete_final_segment:
                    self._cut_off()
                groups = {group.name: list(filter(len, group.channels())) for group in tdms.groups()}
                with_data = [name for name, channels in groups.items() if "number" in map(_kind, channels)]
                # A group of settings holds single values.
                with_data.sort(key=lambda name: max(map(len, groups[name])) == 1)
                chosen = self._choose_sheet("group", list(groups), with_data)
                if chosen not in with_data:
                    raise InputError(f"{self.file}: the group '{chosen}' holds no numbers")
                yield groups[chosen]
        except InputError:
            raise
        except Exception as error:  # npTDMS meets damage with errors of every kind
            raise InputError(f"{self.file}: is not a whole TDMS file ({error})") from error

    def _cut_off(self) -> None:
        if not self.options.skip_bad_rows:
            raise InputError(f"{self.file}: is cut off; --skip-bad-rows reads the samples that are whole")
        self.notes.add("the file is cut off; the samples that are whole are read")

    def _declare(self, channels: Sequence[TdmsChannel]) -> Declared:
        names, units = [each.name for each in channels], [_unit(each) for each in channels]
        kinds = [_kind(each) for each in channels]
        has_time_channel = "stamp" in kinds or any(map(_TIME_NAME.fullmatch, names))
        steps = [float(each.properties.get("wf_increment", 0)) for each in channels]
        if has_time_channel or not all(step > 0 for step, kind in zip(steps, kinds, strict=True) if kind == "number"):
            return Declared(names, kinds, units)
        starts = [_start(each) for each in channels]
        start = min((each for each in starts if each is not None), default=None)
        for channel, began, step in zip(channels, starts, steps, strict=True):
            late = 0.0 if began is None or start is None else (began - start) / np.timedelta64(1, "s")
            self._timings.append(_Timing(float(late + channel.properties.get("wf_start_offset", 0)), step))
        start_text = None if start is None else f"{start}Z"
        if len(set(self._timings)) == 1:
            return Declared(["time", *names], ["number", *kinds], ["s", *units], start_text)
        long_kinds: list[Kind] = ["number", "text", "number", "text"]
        return Declared(["time", "channel", "value", "unit"], long_kinds, ["s"], start_text, name_columns=[1])

    def rows(self) -> Generator[Row, None, None]:
        with self._channels() as channels:
            apart = len(set(self._timings)) > 1
            total = sum(map(len, channels)) if apart else max(map(len, channels))
            for number, cells in enumerate(self._apart(channels) if apart else self._together(channels), 1):
                self.share_read = number / total
                yield Row(number, cells)

    def _together(self, channels: Sequence[TdmsChannel]) -> Iterator[list[str]]:
        rows = zip_longest(*map(_texts, channels), fillvalue="")
        if not self._timings:
            return map(list, rows)
        return ([time, *cells] for time, cells in zip(self._timings[0].texts(), rows, strict=False))

    def _apart(self, channels: Sequence[TdmsChannel]) -> Iterator[list[str]]:
        for channel, timing in zip(channels, self._timings, strict=True):
            name, unit = channel.name, _unit(channel)
            if _kind(channel) == "number":
                yield from (
                    [time, name, text, unit] for time, text in zip(timing.texts(), _texts(channel), strict=False)
                )


def _kind(channel: TdmsChannel) -> Kind:
    if channel.dtype.kind == "M":
        return "stamp"
    return "number" if channel.dtype.kind in "fiub" else "text"


def _unit(channel: TdmsChannel) -> str:
    return str(channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription") or "")


def _start(channel: TdmsChannel) -> np.datetime64 | None:
    """In UTC, as every time in the format is."""
    start = channel.properties.get("wf_start_time")
    return start if isinstance(start, np.datetime64) and start >= _NO_DATE_BEFORE else None


def _texts(channel: TdmsChannel) -> Iterator[str]:
    """Its samples, scaled as the file says."""
    for chunk in channel.data_chunks():
        values = np.asarray(chunk[:])
        if values.dtype.kind == "b":
            values = values.astype(np.uint8)
        for start in range(0, len(values), _SLICE):
            texts = values[start : start + _SLICE].astype(str).tolist()
            if values.dtype.kind == "M":
                yield from (f"{text}Z" for text in texts)
            else:
                yield from map(number_text, texts) if values.dtype.kind == "f" else texts

"""Writes a first rig file from a log: its columns, and the window and bands that its readings suggest."""

import json
import re
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from calc.errors import InputError
from calc.quantities.units import Unit, find_unit, parse_quantity, parse_unit
from calc.scans import Scans
from calc.steady.survey import Choice, Surveyed, period_of, survey
from daq.rig.reader import LIMITS
from storage.importing.column_names import Column, has_factor
from storage.importing.columns import Columns
from storage.importing.formats.packed import stem_of
from storage.importing.log import Log

MAX_SURVEYED_VALUES = 2_000_000
_ENTITY_ID = re.compile(r"[a-z_]{4,20}\.[a-z0-9_]{2,50}")  # as Home Assistant names a sensor


@dataclass(frozen=True)
class StarterRig:
    """What `init --from` writes, and what `replay` uses when it is given no rig file."""

    text: str
    choices: list[str]  # what was chosen and why, a line each
    saw_whole_log: bool


@dataclass(frozen=True)
class _Channel:
    name: str
    column: Column
    unit: Unit
    choice: Choice
    band: str | None

    @property
    def remark(self) -> str:
        choice = self.choice
        if choice.gates:
            return f"band {self.band}: {choice.band_reason}" if self.band else "the usual band"
        return f"{'left out of the points' if choice.is_tally else 'averaged, but not waited for'}: {choice.reason}"


def starter_rig(
    log: Log, wanted: Sequence[str] = (), window: str | None = None, band: str | None = None, *, to_edit: bool = False
) -> StarterRig:
    """One custom experiment over the wanted columns, or over all. In a file `to_edit`, names must suit formulas."""
    columns = _columns(log, wanted)
    scans, is_whole = _first_scans(log, columns)
    units = [_unit(column, band) for column in columns]
    surveyed = [Surveyed(each.name, unit if unit.symbol else None) for each, unit in zip(columns, units, strict=True)]
    for column in filter(has_factor, columns):
        log.remarks.add(f"the header of '{column.name}' has a factor, so its numbers are taken without a unit")
    with np.errstate(all="ignore"):
        found = survey(scans, surveyed, _seconds(window))
    choices = found.choices
    if wanted or all(each.is_tally for each in choices):
        choices = [replace(each, gates=True, is_tally=False) for each in choices]
    elif not any(each.gates for each in choices):  # something must say when to take a point, but never a counter
        choices = [replace(each, gates=not each.is_tally) for each in choices]
    channels = list(map(_channel, _names(columns, to_edit), columns, units, choices, [band] * len(columns)))
    window = window or f"{found.window:g} s"
    lines = [
        f"# Made from the columns of {_quoted(log.name)}.",
        "[rig]",
        f"name = {_quoted(stem_of(log.paths[0])[:200] or 'log')}",
        f'period = "{min(max(period_of(scans.elapsed), 0.001), 86400):.3g} s"',
        *(line for each in channels for line in ("", *_channel_table(each, log.columns))),
        "",
        "[experiments.log]",
        'kind = "custom"',
        f"window = {_quoted(window)}  # a point is the mean over this time; {_printable(found.window_reason)}",
        f"inputs = [{', '.join(_quoted(each.name) for each in channels if not each.choice.is_tally)}]",
        '# results.rise = { formula = "T2 - T1", unit = "K" }',
    ]
    title = f"Chosen from {'the' if is_whole else f'the first {len(scans)}'} scans of {log.name}:"
    told = [f"window {window}: {found.window_reason}", *(f"{each.name}: {each.remark}" for each in channels)]
    return StarterRig("\n".join(lines) + "\n", [title, *(f"  {line}" for line in told)], is_whole)


def _quoted(text: str) -> str:
    return json.dumps(_printable(text), ensure_ascii=False)


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, text))


def _seconds(window: str | None) -> float | None:
    if window is None:
        return None
    try:
        if (seconds := parse_quantity(window, "time")) <= 0:
            raise InputError("must be above zero")
    except InputError as error:
        raise InputError(f"--window: {error}") from error
    return seconds


def _columns(log: Log, wanted: Sequence[str]) -> list[Column]:
    chosen = list(dict.fromkeys(map(log.columns.require, wanted))) or log.channels
    if not chosen:
        raise InputError(
            f"{log.columns.origin}: has no column of readings beside the time. Found: {log.columns.listed}"
        )
    if len(chosen) > LIMITS["channels"]:
        raise InputError(f"{log.columns.origin}: has over {LIMITS['channels']} channels; pick some with --channel")
    return chosen


def _first_scans(log: Log, columns: Sequence[Column]) -> tuple[Scans, bool]:
    """As many as are surveyed, and whether they are all."""
    blocks, count = [], 0
    with closing(log.scans(columns)) as reader:
        for block in reader:
            blocks.append(block)
            count += block.values.size
            if count >= MAX_SURVEYED_VALUES:
                return Scans.join(blocks), False
    return Scans.join(blocks), True


def _names(columns: Sequence[Column], for_formulas: bool) -> list[str]:
    names: list[str] = []
    for column in columns:
        name = re.sub(r"\W+", "_", column.name).strip("_")[:70] or "column"
        if not for_formulas and _ENTITY_ID.fullmatch(column.name):
            name = column.name
        stem, number = name, column.index
        while name in names:
            number += 1
            name = f"{stem}_{number}"
        names.append(name)
    return names


def _unit_of_band(band: str) -> Unit | None:
    return find_unit(re.sub(r"^[\d.,eE+\- ]+", "", band))


def _unit(column: Column, band: str | None) -> Unit:
    """The column's own unit, or else the one that the user's band implies."""
    unit = find_unit(column.unit or "")
    if unit and unit.symbol:
        usual_spellings = [] if unit.is_difference else map(parse_unit, ("degC", "degF", "K"))
        return next(filter(unit.equals, usual_spellings), unit)
    implied = _unit_of_band(band or "")
    if implied and implied.symbol not in ("", "%"):
        return parse_unit("degC") if implied.is_a("temperature") else implied
    return parse_unit("")


def _channel(name: str, column: Column, unit: Unit, choice: Choice, given: str | None) -> _Channel:
    given_unit = _unit_of_band(given or "")
    if given and given_unit and not given_unit.symbol:
        given = f"{given} {unit.step.symbol}".strip()
    elif given_unit and given_unit.symbol != "%" and given_unit.dimension != unit.dimension:
        given = None
    if given:
        return _Channel(name, column, unit, replace(choice, band_reason="as given"), given)
    if not choice.band or not np.isfinite(choice.band):
        return _Channel(name, column, unit, choice, None)
    # A tolerance in % is a share of the reading, so a channel in % takes its band as a plain fraction.
    band = f"{choice.band * unit.factor:g}" if unit.is_a("number") else f"{choice.band:g} {unit.step.symbol}"
    return _Channel(name, column, unit, choice, band)


def _channel_table(channel: _Channel, columns: Columns) -> list[str]:
    name, column, symbol = channel.name, channel.column, channel.unit.symbol
    has_unknown_unit = column.unit is not None and find_unit(column.unit) is None
    selector = columns.selector(column, by_header=has_unknown_unit)
    lines = [f"[channels.{name if name.isascii() and '.' not in name else _quoted(name)}]"]
    if selector != name or has_unknown_unit:
        lines.append(f"column = {_quoted(selector)}")
    lines.append(f"unit = {_quoted(symbol)}" + ("" if symbol else "  # the file names none; for example degC"))
    if not channel.choice.gates:
        return [*lines, f"steady = false  # {channel.choice.reason}"]
    if channel.band:
        lines.append(f"band = {_quoted(channel.band)}  # {channel.choice.band_reason}")
    return [*lines, f'# uncertainty = "{"0.1 K" if channel.unit.is_a("temperature") else "1 %"}"']

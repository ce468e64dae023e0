"""Writes a first rig file from the columns of a log."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import closing

import numpy as np

from calc.errors import InputError
from calc.units import find_unit
from storage.logs.header import Column, folded
from storage.logs.log import Log

_LEAST_SAMPLES = 30


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "")


def starter_rig(log: Log, wanted: Sequence[str] = (), window: str | None = None, band: str | None = None) -> str:
    """One custom experiment over the wanted columns, or over all. Reading it uses up the log."""
    table = log.table
    columns = [table.find(name) for name in wanted]
    if missing := [name for name, column in zip(wanted, columns, strict=True) if column is None]:
        raise InputError(f"{table.path}: no column '{missing[0]}'. Found: {table.found}")
    chosen = list(dict.fromkeys(filter(None, columns))) or log.channels
    if not chosen:
        raise InputError(f"{table.path}: has no column of readings beside the time. Found: {table.found}")
    with closing(log.scans([])) as blocks:
        steps = np.diff(next(blocks).elapsed)
    period = min(max(float(np.median(steps[steps > 0])), 0.001), 86400) if (steps > 0).any() else 1.0
    lines = [
        f"# Made from the columns of {_quoted(table.path.name)}.",
        "[rig]",
        f"name = {_quoted(table.path.stem)}",
        f'period = "{period:.3g} s"',
    ]
    window = window or f"{min(max(60, _LEAST_SAMPLES * period), 604800):.0f} s"
    names: list[str] = []
    twins, seen = Counter(folded(each.name) for each in table.columns), Counter[str]()
    places = {}
    for each in table.columns:
        seen[folded(each.name)] += 1
        places[each.index] = seen[folded(each.name)]
    for column in chosen:
        name = re.sub(r"\W+", "_", column.name).strip("_")[:70] or "column"
        names.append(name if name not in names else f"{name}_{column.index + 1}")
        source = f"{column.name}#{places[column.index]}" if twins[folded(column.name)] > 1 else column.name
        lines += ["", *_channel(names[-1], source, column, band)]
    inputs = [name for name, column in zip(names, chosen, strict=True) if wanted or column.kind == "number"]
    lines += [
        "",
        "[experiments.log]",
        'kind = "custom"',
        f"window = {_quoted(window)}  # a point is the mean over this time",
        f"inputs = [{', '.join(map(_quoted, inputs or names))}]  # all of these must be steady",
        '# results.rise = { formula = "T2 - T1", unit = "K" }',
    ]
    return "\n".join(lines) + "\n"


def _channel(name: str, source: str, column: Column, band: str | None) -> list[str]:
    unit = find_unit(column.unit or "")
    lines = [f"[channels.{name if name.isascii() else _quoted(name)}]"]
    if unit is None or source != name:
        lines.append(f"column = {_quoted(source if unit else column.header)}")
    symbol = column.unit if unit and column.unit else ""
    if unit and unit.is_a("temperature"):
        symbol = "degF" if unit.factor != 1 else "K" if unit.offset else "degC"
    band_unit = find_unit(re.sub(r"^[\d.,eE+\- ]+", "", band or ""))
    if not symbol and band_unit and band_unit.symbol not in ("", "%"):
        symbol = "degC" if band_unit.is_a("temperature") else band_unit.symbol
    lines.append(f"unit = {_quoted(symbol)}" + ("" if symbol else "  # the file names none; for example degC"))
    own = find_unit(symbol)
    if band and own and band_unit and not band_unit.symbol:
        return [*lines, f"band = {_quoted(f'{band} {own.step.symbol}'.strip())}"]
    if band and own and (not band_unit or band_unit.symbol == "%" or band_unit.dimension == own.dimension):
        return [*lines, f"band = {_quoted(band)}"]
    usual = "0.1 K" if own and own.is_a("temperature") else "1 %"
    return [*lines, f'# band = "{usual}"  # how close to its final value a mean must be', f'# uncertainty = "{usual}"']

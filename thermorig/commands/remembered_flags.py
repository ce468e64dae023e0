"""Keeps the flags that a log needed, such as --period, in a comment of the rig file that `init --from` writes.

`replay` reads that comment, so the rig file is enough to replay the log.
"""

import json
import re
from dataclasses import asdict, replace
from pathlib import Path

import click

from calc.errors import InputError
from storage.importing.options import ReadOptions
from thermorig.commands import options

_OPENING = "# replay reads logs with:"
_WORD = re.compile(r'"(?:[^"\\]|\\.)*"|\S+')


def _stated(read_options: ReadOptions) -> dict[str, object]:
    return {name: value for name, value in asdict(read_options).items() if value not in (None, False)}


def _as_flags(stated: dict[str, object]) -> str:
    flags = {f"--{name.replace('_', '-')}": value for name, value in stated.items()}
    return " ".join(flag if value is True else f"{flag} {_quoted(value)}" for flag, value in flags.items())


def _quoted(value: object) -> str:
    text = f"{value!r} s" if isinstance(value, float) else str(value)
    return json.dumps(text, ensure_ascii=not text.isprintable())


def comment_for(read_options: ReadOptions) -> str:
    """A line for the rig file; empty if no flag was given."""
    stated = _stated(read_options)
    return f"{_OPENING} {_as_flags(stated)}\n" if stated else ""


@click.command(add_help_option=False)
@options.reading_options
def _flags_alone() -> None:
    """Never run: it only parses the flags as the command line does."""


def with_remembered(given: ReadOptions, rig_file: Path) -> ReadOptions:
    """Flags on the command line win. The user is told of those that come from the rig file."""
    from daq.rig.toml_file import read_text
    from thermorig import terminal

    line = next((line for line in read_text(rig_file).splitlines() if line.startswith(_OPENING)), "")
    try:
        words = [json.loads(word) if word[0] == '"' else word for word in _WORD.findall(line[len(_OPENING) :])]
        remembered = options.take_read_options(_flags_alone.make_context("replay", words).params)
    except (click.UsageError, ValueError) as error:
        raise InputError(f"{rig_file}, in the line '{_OPENING}': {error}") from error
    added = {name: value for name, value in _stated(remembered).items() if name not in _stated(given)}
    if added:
        terminal.remark(f"{rig_file} adds {_as_flags(added)}")
    return replace(remembered, **_stated(given))  # type: ignore[arg-type]

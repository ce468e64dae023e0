"""Loggers whose files declare their own layout. Others, BenchLink and PicoLog among them, need no help."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from calc.errors import InputError
from storage.importing.cells import Kind, Row, kind_of
from storage.importing.formats.source import Declared
from storage.importing.header_rows import Header
from storage.importing.layout import Layout, find_layout

HOME_ASSISTANT_COLUMNS = ["entity_id", "state", "last_changed"]


@dataclass(frozen=True)
class Dialect:
    """A table's layout, and whatever else its logger says about it."""

    layout: Layout
    decimal: str | None = None
    start: str | None = None  # the date and time that elapsed time counts from
    interval: str | None = None  # between rows, where there is no time column
    is_data: Callable[[list[str]], bool] | None = None
    no_value: tuple[float, ...] = ()
    has_segments: bool = False
    segments: dict[int, str] = field(default_factory=dict)  # by line, when each later segment began

    def note_segment(self, line: int, cells: list[str]) -> None:
        """LabVIEW writes the time on the line after the date."""
        if cells[0] == "Date" and len(cells) > 1:
            self.segments[line] = cells[1]
        elif cells[0] == "Time" and len(cells) > 1 and line - 1 in self.segments:
            self.segments[line] = f"{self.segments.pop(line - 1)} {cells[1][:18]}"


def as_declared(declared: Declared) -> Dialect:
    layout = Layout(1, list(declared.kinds), Header(list(declared.names), list(declared.units)))
    return Dialect(layout, start=declared.start, is_data=lambda _: True)


def recognise(sample: Sequence[Row], separator: str, header_row: int | None) -> Dialect:
    first = sample[0].cell(0) if sample else ""
    if header_row is None and len(sample) > 1 and sample[0].cells[:3] == HOME_ASSISTANT_COLUMNS:
        return _home_assistant(sample)
    if header_row is None and first == "TOA5" and len(sample) > 4:
        layout = find_layout(sample[4:], separator, None)
        layout.header = Header(sample[1].cells, sample[2].cells)
        return Dialect(layout, no_value=(-7999.0, 7999.0))
    if header_row is None and first.startswith("LabVIEW Measurement"):
        return _labview(sample, separator)
    layout = find_layout(sample, separator, header_row)
    return Dialect(layout, start=_stamp_above(layout.preamble))


def _stamp_above(preamble: Sequence[Row]) -> str | None:
    for _, cells in preamble:
        for text in (" ".join(cells[:2]), " ".join(cells[1:3]), *cells[:2]):
            if kind_of(text) == "stamp":
                return text
    return next((cell for _, cells in preamble for cell in cells[:2] if kind_of(cell) == "date"), None)


def _home_assistant(sample: Sequence[Row]) -> Dialect:
    """The first thousands of rows may all be a switch's "on" and "off", so the columns cannot be judged by them."""
    names = sample[0].cells
    kinds: list[Kind] = ["text" if name.lower().startswith("unit") else "number" for name in names]
    kinds[0], kinds[2] = "text", kind_of(sample[len(sample) // 2].cell(2))
    return Dialect(
        Layout(sample[1].line, kinds, Header(names)), is_data=lambda cells: cells[0].strip() not in (names[0], "")
    )


def _labview(sample: Sequence[Row], separator: str) -> Dialect:
    names_at = next((place for place, (_, cells) in enumerate(sample) if cells[:1] == ["X_Value"]), None)
    if names_at is None:
        raise InputError("the LabVIEW header has no X_Value line; is the file cut off?")
    declared = {cells[0]: cells for _, cells in sample[:names_at] if len(cells) > 1}

    def value(key: str) -> str:
        return declared.get(key, ["", ""])[1].strip()

    def is_data(cells: list[str]) -> bool:
        """Each further segment repeats the header."""
        return not cells[0].strip()[:1].isalpha() and not cells[0].startswith("***")

    layout = find_layout([row for row in sample[names_at + 1 :] if is_data(row.cells)], separator, None)
    layout.header = Header(sample[names_at].cells, ["s", *declared.get("Y_Unit_Label", [""])[1:]])
    return Dialect(
        layout,
        value("Decimal_Separator") if value("Decimal_Separator") in (".", ",") else None,
        f"{value('Date')} {value('Time')[:18]}".strip() or None,
        value("Delta_X") if value("X_Columns").lower() == "no" else None,
        is_data,
        has_segments=True,
    )

"""InfluxDB's annotated CSV, which is a series of tables, each with a header and columns of its own."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass

from storage.importing.cells import Kind, Row, kind_of
from storage.importing.formats.source import Declared, Source
from storage.importing.formats.text import TextSource, split_line

_BOOKKEEPING = ("", "_start", "_stop")


@dataclass(frozen=True, slots=True)
class _Record:
    line: int
    cells: dict[str, str]  # by the name of the column
    tags: frozenset[str]  # the columns that the annotations mark as the same throughout a table


def _is_header(cells: list[str]) -> bool:
    return "result" in cells[:2] and "table" in cells[:3]


def as_influx_export(text: TextSource) -> Source | None:
    """None if the text is something else."""
    first_rows = (split_line(line, text.separator) for line in text.first_lines[:10])
    is_export = any(_is_header(cells) and "_time" in cells for cells in first_rows)
    return _InfluxSource(text) if is_export and not text.options.header_row else None


class _InfluxSource(Source):
    """One table with the columns of them all. Finding those takes a first pass through the file."""

    def __init__(self, text: TextSource) -> None:
        super().__init__(text.file, text.options)
        self._text, self.separator = text, text.separator
        kinds: dict[str, Kind] = {"_time": "stamp", "_value": "number", "table": "text"}
        seen: dict[str, None] = {}
        for record in self._records():
            for name, cell in record.cells.items():
                seen[name] = None
                if cell and name not in kinds:
                    is_tag = name in record.tags if record.tags else "_value" in record.cells
                    kinds[name] = "number" if not is_tag and kind_of(cell) == "number" else "text"
        self._names = [name for name in seen if name in kinds and name not in _BOOKKEEPING]
        name_columns = [place for place, name in enumerate(self._names) if kinds[name] == "text" and name != "table"]
        self.declared = Declared(self._names, [kinds[name] for name in self._names], name_columns=name_columns)

    def _records(self) -> Iterator[_Record]:
        header: list[str] = []
        annotations: dict[str, list[str]] = {}
        defaults: dict[str, str] = {}
        tags: frozenset[str] = frozenset()
        for line, cells in self._text.rows():
            if cells[0].startswith("#"):
                annotations[cells[0]] = cells
            elif _is_header(cells):
                header = cells
                defaults = dict(zip(header[1:], annotations.get("#default", [])[1:], strict=False))
                grouped = zip(header, annotations.get("#group", []), strict=False)
                tags, annotations = frozenset(name for name, flag in grouped if flag.lower() == "true"), {}
            elif header and any(map(str.strip, cells)) and self._is_whole(line, cells, header):
                filled = {name: cell or defaults.get(name, "") for name, cell in zip(header, cells, strict=False)}
                yield _Record(line, filled, tags)

    def _is_whole(self, line: int, cells: list[str], header: list[str]) -> bool:
        if len(cells) >= len(header) and not any(cells[len(header) :]):
            return True
        self.bad_row(line, f"has {len(cells)} cells under a header of {len(header)}")
        return False

    def rows(self) -> Generator[Row, None, None]:
        for record in self._records():
            self.share_read = self._text.share_read
            yield Row(record.line, [record.cells.get(name, "") for name in self._names])

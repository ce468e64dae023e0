"""A file as rows of text cells, whether it is text, a workbook or Parquet."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Generator, Iterable, Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path

from calc.errors import InputError, suggest
from storage.importing.dates import parse_stamp
from storage.importing.numbers import fault_of, marks_of
from storage.importing.options import ReadOptions
from storage.text_encoding import guess_encoding

MAX_LINE = 1_000_000
MAX_COLUMNS = 16_384
MAX_SHARED_TEXT = 200 * 2**20
SAMPLE_BYTES = 512 * 1024
WHITESPACE = " "
Row = tuple[int, list[str]]  # its line number from 1, and its cells
_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
_NAMED_SEPARATORS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": WHITESPACE}
_QUOTED_OR_BARE = re.compile(r'"([^"]*)"|(\S+)')


def split_line(line: str, separator: str) -> list[str]:
    if separator == WHITESPACE:
        return [quoted or bare for quoted, bare in _QUOTED_OR_BARE.findall(line)] if '"' in line else line.split()
    return (
        next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if '"' in line else line.split(separator)
    )


def is_value(cell: str) -> bool:
    return bool(marks_of(cell) or parse_stamp(cell))


class Source:
    """`rows` can be run again, and starts from the top each time."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path, self.options = path, options
        self.separator = ""
        self.encoding = ""
        self.share_read = 0.0
        self.ends_in_mid_line = False
        self.notes: list[str] = []
        try:
            with path.open("rb") as file:
                head = file.read(SAMPLE_BYTES)
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from error
        if not path.is_file():
            raise InputError(f"{path}: is not a plain file; save it to one first")
        self.rows: Callable[[], Generator[Row, None, None]] = self._reader_for(head)

    def _reader_for(self, head: bytes) -> Callable[[], Generator[Row, None, None]]:
        if head.startswith(b"PK\x03\x04"):
            return self._workbook_rows
        if head.startswith(b"PAR1"):
            return self._parquet_rows
        if head.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{self.path}: is an old or locked Excel file; save it as xlsx or CSV")
        self.encoding = self.options.encoding or guess_encoding(head)
        try:
            text = head.decode(self.encoding, "replace").lstrip("\ufeff")
        except LookupError:
            raise InputError(f"{self.path}: unknown encoding '{self.encoding}'") from None
        if not text.strip(" \t\r\n\0\x1a"):
            raise InputError(f"{self.path}: is empty")
        if len(re.findall(r"[\x00-\x08\x0e-\x19\ufffd]", text.rstrip("\0"))) > max(len(text) / 50, 1):
            raise InputError(f"{self.path}: is a binary file, not a table; if it is text, name its --encoding")
        if re.match(r'\s*(\{\s*"|\[\s*[{\[]|<[?!a-zA-Z])', text):
            raise InputError(f"{self.path}: is JSON or markup, not a table; use CSV, xlsx or Parquet")
        stated = self.options.separator
        self.separator = _NAMED_SEPARATORS.get(stated.lower(), stated) if stated else _guess_separator(text)
        if len(self.separator) != 1 or self.separator in '"\r\n':
            raise InputError(f"--separator is one character, or one of {', '.join(_NAMED_SEPARATORS)}")
        return self._text_rows

    def _lines(self) -> Iterator[tuple[int, str]]:
        size = max(self.path.stat().st_size, 1)
        with self.path.open("rb") as binary, io.TextIOWrapper(binary, self.encoding, "replace", newline="") as file:
            number, after_return = 0, False
            while line := file.readline(MAX_LINE):
                # Some programs end a line with CR CR LF, which editors show as one line.
                number += not (after_return and line == "\r\n")
                after_return = line.endswith("\r")
                if not line.endswith(("\n", "\r")):
                    if len(line) == MAX_LINE:
                        raise InputError(f"{self.path}, line {number}: is longer than {MAX_LINE:,} characters")
                    self.ends_in_mid_line = True
                if not number % 1024:
                    self.share_read = binary.tell() / size
                yield number, line.rstrip("\r\n\0\x1a").lstrip("\ufeff")

    def _text_rows(self) -> Generator[Row, None, None]:
        self.ends_in_mid_line = False
        lines, separator = self._lines(), self.separator
        opens_a_quote = re.compile(rf'(?:^|{re.escape(separator)}) *"(?:[^"]|"")*+$')
        for number, line in lines:
            while '"' in line and line.count('"') % 2 and opens_a_quote.search(line):
                if (more := next(lines, None)) is None or len(line) > 10_000:
                    raise InputError(f"{self.path}, line {number}: a quoted cell never ends; is the file cut off?")
                line += " " + more[1]
            try:
                cells = split_line(line, separator)
            except csv.Error as error:
                raise InputError(f"{self.path}, line {number}: {error}") from error
            if len(cells) > MAX_COLUMNS:
                raise InputError(f"{self.path}, line {number}: has more than {MAX_COLUMNS:,} columns")
            if line:
                yield number, cells

    def _workbook_rows(self) -> Generator[Row, None, None]:
        from openpyxl import load_workbook

        try:
            with zipfile.ZipFile(self.path) as archive:
                if any(
                    each.file_size > MAX_SHARED_TEXT
                    for each in archive.infolist()
                    if "worksheets/" not in each.filename
                ):
                    raise InputError(f"{self.path}: holds over {MAX_SHARED_TEXT // 2**20} MB of text and styles")
            with self.path.open("rb") as file:
                with warnings.catch_warnings(action="ignore"):
                    book = load_workbook(file, read_only=True, data_only=True)
                sheet = book[
                    self._sheet_name(
                        {
                            each.title: each.iter_rows(max_row=500, max_col=100, values_only=True)
                            for each in book.worksheets
                        }
                    )
                ]
                height = sheet.max_row or 1
                sheet.reset_dimensions()  # some programs state them wrongly
                for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                    self.share_read = min(number / height, 1)
                    yield number, [_cell_text(value) for value in values]
        except InputError:
            raise
        except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
            raise InputError(f"{self.path}: is not a whole xlsx workbook ({error})") from error

    def _sheet_name(self, sheets: dict[str, Iterable[tuple[object, ...]]]) -> str:
        if wanted := self.options.sheet:
            if wanted not in sheets:
                raise InputError(f"{self.path}: no sheet '{wanted}'; {suggest(wanted, sheets)}")
            return wanted
        with_data = [
            name
            for name, rows in sheets.items()
            if name != "provenance" and any(sum(is_value(_cell_text(cell)) for cell in row) > 1 for row in rows)
        ]
        if len(with_data) > 1 and not self.notes:
            self.notes.append(f"sheet '{with_data[0]}' is read; --sheet picks another of {', '.join(with_data)}")
        return next(iter(with_data or sheets))

    def _parquet_rows(self) -> Generator[Row, None, None]:
        from pyarrow import ArrowException, parquet

        try:
            with parquet.ParquetFile(self.path) as file:
                yield (number := 1), file.schema_arrow.names
                for batch in file.iter_batches(2048):
                    for values in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                        yield (number := number + 1), [_cell_text(value) for value in values]
                    self.share_read = number / (file.metadata.num_rows + 1)
        except (ArrowException, OSError) as error:
            raise InputError(f"{self.path}: is not a whole Parquet file ({error})") from error


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        # The exponent leaves no doubt that 1.234 has a decimal point.
        return f"{value!r}e0" if "e" not in repr(value) and value - value == 0 else repr(value)
    if isinstance(value, datetime | date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else str(value)


def _guess_separator(text: str) -> str:
    """The one that cuts the last lines of the sample into the most values and the least else."""
    if declared := re.match(r'"?sep=(.)"?\s*$', text.partition("\n")[0][:20], re.IGNORECASE):
        return declared[1]
    lines = list(islice((line[:20_000] for line in reversed(text.splitlines()) if re.search(r"\d", line)), 40))

    def score(separator: str) -> float:
        total = 0.0
        for line in lines:
            cells = [cell for cell in split_line(line.replace("\0", ""), separator)[:200] if cell.strip()]
            if separator in line.strip(" ") and cells:
                total += sum(is_value(cell) or fault_of(cell) is not None for cell in cells) / len(cells)
        # Blanks and commas also turn up inside cells, so a tab or semicolon that works at all wins.
        return total * {WHITESPACE: 0.8, ",": 1.0}.get(separator, 1.5)

    return max(_SEPARATORS, key=score)

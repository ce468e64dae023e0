"""A text file as rows of cells: its encoding, its separator and its quotes."""

import csv
import io
import re
from collections.abc import Generator, Iterator, Sequence
from itertools import pairwise
from typing import IO

from calc.errors import InputError
from storage.importing.cells import Row, is_value
from storage.importing.formats.packed import InputFile
from storage.importing.formats.source import Source
from storage.importing.numbers import fault_of
from storage.importing.options import ReadOptions
from storage.text_encoding import guess_encoding

MAX_LINE = 1_000_000
MAX_COLUMNS = 16_384
WHITESPACE = " "
_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
_NAMED_SEPARATORS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": WHITESPACE}
# Blanks and commas also turn up inside cells, so a tab or semicolon that works at all wins.
_WEIGHTS = {"\t": 1.5, ";": 1.5, "|": 1.5, ",": 1.0, WHITESPACE: 0.8}
_QUOTED_OR_BARE = re.compile(r'"([^"]*)"|(\S+)')
_LINES_JUDGED = 40


def split_line(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split() if separator == WHITESPACE else line.split(separator)
    if separator == WHITESPACE:
        return [quoted or bare for quoted, bare in _QUOTED_OR_BARE.findall(line)]
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


class TextSource(Source):
    """Cells between separators. `head` is the start of the file, by which it is judged."""

    def __init__(self, file: InputFile, options: ReadOptions, head: bytes) -> None:
        super().__init__(file, options)
        self._encoding = options.encoding or guess_encoding(head)
        try:
            text = head.decode(self._encoding, "replace").lstrip("\ufeff")
        except LookupError:
            raise InputError(f"{file}: unknown encoding '{self._encoding}'") from None
        if not text.strip(" \t\r\n\0\x1a"):
            raise InputError(f"{file}: is empty")
        if len(re.findall(r"[\x00-\x08\x0e-\x19\ufffd]", text.rstrip("\0"))) > max(len(text) / 50, 1):
            raise InputError(f"{file}: is a binary file, not a table; if it is text, name its --encoding")
        self.first_lines = [line[:20_000].replace("\0", "") for line in text.splitlines()]
        self.separator = choose_separator(self.first_lines, options)

    def refuse_if_no_table(self) -> None:
        if re.match(r'\s*(\{\s*"|\[\s*[{\[]|<[?!a-zA-Z])', "\n".join(self.first_lines[:20])):
            raise InputError(f"{self.file}: is JSON or markup, not a table; use CSV, xlsx or Parquet")
        doubtful = _one_number_or_two(self.first_lines)
        if doubtful and not (self.options.separator or self.options.decimal):
            raise InputError(
                f"{self.file}: '{doubtful}' could be one number or two; say which with --decimal , or --separator ,"
            )

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each with its number, and without its end."""
        self.ends_in_mid_line = False
        with self.file.open() as binary, io.TextIOWrapper(binary, self._encoding, "replace", newline="") as file:  # type: ignore[type-var]
            number, after_return = 0, False
            while line := self._read_line(file):
                # Some programs end a line with CR CR LF, which editors show as one line.
                if not (after_return and line == "\r\n"):
                    number += 1
                after_return = line.endswith("\r")
                if not line.endswith(("\n", "\r")):
                    if len(line) == MAX_LINE:
                        raise InputError(f"{self.file}, line {number}: is longer than {MAX_LINE:,} characters")
                    self.ends_in_mid_line = True
                if not number % 1024:
                    self.share_read = binary.share_read
                yield number, line.rstrip("\r\n\0\x1a").lstrip("\ufeff")

    def _read_line(self, file: IO[str]) -> str:
        try:
            return file.readline(MAX_LINE)
        except UnicodeError as error:
            raise InputError(f"{self.file}: is not {self._encoding} ({error}); name its --encoding") from error

    def rows(self) -> Generator[Row, None, None]:
        lines, separator = self.lines(), self.separator
        opens_a_quote = re.compile(rf'(?:^|{re.escape(separator)}) *"(?:[^"]|"")*+$')
        for number, line in lines:
            while '"' in line and line.count('"') % 2 and opens_a_quote.search(line):
                more = next(lines, None)
                if more is None or len(line) > 10_000:
                    raise InputError(f"{self.file}, line {number}: a quoted cell never ends; is the file cut off?")
                line += " " + more[1]
            try:
                cells = split_line(line, separator)
            except csv.Error as error:
                raise InputError(f"{self.file}, line {number}: {error}") from error
            if len(cells) > MAX_COLUMNS:
                raise InputError(f"{self.file}, line {number}: has more than {MAX_COLUMNS:,} columns")
            if line:
                yield Row(number, cells)


def last_with_digits(lines: Sequence[str]) -> list[str]:
    """The lines by which a text is judged. The last are the least likely to be a preamble."""
    return [line for line in lines if re.search(r"\d", line)][-_LINES_JUDGED:]


def choose_separator(lines: Sequence[str], options: ReadOptions) -> str:
    """The one that is stated, or else the one that cuts the lines into the most values and the least else."""
    if options.separator:
        separator = _NAMED_SEPARATORS.get(options.separator.lower(), options.separator)
        if len(separator) != 1 or separator in '"\r\n':
            raise InputError(f"--separator is one character, or one of {', '.join(_NAMED_SEPARATORS)}")
        return separator
    declared = re.match(r'"?sep=([^"])"?\s*$', lines[0][:20], re.IGNORECASE) if lines else None
    if declared:
        return declared[1]
    judged = last_with_digits(lines)
    commas_are_decimal = options.decimal == "," and all(
        re.fullmatch(r"\s*[-+]?\d+(,\d+)?\s*", each) for each in judged[1:]
    )
    candidates = [each for each in _SEPARATORS if not (each == "," and commas_are_decimal)]
    return max(candidates, key=lambda each: _WEIGHTS[each] * sum(share_of_values(line, each) for line in judged))


def share_of_values(line: str, separator: str) -> float:
    """Of the cells that this separator cuts the line into; 0 if it does not cut it."""
    if separator not in line.strip(" "):
        return 0.0
    cells = [cell for cell in split_line(line, separator)[:200] if cell.strip()]
    return sum(is_value(cell) or fault_of(cell) is not None for cell in cells) / max(len(cells), 1)


def _one_number_or_two(lines: Sequence[str]) -> str | None:
    """A line such as 50,10, if all are like it under no header of two, and the first number is no time counting up."""
    filled = [line.strip() for line in lines if line.strip()][:_LINES_JUDGED] or ["none"]
    rows = filled if filled[0][-1].isdigit() and "," in filled[0] else filled[1:]
    pairs = [re.fullmatch(r"([-+]?\d{1,20}),\d+", line) for line in rows]
    firsts = [int(pair[1]) for pair in pairs if pair]
    if len(firsts) < len(rows) or ("," in filled[0] and rows is not filled):
        return None
    return rows[0] if any(before >= after for before, after in pairwise(firsts)) else None

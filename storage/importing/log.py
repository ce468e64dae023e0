"""Another logger's run as scans, whatever the format of its files and however many they are."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from calc.errors import InputError
from calc.scans import Scans
from storage.importing.column_names import Column
from storage.importing.date_order import dated_stamps, order_across
from storage.importing.formats.packed import InputFile, files_in
from storage.importing.long_format import long_shape
from storage.importing.long_log import LongLog, LongTable
from storage.importing.notes import Notes
from storage.importing.options import ReadOptions
from storage.importing.row_clock import RowClock
from storage.importing.several_files import SeveralFiles
from storage.importing.table import TableFile
from storage.importing.time_columns import TimeColumns
from storage.importing.wide_log import WideLog

MAX_FILES = 2000


class Log:
    """The door to this package for `replay` and `init --from`.

    It is opened on the main thread, and a replay then reads it on the player's. `columns` are all that can be asked
    for, and `channels` are those among them that hold readings.
    """

    def __init__(self, paths: Path | Sequence[Path], options: ReadOptions) -> None:
        self.paths = [paths] if isinstance(paths, Path) else list(dict.fromkeys(paths))
        self.options = options
        self.remarks = Notes()  # on the run as a whole, also from the log's users
        self._files = [file for path in self.paths for file in files_in(path, options.member)]
        if len(self._files) > MAX_FILES:
            raise InputError(f"{self.paths[0]}: a run has at most {MAX_FILES} files, not {len(self._files)}")
        self._options = self._with_common_date_order(options)
        self._reader = self._open()
        self.columns, self.channels = self._reader.columns, self._reader.channels
        self.is_our_export = self._reader.is_our_export

    @property
    def name(self) -> str:
        """For a session's origin."""
        more = len(self.paths) - 1
        return self.paths[0].name + (f" and {more} more" if more else "")

    @property
    def share_read(self) -> float:
        return self._reader.share_read

    @property
    def notes(self) -> list[str]:
        """What the user should know of how it was read, so far."""
        reader = self._reader
        by_file = {reader.table.file: reader.table.notes} if isinstance(reader, WideLog) else reader.notes
        files_of: dict[str, list[InputFile]] = {}
        for file, notes in by_file.items():
            for note in notes:
                files_of.setdefault(note, []).append(file)
        return [*(self._with_files(note, files) for note, files in files_of.items()), *self.remarks]

    def _with_files(self, note: str, files: Sequence[InputFile]) -> str:
        if len(files) == len(self._files):
            return note
        return f"{files[0]}{f' and {len(files) - 1} more' if len(files) > 1 else ''}: {note}"

    def scans(self, columns: Sequence[Column | None]) -> Generator[Scans, None, None]:
        """Once through the run, from its start each time. A column of None is missing throughout."""
        yield from self._reader.scans(columns)

    def _with_common_date_order(self, options: ReadOptions) -> ReadOptions:
        """A file of one day cannot tell day from month, but the files together often can."""
        if options.date_order or len(self._files) == 1:
            return options
        days = []
        for file in self._files:
            try:
                table = TableFile(file, options)
                days += [stamp.day for stamp in dated_stamps(table, TimeColumns(table))[:1]]
            except InputError as error:
                raise InputError(
                    f"{error}. To read one file of the archive, give --member" if file.member else str(error)
                ) from error
        order = order_across(str(self._files[0]), days)
        if order:
            self.remarks.add(f"the dates of all files are read as {order}; --date-order changes that")
        return replace(options, date_order=order)

    def _open(self) -> WideLog | SeveralFiles | LongLog:
        first = self._wide(self._files[0])
        shape = long_shape(first.table, first.clock)
        if shape:
            return LongLog(chain([LongTable(first.table, first.clock, shape)], self._further_long_tables(shape.names)))
        if self.options.hold:
            self.remarks.add("--hold has no effect, since each row has all the channels")
        return first if len(self._files) == 1 else SeveralFiles(self._files, self._wide)

    def _wide(self, file: InputFile) -> WideLog:
        table = TableFile(file, self._options)
        return WideLog(table, RowClock(table))

    def _further_long_tables(self, names: Sequence[Column]) -> Iterator[LongTable]:
        for file in self._files[1:]:
            table = TableFile(file, self._options)
            if not table.source.declared:  # a file with a single sensor does not show what it is
                table.options = replace(table.options, name_column="+".join(each.name for each in names))
            clock = RowClock(table)
            shape = long_shape(table, clock)
            if shape is None:
                raise InputError(f"{file}: is laid out otherwise than {self._files[0]}; replay them one at a time")
            yield LongTable(table, clock, shape)

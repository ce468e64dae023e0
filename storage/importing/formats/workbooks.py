"""Excel workbooks as rows of cells: xlsx, and the older xls."""

import io
import warnings
import zipfile
from collections.abc import Generator, Iterable, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING

from calc.errors import InputError
from storage.importing.cells import Row, is_value
from storage.importing.formats.packed import check_expansion
from storage.importing.formats.source import Source, cell_text

if TYPE_CHECKING:
    from xlrd.sheet import Cell

MAX_HELD_BYTES = 200 * 2**20  # of what cannot be streamed: a whole xls file, or the shared text of an xlsx file
_ROWS_JUDGED = 500
_COLUMNS_JUDGED = 100


def _has_readings(name: str, rows: Iterable[Sequence[object]]) -> bool:
    """Our own exports end with a sheet called "provenance"."""
    return name != "provenance" and any(sum(is_value(cell_text(cell)) for cell in row) > 1 for row in rows)


class XlsxSource(Source):
    """One sheet, streamed."""

    def rows(self) -> Generator[Row, None, None]:
        from openpyxl import load_workbook

        try:
            with self.file.open_seekable() as file:
                with zipfile.ZipFile(file) as archive:
                    self._check_size(archive.infolist())
                with warnings.catch_warnings(action="ignore"):
                    book = load_workbook(file, read_only=True, data_only=True)
                with_data = [
                    each.title
                    for each in book.worksheets
                    if _has_readings(
                        each.title, each.iter_rows(max_row=_ROWS_JUDGED, max_col=_COLUMNS_JUDGED, values_only=True)
                    )
                ]
                sheet = book[self._choose_sheet("sheet", [each.title for each in book.worksheets], with_data)]
                height = sheet.max_row or 1
                sheet.reset_dimensions()  # some programs state them wrongly
                for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                    self.share_read = min(number / height, 1)
                    yield Row(number, [cell_text(value) for value in values])
        except InputError:
            raise
        except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
            raise InputError(f"{self.file}: is not a whole xlsx workbook ({error})") from error

    def _check_size(self, entries: Sequence[zipfile.ZipInfo]) -> None:
        if not any(each.filename == "[Content_Types].xml" for each in entries):
            raise InputError(f"{self.file}: is an archive within an archive; unpack it first")
        if any(each.file_size > MAX_HELD_BYTES for each in entries if "worksheets/" not in each.filename):
            raise InputError(f"{self.file}: holds over {MAX_HELD_BYTES // 2**20} MB of text and styles")
        check_expansion(self.file, sum(each.compress_size for each in entries), sum(each.file_size for each in entries))


class XlsSource(Source):
    """One sheet. The format holds at most 65 536 rows, and is read whole."""

    def rows(self) -> Generator[Row, None, None]:
        import xlrd

        with self.file.open() as file:
            content = file.read(MAX_HELD_BYTES + 1)
        if len(content) > MAX_HELD_BYTES:
            raise InputError(f"{self.file}: is larger than {MAX_HELD_BYTES // 2**20} MB; save it as xlsx or CSV")
        try:
            book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)
            with_data = [
                each.name
                for each in book.sheets()
                if _has_readings(each.name, map(each.row_values, range(min(each.nrows, _ROWS_JUDGED))))
            ]
            sheet = book.sheet_by_name(self._choose_sheet("sheet", book.sheet_names(), with_data))
            for number, cells in enumerate(sheet.get_rows(), 1):
                self.share_read = number / sheet.nrows
                yield Row(number, [cell_text(_xls_value(cell, book.datemode)) for cell in cells])
        except InputError:
            raise
        except Exception as error:  # xlrd meets damage with errors of every kind
            raise InputError(
                f"{self.file}: is a damaged or locked Excel file ({error}); save it as xlsx or CSV"
            ) from error


def _xls_value(cell: "Cell", date_mode: int) -> object:
    """The format stores dates, truth values and errors all as numbers."""
    import xlrd

    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(int(cell.value), "#N/A")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE:
        days = float(cell.value)
        if days < 366:  # a time of day, or a duration
            return timedelta(milliseconds=round(days * 86_400_000))
        return xlrd.xldate_as_datetime(days, 1 if date_mode else 0)
    if isinstance(cell.value, float) and cell.value.is_integer():
        return int(cell.value)
    return cell.value

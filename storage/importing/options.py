"""What the user can state in place of a guess."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """Each field that is left at None is worked out from the file."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None  # the line with the columns' names, from 1
    sheet: str | None = None
    time_column: str | None = None
    time_format: str | None = None  # s, ms, min, h, d, unix, unix-ms, excel, or a strptime pattern
    date_order: str | None = None  # dmy, mdy or ymd
    timezone: str | None = None
    skip_bad_rows: bool = False

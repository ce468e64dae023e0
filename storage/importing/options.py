"""What the user can state in place of a guess."""

from dataclasses import dataclass

NO_NAME_COLUMN = "none"


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """Each field is the flag of its name. One that is left at None is worked out from the file."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None  # the line with the columns' names, from 1
    sheet: str | None = None  # or the group of a TDMS file
    time_column: str | None = None
    time_format: str | None = None  # s, ms, min, h, d, unix, unix-ms, excel, or a strptime pattern
    date_order: str | None = None  # dmy, mdy or ymd
    timezone: str | None = None
    skip_bad_rows: bool = False
    member: str | None = None  # of a zip archive
    period: float | None = None  # seconds from one row to the next
    name_column: str | None = None  # says which sensor a row belongs to; or NO_NAME_COLUMN
    hold: float | None = None  # seconds for which such a sensor's reading stays true

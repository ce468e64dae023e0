"""Reads tables and other loggers' files as people really save them.

`reduce` and `probe` use `TableFile`; `replay` and `init --from` use `Log`. Nothing here has a thread of its own, or
is used by two threads at once. A file takes this way:

    formats/                      any format, packed or not, as rows of text cells
    layout, header_rows, table    where the data start, what the columns are called, and their numbers
    time_columns, row_clock       the time of each row
    timeline, wide_log            rows that each hold a whole scan; several_files joins such files
    long_format, long_log         rows that each hold one reading; scan_builder makes scans of them
    log                           chooses between those two
"""

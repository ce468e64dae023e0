"""Turns a file of any format into rows of text cells. `TableFile` calls `open_source`, and knows no format."""

from calc.errors import InputError
from storage.importing.formats.captures import as_capture
from storage.importing.formats.influx import as_influx_export
from storage.importing.formats.packed import ZIP_MAGIC, InputFile, is_archive
from storage.importing.formats.parquet import ParquetSource
from storage.importing.formats.source import Source
from storage.importing.formats.tdms import TdmsSource
from storage.importing.formats.text import TextSource
from storage.importing.formats.workbooks import XlsSource, XlsxSource
from storage.importing.options import ReadOptions

_SAMPLE_BYTES = 512 * 1024
_BY_MAGIC: dict[bytes, type[Source]] = {
    ZIP_MAGIC: XlsxSource,
    b"\xd0\xcf\x11\xe0": XlsSource,
    b"PAR1": ParquetSource,
    b"TDSm": TdmsSource,
}


def open_source(file: InputFile, options: ReadOptions) -> Source:
    """The format is known by the file's first bytes, since names often lie."""
    with file.open() as stream:
        head = stream.read(_SAMPLE_BYTES)
    if is_archive(head):
        raise InputError(f"{file}: is an archive that cannot be read as it is; unpack it first")
    if head[:4] in _BY_MAGIC:
        return _BY_MAGIC[head[:4]](file, options)
    text = TextSource(file, options, head)
    source = as_influx_export(text) or as_capture(text)
    if source is None:
        text.refuse_if_no_table()
    return source or text

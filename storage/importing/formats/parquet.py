"""A Parquet file as rows of cells."""

from collections.abc import Generator

from calc.errors import InputError
from storage.importing.cells import Row
from storage.importing.formats.source import Source, cell_text


class ParquetSource(Source):
    """The names of its columns are line 1."""

    def rows(self) -> Generator[Row, None, None]:
        from pyarrow import ArrowException, parquet

        try:
            with self.file.open_seekable() as stream, parquet.ParquetFile(stream) as file:
                number = 1
                yield Row(number, file.schema_arrow.names)
                for batch in file.iter_batches(2048):
                    for values in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                        number += 1
                        yield Row(number, [cell_text(value) for value in values])
                    self.share_read = number / (file.metadata.num_rows + 1)
        except (ArrowException, OSError) as error:
            raise InputError(f"{self.file}: is not a whole Parquet file ({error})") from error

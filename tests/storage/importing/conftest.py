import pytest

from tests.kit import write
from tests.storage.importing.reading import lines, read_log


@pytest.fixture
def read_lines(tmp_path):
    """Reads a log of these lines."""
    return lambda *rows, **options: read_log(write(tmp_path / "log.txt", lines(*rows)), **options)

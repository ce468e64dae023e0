"""What a column called "quality" or "status" says about the reading in its row."""

import re

from storage.importing.cells import Row
from storage.importing.column_names import Column
from storage.importing.table import TableFile

_BAD_WORD = re.compile(r"bad|uncertain|error|err\b|invalid|fault|fail", re.IGNORECASE)
_CLASSIC_GOOD = 0xC0  # classic OPC sets both of these bits for a good reading, and 0 is bad
_UA_UNCERTAIN = 0x4000_0000  # in OPC UA 0 is good, and codes from this one on are not


class RowStatus:
    """Understands words, and the codes of OPC. Of other codes it warns."""

    def __init__(self, table: TableFile, column: Column) -> None:
        self._notes, self._column = table.notes, column
        self._is_classic = any(_code(row.cell(column.index)) == _CLASSIC_GOOD for row in table.sample)

    def is_bad(self, row: Row) -> bool:
        cell = row.cell(self._column.index)
        code = _code(cell)
        if code is None:
            return bool(_BAD_WORD.match(cell))
        if self._is_classic:
            return code & _CLASSIC_GOOD != _CLASSIC_GOOD
        if 0 < code < _UA_UNCERTAIN:
            self._notes.add(f"the codes in '{self._column.name}' are not known, so its readings all count as good")
        return code >= _UA_UNCERTAIN


def _code(cell: str) -> int | None:
    """A code that was saved as a signed number is taken by its bits."""
    if re.fullmatch(r"0[xX][0-9a-fA-F]{1,8}", cell):
        return int(cell, 16)
    return int(cell) % 2**32 if re.fullmatch(r"-?[0-9]{1,10}", cell) else None

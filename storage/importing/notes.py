"""What the user is told about how a file was read."""

from collections import Counter
from collections.abc import Iterator

_EXAMPLES = 5  # of each kind of remark on single lines
LEFT_OUT = "lines are left out"


class Notes:
    """Remarks on the whole file are all kept. Of those on single lines, a few are kept and the rest are counted."""

    def __init__(self) -> None:
        self._on_file: dict[str, None] = {}
        self._on_lines: list[str] = []
        self._counts: Counter[str] = Counter()

    def add(self, message: str) -> None:
        self._on_file[message] = None

    def add_for_line(self, kind: str, message: str) -> None:
        """`kind` ends the sentence "in all, 12 …"."""
        self._counts[kind] += 1
        if self._counts[kind] <= _EXAMPLES:
            self._on_lines.append(message)

    def forget_lines(self) -> None:
        """The file is read again from its top, and no line is to count twice."""
        self._on_lines.clear()
        self._counts.clear()

    def __iter__(self) -> Iterator[str]:
        yield from self._on_file
        yield from self._on_lines
        yield from (f"in all, {count} {kind}" for kind, count in self._counts.items() if count > _EXAMPLES)

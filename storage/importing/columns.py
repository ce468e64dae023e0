"""Finds a file's columns by the names that users give."""

import re
from collections.abc import Iterator, Sequence

from calc.errors import InputError
from storage.importing.cells import folded
from storage.importing.column_names import Column

_NUMBERED = re.compile(r"(.*)#(\d{1,9})")


def _squeezed(name: str) -> str:
    return re.sub("[ _-]", "", folded(name))


class Columns:
    """The columns of a table or a log, in order. `origin` names the file in messages."""

    def __init__(self, origin: str, columns: Sequence[Column]) -> None:
        self.origin, self._all = origin, columns
        self._exact: dict[str, list[Column]] = {}
        self._folded: dict[str, list[Column]] = {}
        self._aliased: dict[str, list[Column]] = {}
        self._squeezed: dict[str, list[Column]] = {}
        for column in columns:
            for index, names in (
                (self._exact, {column.header, column.name}),
                (self._folded, {folded(column.header), folded(column.name)}),
                (self._aliased, set(map(folded, column.aliases))),
                (self._squeezed, {_squeezed(column.name)}),
            ):
                for name in names:
                    index.setdefault(name, []).append(column)

    def __iter__(self) -> Iterator[Column]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def __getitem__(self, index: int) -> Column:
        return self._all[index]

    @property
    def listed(self) -> str:
        """For a message that says what there is to choose from."""
        return ", ".join(each.header or each.name for each in self._all[:150] if each.header or each.kind != "empty")

    def begin_with(self, *headers: str) -> bool:
        return tuple(each.header for each in self._all[: len(headers)]) == headers

    def called(self, name: str) -> list[Column]:
        """All that `find` would have to choose from."""
        return self._exact.get(name) or self._called(name)

    def find(self, name: str) -> Column | None:
        """By its header or its name alone, in any letter case. "X#2" is the second X, and "#2" the second column."""
        matches = self.called(name)
        if len(matches) > 1:
            choices = " or ".join(f'"{self.selector(each)}"' for each in matches[:4])
            raise InputError(
                f"{self.origin}: {len(matches)} columns are called '{name}'; pick one as {choices}"
                f"{' and so on' if len(matches) > 4 else ''}, with --channel or a channel's `column` key"
            )
        return matches[0] if matches else self._numbered(name)

    def require(self, name: str) -> Column:
        column = self.find(name)
        if column is None:
            raise InputError(f"{self.origin}: no column '{name}'. Found: {self.listed}")
        return column

    def require_each(self, names: str) -> list[Column]:
        """One name, or several with + between them."""
        whole = self.find(names)
        return [whole] if whole else [self.require(name.strip()) for name in names.split("+")]

    def _called(self, name: str) -> list[Column]:
        wanted = folded(name)
        return self._folded.get(wanted) or self._aliased.get(wanted) or self._squeezed.get(_squeezed(name)) or []

    def _numbered(self, name: str) -> Column | None:
        numbered = _NUMBERED.fullmatch(name)
        if numbered is None:
            return None
        twins = self._called(numbered[1]) if numbered[1] else self._all
        return twins[int(numbered[2]) - 1] if 1 <= int(numbered[2]) <= len(twins) else None

    def selector(self, column: Column, *, by_header: bool = False) -> str:
        """The plainest name that finds this column and no other. With `by_header` it repeats the unit as written."""
        name = (column.header or column.name) if by_header else column.name
        twins = self._called(name)
        candidates = [name, *(f"{name}#{number}" for number, each in enumerate(twins, 1) if each is column)]
        candidates.insert(1, column.header)
        candidates += [f"#{column.index + 1:0{digits}}" for digits in range(1, 9)]
        for candidate in candidates:
            if candidate and len(candidate) <= 200 and candidate.isprintable():
                matches = self.called(candidate)
                if matches == [column] or (not matches and self._numbered(candidate) == column):
                    return candidate
        return candidates[-1]


def names_header(selector: str, column: Column) -> bool:
    """Whether the user named the column by its whole header or its place, and so has seen whatever unit it states."""
    numbered = _NUMBERED.fullmatch(selector)
    whole = column.header or column.name
    return selector == whole or (numbered is not None and numbered[1] in ("", whole))

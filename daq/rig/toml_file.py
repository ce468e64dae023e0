"""Reads a rig or design file as any editor saved it, and reports all its mistakes at once."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from calc.errors import InputError, Undefined
from calc.quantities.fields import mistakes
from storage.text_encoding import guess_encoding

MAX_BYTES = 2_000_000
MAX_NESTING = 32
_MAX_REPORTED = 60
# Strings and comments are taken whole, so that only the dots of keys and numbers are seen.
_TOKEN = re.compile(
    r"""(?P<skipped>"{3}(?:[^\\]|\\.)*?(?:"{3,5}|\Z)|'{3}.*?(?:'{3,5}|\Z)|"(?:[^"\\\n]|\\.)*"?|'[^'\n]*'?|#[^\n]*)"""
    r"|(?P<dot>\.)|[=,\n\[\]{}]",
    re.DOTALL,
)
Model = TypeVar("Model", bound=BaseModel)


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: is larger than {MAX_BYTES // 10**6} MB, so it is no rig or design file")
    text = data.decode(encoding := guess_encoding(data), "replace")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file")
    if (place := text.find("\ufffd")) >= 0:
        line = text.count("\n", 0, place) + 1
        raise InputError(f"{path}, line {line}: has a character that is not {encoding}, as the rest is; type it again")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    too_deep = InputError(f"{origin}: nests deeper than {MAX_NESTING} levels")
    if _has_deep_key(text):
        raise too_deep
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{origin}: is not valid TOML: {error}{_hint(text, str(error))}") from error


def _has_deep_key(text: str) -> bool:
    """The parser's time grows with the square of a dotted key's length, wherever the key stands."""
    dots = 0
    for token in _TOKEN.finditer(text):
        if token["dot"]:
            dots += 1
        elif not token["skipped"]:
            dots = 0
        if dots >= MAX_NESTING:
            return True
    return False


def _hint(text: str, message: str) -> str:
    if not (place := re.search(r"line (\d+)", message)):
        return ""
    line = text.split("\n")[int(place[1]) - 1].strip()
    hints = (
        ("[“”„‘’]", 'use straight quotes: "'),
        ("\N{NO-BREAK SPACE}", "the line holds a no-break space; type a plain one"),
        (r'"[^"]*\\', "inside \"…\" a backslash escapes; use '…' for a Windows path"),
        (r"=\s*-?\d+,\d+\s*(#|$)", "write decimals with a point"),
        (r"=\s*-?[\d.,]+ *[a-zA-Z°%]", 'put a quantity in quotes: "60 s"'),
    )
    advice = next((f"\n  {advice}" for pattern, advice in hints if re.search(pattern, line[:500])), "")
    return f"\n  {line[:120]}{advice}"


class Problems:
    """Collects mistakes as "key: cause", so that one error can list them all."""

    def __init__(self, origin: str) -> None:
        self.origin = origin
        self.found: list[str] = []

    def add(self, place: str, cause: str) -> None:
        self.found.append(f"{place}: {cause}")

    def validate(self, model: type[Model], data: object, place: str) -> Model | None:
        try:
            return model.model_validate(data)
        except ValidationError as error:
            self.found.extend(mistakes(error, model, place))
            return None

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        try:
            yield
        except (InputError, Undefined) as error:
            self.add(place, str(error))

    def raise_any(self) -> None:
        found = list(dict.fromkeys(self.found))
        more = [f"and {len(found) - _MAX_REPORTED} more mistakes"] if len(found) > _MAX_REPORTED else []
        if found:
            raise InputError("\n".join(f"{self.origin}: {line}" for line in (*found[:_MAX_REPORTED], *more)))

"""Lines of labelled values, such as `T1:23.5,T2:24.0` or `I (812) app: Water temp = 23,5 °C`.

The line is cut at every `:` and `=`. Each piece then holds a value, its unit, and the label of the next value.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

from daq.drivers.text.printed import (
    FAULT_WORD,
    NUMBER,
    UNIT_START,
    DecimalMark,
    Printed,
    is_harmless,
    may_begin_a_label,
    no_value,
    number_of,
    printed_unit,
    unit_words,
)

_CLOCK_TIME = re.compile(
    r"(?:[0-9]{4}-[0-9-]{5}T|(?<![\w.]))[0-9]{1,2}:[0-9]{2}:[0-9]{2}(?:[.,][0-9]+)?(?:Z|[+-][0-9:]{4,5})?"
)
_NUMBER = re.compile(NUMBER)
_ANY_NUMBER = re.compile(r"(?<![\w.])[+-]?[0-9]+(?:[.,][0-9]+)?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
_SEPARATORS = ",;\t|"
_BRACKETED_UNIT = re.compile(r"(.+?) ?[(\[]([^()\[\]]+)[)\]]")


class Pair(NamedTuple):
    """One label with its value, and the words around them."""

    label: str  # with every word before it that belongs to no other value
    text: str  # of the value
    value: Printed | None  # None if the text is no number
    heading: str  # the words with which the line opens
    remark: str  # the words after the unit

    @property
    def shape(self) -> tuple[str, ...]:
        """Its surroundings, less their numbers. "Setpoint T=60" is another thing than "T=23"."""
        return tuple(_without_numbers(text) for text in (self.heading, self.label, self.remark))

    def stands_alone(self, label: str) -> bool:
        """Whether nothing but a time or a count stands around the label."""
        return not _without_numbers(self.remark) and not re.search(
            r"[^\W\d]", "".join(self.shape).replace(_without_numbers(label), "", 1)
        )


def _without_numbers(text: str) -> str:
    return " ".join(word for word in _ANY_NUMBER.sub("0", text).split() if not is_harmless(word))


class _Piece(NamedTuple):
    """What lies between one `:` or `=` and the last word of the next label."""

    text: str
    value: Printed | None
    remark: str = ""
    next_words: str = ""  # that go before the last word of the next label
    is_heading: bool = False


class LabelGrammar:
    """Parses the lines of one device. `labels` are those of its channels, which are never taken for units."""

    def __init__(self, labels: Collection[str], separator: str | None, decimal: DecimalMark) -> None:
        self._first_words = {label.split()[0] for label in labels if " " in label.strip()}
        self._decimal = decimal
        self._separates = separator
        separators = re.escape(_SEPARATORS + (separator or "").strip(" :="))
        self._separator = re.compile(f"[{separators}]")
        self._boundary = re.compile(f"[ {separators}]")

    def parse(self, line: str) -> list[Pair]:
        first, *pieces = re.split("[:=]", _CLOCK_TIME.sub("0~", line))
        has_other_separator = self._separates not in (None, ",") or ";" in line or "\t" in line
        label = self._separator.split(first)[-1].strip()
        heading = first.strip().removesuffix(label) + " ".join(label.split()[:-1])
        pairs: list[Pair] = []
        for count, text in enumerate(pieces, 1):
            is_last = count == len(pieces)
            last_word = "" if is_last else self._boundary.split(text.rstrip(" "))[-1]
            body = text.rstrip(" ").removesuffix(last_word)
            piece = self._piece(body, is_last, has_other_separator, is_first=not pairs)
            next_label = f"{piece.next_words} {last_word}".strip()
            if piece.is_heading:
                heading = f"{heading.removesuffix(' '.join(label.split()[:-1]))} {label}: {piece.next_words}".strip()
            else:
                is_fault = FAULT_WORD.search(f"{heading} {piece.remark}")
                value = Printed.bad(f"the device reports {line[:60]!r}") if is_fault else piece.value
                pairs.append(Pair(label, piece.text, value, heading, piece.remark))
            label = next_label
        return pairs

    def _piece(self, body: str, is_last: bool, has_other_separator: bool, *, is_first: bool) -> _Piece:
        number = _NUMBER.match(body.lstrip(" \t"))
        rest = body.lstrip(" \t")[number.end() :] if number else body
        own, *others = self._separator.split(rest)
        is_closed = is_last or bool(others)  # so none of its own words belongs to the next label
        words, next_words = own.split(), others[-1].strip() if others else ""
        if number is None:
            value = no_value(words[0]) if words else Printed.bad()
            if is_closed:
                return _Piece(own.strip(), value, "", next_words)
            if not words or (is_first and value is None and own.startswith(" ")):
                return _Piece("", None, "", " ".join(words), is_heading=is_first)
            return _Piece(words[0], value, "", " ".join(words[1:]))
        # "101 325", "1,2,3" and "1.013,25" are neither one number nor clearly several.
        may_go_on = "." not in number["digits"] or (_GROUPED.fullmatch(number["digits"]) and rest.startswith(","))
        goes_on = may_go_on and re.match(r" *[.,]?[0-9]", rest)
        is_glued = own[:1] not in ("", " ")
        if goes_on or (is_glued and not re.match(UNIT_START, own)):
            return _Piece(number[0] + own, None, "", next_words)
        has_unit = words and (is_glued or self._is_unit(words[0], is_closed))
        count = unit_words(words) if has_unit else 0
        decimal = self._decimal or ("," if has_other_separator and "," in number[0] else None)
        value, left = number_of(number, decimal, " ".join(words[:count])), " ".join(words[count:])
        text = number[0] + (words[0] if is_glued else "")
        return _Piece(text, value, left, next_words) if is_closed else _Piece(text, value, "", left)

    def _is_unit(self, word: str, is_closed: bool) -> bool:
        if not re.match(UNIT_START, word):
            return False
        return is_closed or not (word in self._first_words or may_begin_a_label(word))


def find_pairs(pairs: list[Pair], label: str) -> list[Pair]:
    """Those with exactly that label; else those whose label ends in it, or adds a unit in brackets."""
    exact = [pair for pair in pairs if pair.label == label]
    if exact:
        return exact
    found = [pair for pair in pairs if _ends_in(pair.label, label)]
    if not found and re.search("[:=]", label):
        found = [pair for pair in pairs if _ends_in(f"{pair.heading} {pair.label}", label)]
    for pair in [] if found else pairs:
        bracketed = _BRACKETED_UNIT.fullmatch(pair.label)
        if bracketed and _ends_in(bracketed[1], label) and printed_unit(bracketed[2]):
            value = pair.value and pair.value._replace(unit=pair.value.unit or bracketed[2])
            found.append(pair._replace(value=value))
    return found


def _ends_in(text: str, label: str) -> bool:
    return text.endswith(label) and text.removesuffix(label)[-1:] in ("", " ", "]", ">")

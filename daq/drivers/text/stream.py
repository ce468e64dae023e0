"""Reads one device's lines in order, and learns what its data lines look like. A line of another shape is no data."""

import re
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

from calc.quantities.units import Unit
from calc.scans import USUAL_CODES
from daq.drivers.text import json_values
from daq.drivers.text.columns import SIGN, TEXT, UNIT, VALUE, parse_columns
from daq.drivers.text.labels import LabelGrammar, Pair, find_pairs
from daq.drivers.text.printed import DecimalMark, Printed, in_raw_unit
from daq.drivers.text.single_value import SingleValue, parse_single_value, parse_state

MAX_LINE = 4096

_COLOURS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_FRAMED = re.compile("\x02(.*)\x03")  # between STX and ETX
_PLAIN_SIGNS = str.maketrans({"−": "-", "\xa0": " ", "\ufeff": ""})
_BRACKETS = ("()", "[]", "<>", "{}")
_SINGLE = (VALUE,)
_LAST_WEIGHT_COLUMN = 3  # after a header, a legend and a sign
_GREETING_LINES = 10  # so many lines with words in them may still be what a board says as it starts


class Fit(Enum):
    """Whether a line is data. Where its channels differ, the first of these counts."""

    DATA = auto()
    UNSURE = auto()  # the next line will tell
    OTHER = auto()  # sound, but about something else
    NO_DATA = auto()


class _Shape:
    """The shape of a stream's data lines. Two in a row that agree settle it."""

    def __init__(self) -> None:
        self.settled: Hashable = None
        self._last: Hashable = None
        self._lines = 0
        self._has_text = False

    def judge(self, shape: Hashable, *, has_text: bool, is_expected: bool) -> Fit:
        """A first line counts at once if it is just what the rig file describes."""
        last, self._last = self._last, shape
        was_greeting = self._has_text and self._lines < _GREETING_LINES and not has_text
        if shape == last and shape != self.settled and (self.settled is None or was_greeting):
            self.settled, self._lines, self._has_text = shape, 0, has_text
        if shape == self.settled:
            self._lines += 1
            return Fit.DATA
        if self.settled is not None:
            return Fit.NO_DATA
        return Fit.DATA if is_expected and (last is None or isinstance(shape, _Alone)) else Fit.UNSURE


class _Alone(tuple[str, ...]):
    """The shape of a label with no other words around it."""


@dataclass(frozen=True, slots=True)
class LineFormat:
    """What the rig file says about a device's lines."""

    columns: int | None = None
    separator: str | None = None
    decimal: DecimalMark = None
    ignore: Collection[str] = ()
    invalid: Collection[float] = USUAL_CODES


@dataclass(slots=True)
class LineChannel:
    """One channel, and what its lines have been like."""

    key: int | str  # a column or a label
    raw_unit: Unit
    where: json_values.Where = field(default_factory=dict)
    shape: _Shape = field(default_factory=_Shape)
    unit: str = ""  # the last one that was printed for it


@dataclass(slots=True)
class Line:
    """What one line has brought."""

    text: str
    fit: Fit = Fit.NO_DATA
    values: dict[int, Printed] = field(default_factory=dict)  # in raw units, by the channel's place

    def note(self, fit: Fit) -> None:
        self.fit = min(self.fit, fit, key=lambda each: each.value)


class LineStream:
    """The `lines` driver gives it each line as it arrives."""

    def __init__(self, channels: Sequence[LineChannel], line_format: LineFormat) -> None:
        self._channels, self._format = channels, line_format
        self._columns = {place: each.key for place, each in enumerate(channels) if isinstance(each.key, int)}
        self._labels = {place: each.key for place, each in enumerate(channels) if isinstance(each.key, str)}
        self._grammar = LabelGrammar(self._labels.values(), line_format.separator, line_format.decimal)
        words = "|".join(map(re.escape, line_format.ignore))
        self._ignored = re.compile(rf"(?<![^\W\d])(?:{words})(?!\w)") if words else None
        self._column_shape = _Shape()
        self._has_decimal_comma = self._was_gross = False

    def read(self, data: bytes) -> Line:
        text = self._cleaned(data)
        if text is None:
            return Line(data[:200].decode(errors="replace"))
        line = Line(text)
        if self._labels:
            self._read_labels(line)
        if self._columns and not self._read_single_value(line):
            self._read_columns(line)
        return line

    def _cleaned(self, data: bytes) -> str | None:
        if len(data) > MAX_LINE:
            return None
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = data.decode("latin-1")  # a degree sign from a board that knows no UTF-8
        text = _COLOURS.sub("", text).translate(_PLAIN_SIGNS)
        if framed := _FRAMED.fullmatch(text):
            text = framed[1]
        if self._ignored:
            text = self._ignored.sub("ok", text)
        return text if text.replace("\t", " ").isprintable() else None

    def _take(self, line: Line, place: int, printed: Printed, *, is_weight: bool = False) -> None:
        channel = self._channels[place]
        if not printed.reading.quality and channel.unit and not printed.unit:
            if not is_weight:
                return  # the line was cut short before its unit
            printed = printed._replace(unit=channel.unit)  # a balance leaves it out while the weight moves
        value = in_raw_unit(printed, channel.raw_unit, self._format.invalid)
        if value.unit and channel.raw_unit.is_unnamed and channel.unit not in ("", printed.unit):
            value = Printed.bad(f"the unit has changed from {channel.unit} to {printed.unit}")
        elif value.unit or (is_weight and printed.unit):
            channel.unit = printed.unit
        line.values[place] = value
        line.note(Fit.DATA)

    def _read_single_value(self, line: Line) -> bool:
        """False if the line is not of this kind."""
        if len(self._columns) > 1:
            return False
        ((place, column),) = self._columns.items()
        is_balance, shape = self._channels[place].raw_unit.is_a("mass"), self._column_shape
        if shape.settled in (None, _SINGLE) and (state := parse_state(line.text, is_balance)):
            self._take(line, place, state)
            return True
        single = parse_single_value(line.text, is_balance, self._format.decimal)
        if single is None or not self._is_single(single, column):
            return False
        self._has_decimal_comma |= single.has_decimal_comma
        # A balance that prints gross, net and tare in turn is read by its net weight.
        is_other = single.legend == "tare" or (single.legend == "gross" and not self._was_gross)
        self._was_gross = single.legend == "gross"
        fit = shape.judge(_SINGLE, has_text=False, is_expected=column <= single.columns_before)
        if fit is Fit.DATA and not is_other:
            self._take(line, place, single.value, is_weight=is_balance)
        else:
            line.note(Fit.OTHER if fit is Fit.DATA else fit)
        return True

    def _is_single(self, single: SingleValue, column: int) -> bool:
        """Whether it is one value, and not a line of columns that looks like one."""
        if column > _LAST_WEIGHT_COLUMN:
            return False
        if single.columns_before:
            return True
        if single.has_decimal_comma and self._format.decimal != "," and not self._has_decimal_comma:
            may_separate = column > 0 or self._format.separator == "," or self._format.decimal == "."
            return not may_separate and bool(single.is_marked or single.value.unit or self._format.columns == 1)
        is_described = column == 0 and self._format.columns in (None, 1)
        return single.is_marked or is_described or self._column_shape.settled == _SINGLE

    def _read_columns(self, line: Line) -> None:
        columns = parse_columns(_unwrapped(line.text), self._format.separator, self._format.decimal)
        least, stated = max(self._columns.values()) + 1, self._format.columns
        if columns is None or len(columns.values) < least or len(columns.values) != (stated or len(columns.values)):
            return
        ours = {place: value for place, column in self._columns.items() if (value := columns.values[column])}
        if len(ours) < len(self._columns):
            return
        shape = columns.shape
        if stated:  # its words may then vary
            shape = tuple(kind if kind in (VALUE, UNIT, SIGN) else TEXT for kind in shape)
        is_expected = len(shape) == (stated or least) and not columns.has_text
        fit = self._column_shape.judge(shape, has_text=columns.has_text, is_expected=is_expected)
        if fit is Fit.DATA:
            for place, value in ours.items():
                self._take(line, place, value)
        else:
            line.note(fit)

    def _read_labels(self, line: Line) -> None:
        opening = re.search(r"""\{ *["']""", line.text)
        if opening is None:
            self._read_pairs(line, self._grammar.parse(_unwrapped(line.text)))
        elif (document := json_values.load_document(line.text[opening.start() :])) is not None:
            line.note(Fit.OTHER)
            heading = line.text[: opening.start()]
            for place, label in self._labels.items():
                channel = self._channels[place]
                value = json_values.value_at(document, label, channel.raw_unit)
                if value and json_values.fits(document, channel.where):
                    self._take_pair(line, place, Pair(label, "", value, heading, ""))

    def _read_pairs(self, line: Line, pairs: list[Pair]) -> None:
        if any(pair.value for pair in pairs):
            line.note(Fit.OTHER)
        for place, label in self._labels.items():
            found = find_pairs(pairs, label)
            if found and all(_has(pairs, key, value) for key, value in self._channels[place].where.items()):
                twice = Printed.bad(f"the label {label} stands twice in the line; write more of it in input")
                self._take_pair(line, place, found[0] if len(found) == 1 else found[0]._replace(value=twice))

    def _take_pair(self, line: Line, place: int, pair: Pair) -> None:
        if pair.value is None:
            self._take(line, place, Printed.bad(f"cannot read {pair.text[:40]!r} as a number"))
            return
        is_alone = pair.stands_alone(self._labels[place])
        shape = _Alone() if is_alone else pair.shape
        is_bad = pair.value.reading.quality
        fit = (
            Fit.DATA
            if is_bad
            else self._channels[place].shape.judge(shape, has_text=not is_alone, is_expected=is_alone)
        )
        if fit is Fit.DATA:
            self._take(line, place, pair.value)
        elif line.fit is not Fit.DATA:
            line.fit = fit


def _has(pairs: list[Pair], label: str, wanted: object) -> bool:
    return any(json_values.is_same(pair.text, wanted) for pair in find_pairs(pairs, label))


def _unwrapped(text: str) -> str:
    """Without the brackets of a printed tuple or list."""
    bare = text.strip(" ")
    is_wrapped = bare[:1] + bare[-1:] in _BRACKETS and bare.count(bare[0]) == 1
    return bare[1:-1] if is_wrapped else text

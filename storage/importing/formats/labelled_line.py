"""Takes apart a line that names its own numbers, such as "Temp: 60.1 °C, Flow=4.0" or {"T": 60.1}."""

import re
from typing import NamedTuple

from calc.quantities.units import find_unit

_LONGEST = 2000  # characters
# Digits within a word (T1, m3/h, W/m^2, 1/min) or before a colon (Sensor 2:) belong to a label or a unit.
_NUMBER = re.compile(
    r"""(?<![\w.^])
    (?>[-+]?(?:\d+\.\d+|\.\d+|(?<!\d,)\d+,\d+(?![.,]?\d)|\d+)(?:[eE][-+]?\d+)? | -?(?:nan|inf|ovf|null)\b)
    (?![\w-]*"?\s*[:=]|/[a-z])""",
    re.VERBOSE | re.IGNORECASE,
)
# A balance prints its sign in a column of its own, after a mark for net, gross or stable.
_DETACHED_SIGN = re.compile(r"((?:^(?:[NGB][T#12]?|GS|ST|US|S(?: +[SD])?)?|[:=,])\s*[-+]) +(?=\d)")
_SENSORS_NUMBER = re.compile(  # as in "Temperature for device 0 is: 20.5", where more words follow it
    r"\b(device|sensor|probe|channel|index) #?(\d\d?)(?=(?:\)? +(?!deg)[^\W\d]{2}| \()[^,;|]*\d)", re.IGNORECASE
)
_FIRST_WORD = re.compile(r"\s*((?i:deg(?:rees)? ?|° ?)?[^\s,;|:=\"{}]++)(?!\"?\s*[:=])")
_PUNCTUATION = " \t,;|:={}\"'"


class Slot(NamedTuple):
    """The place of one number in a line. Lines with the same slots have the same shape."""

    label: str
    unit: str
    joint: str  # the last character before the number that is no blank


class LabelledLine(NamedTuple):
    slots: tuple[Slot, ...]
    numbers: list[str]


def parse_labelled(line: str) -> LabelledLine | None:
    """None if it holds no number, or if a dash before one may or may not be its sign."""
    if len(line) > _LONGEST:
        return None
    line = _SENSORS_NUMBER.sub(r"\1_\2", _DETACHED_SIGN.sub(r"\1", line.replace("−", "-")))
    numbers, gaps = _NUMBER.findall(line), _NUMBER.split(line)
    if not numbers or any(gap.rstrip().endswith("-") for gap in gaps[:-1]):
        return None
    slots, label = [], gaps[0]
    for place, gap in enumerate(gaps[1:], 1):
        unit, next_label = _unit_and_label(gap, is_last=place == len(numbers))
        slots.append(Slot(" ".join(label.strip(_PUNCTUATION).split()), unit, gaps[place - 1].rstrip()[-1:]))
        label = next_label
    return LabelledLine(tuple(slots), numbers)


def _unit_and_label(gap: str, *, is_last: bool) -> tuple[str, str]:
    """The text after a number is its unit, and then the label of the next one."""
    if is_last:
        return gap.strip(_PUNCTUATION), ""
    word = _FIRST_WORD.match(gap)
    if word and (find_unit(word[1]) or not gap[0].isspace() or gap[word.end() :].lstrip()[:1] in (",", ";", "|")):
        return word[1], gap[word.end() :]
    return "", gap

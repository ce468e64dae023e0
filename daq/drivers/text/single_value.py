"""Lines with one value and marks around it, as balances and weighing indicators print them.

Sartorius     `+   12.500 g`, `N     -    7.250 g`, `Stat     Err 054`; no unit while the weight moves
Kern          `-     7.25 g`, `+ 123.45 G S`, `S D     12.50 g`, `=Overload=`
Ohaus         `      14.00 g    ? N`
A&D           `ST,+00023.50  g`, `US,NT,-0001.250kg`, `OL,+9999999E+19`
"""

import re
from typing import Literal, NamedTuple

from calc.scans import Quality
from daq.drivers.text.printed import FAULT_WORD, NUMBER, DecimalMark, Printed, number_of, printed_unit

Legend = Literal["net", "gross", "tare"]

_LEGENDS: dict[str, Legend] = {
    **dict.fromkeys(("N", "N1", "N2", "NT", "NET", "Net"), "net"),
    **dict.fromkeys(("G", "G#", "GS", "B", "GROSS", "Gross"), "gross"),
    **dict.fromkeys(("T", "T1", "T2", "TR", "PT", "TARE", "Tare"), "tare"),
}
_LEGEND = "|".join(sorted(_LEGENDS, key=len, reverse=True))
_MARK = rf"[?*!]|(?:{_LEGEND}|[SUE]|Accept|Under|Over)(?![^ ])"
_LINE = re.compile(
    r"(?:(?P<header>(?:ST|US|QT|WT)[,;]|(?:ST|US|WT|S +[SD]|SD|S|M)(?=[ +-])) *)?"
    rf"(?:(?P<legend>{_LEGEND})(?:[,;:]|(?=[ +-])) *)?"
    rf"{NUMBER}[,;]? *"
    r"(?P<unit>(?![SUET](?![^ ]))(?:[^\W\d_]|[°%])[^\s?*!,;:=]*)?"
    rf"(?P<marks>(?: *(?:{_MARK}))*)"
)
_LAST_DIGIT = re.compile(r"(?<=[0-9])(?:\[([0-9]+)\]|/([0-9])(?= *[A-Za-z]))")  # set apart on a verified balance
_OVER = re.compile(r"(?:Stat )?(?:H|HH|High|E|OL|=*Overload=*|S ?I? ?\+|OL[,;](?:[A-Z]{1,2}[,;])?[^-]*|\+9{7,})", re.I)
_UNDER = re.compile(r"(?:Stat )?(?:L|LL|Low|-E|-OL|UL|=*Underload=*|S ?I? ?-|OL[,;].*|-9{7,})", re.IGNORECASE)
_POUNDS_AND_OUNCES = re.compile(r"lb[ :]?[0-9. ]*oz", re.IGNORECASE)
_OTHER_STATE = re.compile(r"Stat\b.*|EC,.*|E[STL]|E ?[0-9]+|S ?I|Cal\.? ?Ext\.?|-[- ]+|Err.*", re.IGNORECASE)


class SingleValue(NamedTuple):
    """A line's one value, and what stood around it."""

    value: Printed
    legend: Legend | None = None
    columns_before: int = 0  # that its header and its sign take up
    is_marked: bool = False  # it cannot be a line of plain columns
    has_decimal_comma: bool = False


def parse_state(line: str, is_balance: bool) -> Printed | None:
    """A line that says why there is no value."""
    words = " ".join(line.split())
    if is_balance or words.startswith("OL,"):
        if _OVER.fullmatch(words):
            return Printed.bad(quality=Quality.OVER_RANGE)
        if _UNDER.fullmatch(words):
            return Printed.bad(quality=Quality.UNDER_RANGE)
    if is_balance and _POUNDS_AND_OUNCES.search(words):
        return Printed.bad("the weight is in pounds and ounces: set the balance to one unit")
    is_error = FAULT_WORD.match(words) or (is_balance and _OTHER_STATE.fullmatch(words))
    return Printed.bad(f"the device reports {words[:60]!r}") if is_error else None


def parse_single_value(line: str, is_balance: bool, decimal: DecimalMark) -> SingleValue | None:
    """Letters before the number are a balance's marks only on a channel that reads a mass."""
    match = _LINE.fullmatch(_LAST_DIGIT.sub(r"\1\2", re.sub(" +", " ", line).strip(" ")))
    if match is None:
        return None
    header, unit, marks = match["header"] or "", match["unit"] or "", match["marks"].split()
    if not is_balance and not header.endswith(",") and (header or match["legend"] or set(marks) - {"?"}):
        return None
    legends = {_LEGENDS[word] for word in (match["legend"], *marks) if word in _LEGENDS}
    if len(legends) > 1:
        return None
    is_sign_apart = bool(match["sign"]) and match.end("sign") < match.start("digits")
    columns_before = len(header.split()) + bool(match["legend"]) + is_sign_apart
    known = printed_unit(unit)
    is_weight = is_balance and ((known is not None and known.is_a("mass")) or line.startswith("  "))
    has_comma = "," in match["digits"]
    # No balance groups thousands.
    value = number_of(match, decimal or ("," if has_comma and is_balance else None), unit)
    if "E" in marks:
        value = Printed.bad("the balance marks its weight as wrong")
    return SingleValue(
        value, next(iter(legends), None), columns_before, bool(columns_before or marks or is_weight), has_comma
    )

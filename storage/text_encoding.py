"""Works out the encoding of a user's text file, for the readers of logs and of rig files."""

import codecs
import unicodedata

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A single-byte code page is judged by whether its letters fit into one language.
_ALPHABETS = {
    "cp1252": ("äöüß", "àâçéèêëîïôùûœ", "áéíñóúü¿¡", "áàâãçéêíóôõú", "àèéìòù", "åäöé", "æøåé"),
    "cp1250": ("áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
}
_SIGNS = "°µ²³±×·–—‘’“”„…€§º\N{NO-BREAK SPACE}"


def guess_encoding(sample: bytes) -> str:
    """`sample` may end in the middle of a character."""
    for mark, name in _MARKS:
        if sample.startswith(mark):
            return name
    head = sample[:2000]
    for name, high_bytes, low_bytes in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high_bytes.count(0) > len(head) / 4 > 10 * low_bytes.count(0):
            return name
    if _decoded(sample, "utf-8") is not None or _is_mostly_utf8(sample):
        return "utf-8"
    lines = b"\n".join(line for line in sample.splitlines() if not line.isascii())[:20_000]
    for name in ("gb18030", "cp949"):  # each has degree signs of its own, which mean nothing in other code pages
        if any(sign.encode(name) in lines for sign in ("°C", "°F", "℃")) and _decoded(lines, name):
            return name
    if _is_japanese(_decoded(lines, "cp932") or ""):
        return "cp932"
    scores = {name: _fit(text, name) for name in _ALPHABETS if (text := _decoded(lines, name))}
    best = max(scores, key=lambda name: scores[name], default="latin-1")
    if scores.get(best, 0) < 0.7:
        from charset_normalizer import from_bytes

        if (match := from_bytes(lines, cp_isolation=["cp1251", "cp1253", "gb18030", *scores]).best()) is not None:
            return match.encoding
    return best


def _decoded(sample: bytes, encoding: str) -> str | None:
    try:
        return codecs.getincrementaldecoder(encoding)().decode(sample)
    except UnicodeDecodeError:
        return None


def _is_mostly_utf8(sample: bytes) -> bool:
    """A byte garbled on a serial line must not turn every °C of a UTF-8 file into Â°C."""
    wide = [letter for letter in sample.decode("utf-8", "replace") if not letter.isascii()]
    return wide.count("\ufffd") <= len(wide) / 4 or ("°" in wide and wide.count("\ufffd") <= len(wide) / 2)


def _is_japanese(text: str) -> bool:
    """Accented Latin letters also decode as Shift-JIS, but to lone characters inside Latin words."""
    wide = "".join("w" if unicodedata.east_asian_width(letter) == "W" else " " for letter in text)
    has_degree_sign = "℃" in text or "°" in text or "ßC" in text.replace("ﾟ", "ß")
    lone = wide.replace("ww", "").count("w")
    return has_degree_sign or ("ww" in wide and lone < wide.count("w") * 0.6)


def _fit(text: str, encoding: str) -> float:
    """The largest share of its accented letters that one language of this code page has."""
    letters = [letter.lower() for letter in text if not letter.isascii()]
    fits = (sum(letter in alphabet or letter in _SIGNS for letter in letters) for alphabet in _ALPHABETS[encoding])
    return max(fits) / max(len(letters), 1)

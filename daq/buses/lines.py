"""Cutting text lines off a stream of bytes."""

import re

_LINE_END = re.compile(rb"[\r\n]")


def take_line(buffer: bytearray) -> bytes | None:
    """The next line that is not empty, without its end or any XON and XOFF; None until one is whole."""
    while end := _LINE_END.search(buffer):
        line = bytes(buffer[: end.start()]).translate(None, b"\x11\x13")
        del buffer[: end.end()]
        if line:
            return line
    return None

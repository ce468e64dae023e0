"""A balance, and a microcontroller that prints its readings."""

from simulators.instruments.base import Instrument


class Balance(Instrument):
    """A balance that speaks MT-SICS."""

    def answer(self, request: bytes) -> bytes | None:
        command = request.strip()
        if command not in (b"S", b"SI"):
            return {b"": None, b"I4": b'I4 A "SIMULATED"\r\n'}.get(command, b"ES\r\n")
        raw = self.world.read(self.channels[0]) if self.channels else None
        if raw is None:
            return b"S +\r\n"
        return f"S D {1000 * self.channels[0].raw_unit.to_si(raw):10.2f} g\r\n".encode()


class Sketch(Instrument):
    """A board that prints its readings."""

    speaks_unasked = True

    def answer(self, request: bytes) -> bytes | None:
        """An empty request is its own timer."""
        if request:
            return None
        texts = {
            self.sources[each.name].input: "nan" if (raw := self.world.read(each)) is None else f"{raw:.4f}"
            for each in self.channels
        }
        count = self.device.columns or max((key + 1 for key in texts if isinstance(key, int)), default=0)
        separator = self.device.separator or ","
        columns = separator.join(texts.get(number, "0") for number in range(count))
        labels = separator.join(f"{key}:{text}" for key, text in texts.items() if isinstance(key, str))
        return "".join(f"{line}\r\n" for line in (columns, labels) if line).encode()

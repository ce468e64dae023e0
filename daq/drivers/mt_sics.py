"""Mettler-Toledo balances. A filling vessel never settles, so it polls SI and accepts a dynamic weight."""

import re
from collections.abc import Hashable, Sequence

from calc.errors import InputError
from calc.quantities.units import Unit, find_unit
from calc.scans import Quality
from daq.buses.bus import Frame
from daq.buses.lines import take_line
from daq.buses.link import DeviceError
from daq.drivers.base import Driver, Reading
from daq.rig.model import DeviceSettings, InputSettings

_WEIGHT = re.compile(r"S +[SD] +([+-]? *\d+(?:\.\d+)?) +(\S+) *")
_NO_WEIGHT = {"S +": Quality.OVER_RANGE, "S -": Quality.UNDER_RANGE, "S I": Quality.BUSY}
_ERRORS = {"ES": "a syntax error", "ET": "a transmission error", "EL": "a logical error"}


class BalanceInput(InputSettings):
    """A balance has one channel, which needs no keys."""

    def knows_its_unit(self, device: DeviceSettings) -> bool:
        return True

    def check(self, device: DeviceSettings, raw_unit: Unit) -> None:
        if not raw_unit.is_a("mass"):
            raise InputError('a balance gives a mass, so the channel needs raw_unit = "g"')


def take_frame(buffer: bytearray, awaited: Sequence[Hashable]) -> Frame | None:
    """Other lines, such as the serial number at power-on, are passed over."""
    while (line := take_line(buffer)) is not None:
        if line.startswith(b"S ") or line.decode("latin-1").strip() in _ERRORS:
            return Frame("weight", line)
    return None


class BalanceDriver(Driver[DeviceSettings, BalanceInput]):
    """Asks for the weight once a scan."""

    input_model = BalanceInput
    _reply = ""

    async def read(self) -> Sequence[Reading]:
        reply = self._reply = (await self.bus.ask(self.device, b"SI\r\n", "weight", take_frame)).decode("latin-1")
        if (words := " ".join(reply.split())) in _NO_WEIGHT:
            return [Reading.bad(_NO_WEIGHT[words])]
        if words in _ERRORS:
            raise DeviceError(
                Quality.REFUSED, f"the balance reports {_ERRORS[words]}", "check the baud rate and the parity"
            )
        if not (weight := _WEIGHT.fullmatch(words[:80])) or not (unit := find_unit(weight[2])):
            raise DeviceError(Quality.CORRUPT, f"cannot read the reply {reply[:80]!r}", "set the balance to g or kg")
        return [self.in_raw_unit(float(weight[1].replace(" ", "")), unit, self.inputs[0])]

    def details(self) -> dict[str, str]:
        return {self.inputs[0].name: self._reply}

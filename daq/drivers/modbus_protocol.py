"""Modbus reads over a bus: the one adapter round pymodbus.

pymodbus builds the frames and checks the CRC. Its clients are not used, because they would own the port
and could not keep the bus's record of late replies.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.bit_message import ReadCoilsRequest, ReadDiscreteInputsRequest
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from calc.scans import Quality
from daq.buses.bus import Bus, Frame
from daq.buses.link import DeviceError
from daq.drivers.modbus_registers import BIT_TABLES
from daq.rig.address import SERIAL
from daq.rig.model import DeviceSettings

_REQUESTS: dict[str, Callable[..., ModbusPDU]] = {
    "coil": ReadCoilsRequest,
    "discrete": ReadDiscreteInputsRequest,
    "holding": ReadHoldingRegistersRequest,
    "input": ReadInputRegistersRequest,
}
_EXCEPTION = 0x80
_GATEWAY_TIMEOUT = 11
_EXCEPTIONS = {
    1: ("illegal function", 'try the other table, "input" or "holding"'),
    2: ("illegal address", "addresses count from 0: register 40001 or 30001 is usually input = 0"),
    3: ("illegal value", "lower max_registers"),
    4: ("device failure", ""),
    6: ("busy", "set a pause"),
    10: ("no gateway path", "check the address"),
    11: ("the device behind the gateway is silent", "check the address and the gateway's baud rate"),
}
_TCP_HEADER = 7
_RTU = FramerRTU(DecodePDU(is_server=False))
_TCP = FramerSocket(DecodePDU(is_server=False))


class _Candidate(NamedTuple):
    """Where in the buffer a reply of one shape begins; -1 if none does."""

    start: int
    length: int
    shape: bytes


def _frame(shape: Hashable, payload: bytes, damage: str = "", number: int | None = None) -> Frame:
    is_refusal = bool(payload[1] & _EXCEPTION)
    gave_up = is_refusal and not damage and payload[2] == _GATEWAY_TIMEOUT
    return Frame(shape, payload, damage, number, is_refusal, gave_up)


def take_rtu_frame(buffer: bytearray, awaited: Sequence[Hashable]) -> Frame | None:
    """A shape is the reply's first three bytes. Frames end by length, not by timing."""
    starts = []
    for shape in dict.fromkeys(reversed(awaited)):  # an exception fits several, and is taken for the newest
        if isinstance(shape, bytes):
            starts.append(_Candidate(buffer.find(shape), 5 + shape[2], shape))
            starts.append(_Candidate(buffer.find(bytes([shape[0], shape[1] | _EXCEPTION])), 5, shape))
    found = min((each for each in starts if each.start >= 0), key=lambda each: each.start, default=None)
    if found is None:
        del buffer[:-2]
        return None
    del buffer[: found.start]
    if len(buffer) < found.length:
        return None
    frame = bytes(buffer[: found.length])
    del buffer[: found.length]
    intact = FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:]))
    return _frame(found.shape, frame[:-2], "" if intact else "the reply's CRC is wrong")


def take_tcp_frame(buffer: bytearray, awaited: Sequence[Hashable]) -> Frame | None:
    """A shape is the function and the size of the data: a gateway may give a late reply the newest id and unit."""
    while len(buffer) > _TCP_HEADER:
        length, function = int.from_bytes(buffer[4:6]), buffer[_TCP_HEADER]
        if buffer[2:4] != b"\0\0" or not 3 <= length <= 254 or not 1 <= function & ~_EXCEPTION <= len(_REQUESTS):
            del buffer[0]
            continue
        used, unit, transaction, payload = _TCP.decode(bytes(buffer[: 6 + length]))
        if not used:
            return None
        del buffer[:used]
        shape: Hashable = (function, length - 3)
        if shape not in awaited and awaited:
            shape = awaited[-1]  # an exception, or a reply that fits no request
        return _frame(shape, bytes([unit]) + payload, number=transaction)
    return None


class Refusal(DeviceError):
    """An exception reply."""

    def __init__(self, code: int, table: str, address: int, count: int) -> None:
        cause, advice = _EXCEPTIONS.get(code, ("", ""))
        span = f"{address} to {address + count - 1}" if count > 1 else address
        quality = Quality.TIMEOUT if code == _GATEWAY_TIMEOUT else Quality.REFUSED
        super().__init__(quality, f"exception {code:02X} for {table} {span}: {cause}", advice)
        self.may_be_one_register = code in (2, 3, 4)


class ModbusClient:
    """Sends one device's read requests, as Modbus TCP or RTU, and checks that each reply fits."""

    def __init__(self, device: DeviceSettings, bus: Bus) -> None:
        self._device, self._bus = device, bus
        # 3.5 characters of 11 bits between frames, and never less than 1.75 ms.
        self._silence = max(38.5 / device.baud, 0.00175) if device.url.scheme in (SERIAL, "rfc2217") else 0.0

    @property
    def is_slow(self) -> bool:
        return self._bus.is_slow(self._device)

    async def read(self, table: str, address: int, count: int) -> bytes:
        """The reply's data: two bytes a register, or eight coils a byte."""
        device, size = self._device, (count + 7) // 8 if table in BIT_TABLES else 2 * count
        message = _REQUESTS[table](address=address, count=count, dev_id=device.address)
        header = bytes([device.address, message.function_code, size])
        if device.url.scheme == "tcp":
            number = message.transaction_id = self._bus.next_transaction()
            shape = (message.function_code, size)
            reply = await self._bus.ask(device, _TCP.buildFrame(message), shape, take_tcp_frame, number=number)
        else:
            reply = await self._bus.ask(device, _RTU.buildFrame(message), header, take_rtu_frame, self._silence)
        if reply[1] == message.function_code | _EXCEPTION:
            raise Refusal(reply[2], table, address, count)
        # Some TCP devices answer as unit 0 or 255, whichever unit was asked.
        if reply[1:3] != header[1:] or len(reply) != 3 + size or reply[0] not in (device.address, 0, 255):
            raise DeviceError(Quality.CORRUPT, "the reply does not match the request")
        return reply[3:]

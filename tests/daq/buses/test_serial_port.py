import pytest
import serial

from calc.errors import ThermorigError
from daq.clock import Clock
from daq.scanning.poller import Poller
from tests.daq.scripted import rig_with, scan

RIG = rig_with('driver = "modbus"', "input = 0; register = {}", url="COM3")


def fail_as_on_windows(monkeypatch, message):
    def refuse(*_, **__):
        raise serial.SerialException(message)

    monkeypatch.setattr(serial, "serial_for_url", refuse)


async def test_an_adapter_that_is_not_functioning_is_offline_and_does_not_stop_the_start(monkeypatch):
    cause = "PermissionError(13, 'A device attached to the system is not functioning.', None, 31)"
    fail_as_on_windows(monkeypatch, f"Cannot configure port, something went wrong. Original message: {cause}")
    async with Poller(RIG, Clock()) as poller:
        assert await scan(poller) == ["offline"]


async def test_a_port_that_is_taken_stops_the_start_in_any_language(monkeypatch):
    fail_as_on_windows(monkeypatch, "could not open port 'COM3': PermissionError(13, 'Zugriff verweigert', None, 5)")
    with pytest.raises(ThermorigError, match="in use"):
        await Poller(RIG, Clock()).__aenter__()

"""A simulated instrument for each driver that has a wire of its own."""

from simulators.instruments.base import Instrument
from simulators.instruments.dcon import DconModule
from simulators.instruments.modbus import ModbusModule
from simulators.instruments.scpi import ScanningMeter
from simulators.instruments.streams import Balance, Sketch

INSTRUMENTS: dict[str, type[Instrument]] = {
    "dcon": DconModule,
    "modbus": ModbusModule,
    "scpi": ScanningMeter,
    "mt-sics": Balance,
    "lines": Sketch,
}

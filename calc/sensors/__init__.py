"""Sensor kinds: from what an instrument said to the quantity that it stands for."""

from calc.sensors.base import Sensor
from calc.sensors.counter import Counter
from calc.sensors.curves import Linear, Polynomial, TableSensor
from calc.sensors.heat_flux import HeatFlux
from calc.sensors.rotameter import Rotameter
from calc.sensors.rtd import Rtd
from calc.sensors.thermistor import Thermistor
from calc.sensors.thermocouple import Thermocouple
from calc.sensors.thermopile import Thermopile
from calc.sensors.weigher import Weigher

SENSORS: dict[str, type[Sensor]] = {
    "thermocouple": Thermocouple,
    "thermopile": Thermopile,
    "rtd": Rtd,
    "thermistor": Thermistor,
    "heat-flux": HeatFlux,
    "rotameter": Rotameter,
    "weigher": Weigher,
    "counter": Counter,
    "linear": Linear,
    "polynomial": Polynomial,
    "table": TableSensor,
}

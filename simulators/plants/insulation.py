"""A bare and an insulated pipe on one thermostat. The insulation warms through slowly."""

import math
from collections.abc import Mapping

from simulators.plants.base import ROOM, Lag, Plant, Thermostat


class InsulationPlant(Plant):
    """A hot pipe that loses heat to the room, partly through insulation and partly bare."""

    CONDUCTIVITY = 0.036
    ALPHA_INSULATED, ALPHA_BARE = 8.5, 13.0

    def build(self) -> None:
        self._thermostat = Thermostat(
            self.add_temperature("insulation_inner", "Pipe thermostat", 68, 30, 95), 30, 0.04, 29
        )
        self._pipe = Lag(ROOM, 45, 8)
        self._through = Lag(ROOM, 90)
        self._face = Lag(ROOM, 240)
        self.truth = {"conductivity": self.CONDUCTIVITY}

    def step(self, time: float) -> Mapping[str, float]:
        geometry = self.settings.geometry
        inner = self._pipe.follow(self._thermostat.at(time, self.room))
        layer = (
            2
            * self.CONDUCTIVITY
            / (geometry.insulation_outside * math.log(geometry.insulation_outside / geometry.pipe_outside))
        )
        outer = self._face.follow(self._through.follow(ROOM + (inner - ROOM) * layer / (layer + self.ALPHA_INSULATED)))
        return {
            "insulation_inner": inner,
            "insulation_outer": outer,
            "flux_insulated": self.ALPHA_INSULATED * (outer - ROOM),
            "flux_bare": self.ALPHA_BARE * (inner - ROOM),
            "ambient": ROOM,
        }

"""A dynamic plant for each kind of experiment. A kind without one of its own gets the generic plant."""

from simulators.plants.any_exchanger import AnyExchangerPlant
from simulators.plants.base import Plant
from simulators.plants.exchangers import CoolerPlant, DoublePipePlant
from simulators.plants.films import FallingFilmPlant, HydrodynamicsPlant
from simulators.plants.insulation import InsulationPlant

PLANTS: dict[str, type[Plant]] = {
    "double-pipe": DoublePipePlant,
    "exchanger": AnyExchangerPlant,
    "pipe-insulation": InsulationPlant,
    "finned-crossflow": CoolerPlant,
    "falling-film": FallingFilmPlant,
    "film-hydrodynamics": HydrodynamicsPlant,
}

"""The kinds of experiment: each turns the mean readings of one steady state into results, fits and figures.

`base` is what the rest of the program sees, and `sheet` is how every kind is written. `daq.rig` builds them from the
rig file, importing a kind only when the file asks for it.
"""

from pkgutil import resolve_name
from typing import Any

from calc.experiments.base import Experiment

EXPERIMENTS = {
    "double-pipe": "calc.experiments.double_pipe:DoublePipe",
    "pipe-insulation": "calc.experiments.pipe_insulation:PipeInsulation",
    "finned-crossflow": "calc.experiments.finned_crossflow:FinnedCrossflow",
    "falling-film": "calc.experiments.falling_film:FallingFilm",
    "film-hydrodynamics": "calc.experiments.film_hydrodynamics:FilmHydrodynamics",
    "exchanger": "calc.experiments.any_exchanger:AnyExchanger",
    "custom": "calc.experiments.custom:Custom",
}


def experiment_class(kind: str) -> type[Experiment[Any]]:
    found: type[Experiment[Any]] = resolve_name(EXPERIMENTS[kind])
    return found

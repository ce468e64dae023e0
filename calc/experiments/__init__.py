"""The kinds of experiment. Each is imported only when a rig file asks for it."""

from pkgutil import resolve_name
from typing import Any

from calc.experiments.base import Experiment

EXPERIMENTS = {
    "double-pipe": "calc.experiments.double_pipe:DoublePipe",
    "pipe-insulation": "calc.experiments.pipe_insulation:PipeInsulation",
    "finned-crossflow": "calc.experiments.finned_crossflow:FinnedCrossflow",
    "falling-film": "calc.experiments.falling_film:FallingFilm",
    "film-hydrodynamics": "calc.experiments.film_hydrodynamics:FilmHydrodynamics",
    "custom": "calc.experiments.custom:Custom",
}


def experiment_class(kind: str) -> type[Experiment[Any]]:
    found: type[Experiment[Any]] = resolve_name(EXPERIMENTS[kind])
    return found

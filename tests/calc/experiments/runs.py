"""One run of each experiment, which tests reduce with some of its readings or settings changed."""

from calc.steady.window import WindowMean
from daq.loading import parse_rig
from daq.session.means_to_point import reduce_point
from tests.kit import EXAMPLES, TEMPLATES

PIPE = (TEMPLATES / "double-pipe.toml").read_text()
COOLER = (EXAMPLES / "finned-crossflow.toml").read_text()
FILM = (EXAMPLES / "falling-film.toml").read_text()
RUNS = {
    "exchanger": (PIPE, {"hot_flow": 4, "cold_flow": 6, "T4": 60, "T5": 45.64, "T6": 14, "T7": 23.23}),
    "insulation": (PIPE, {"flux_insulated": 46.2, "flux_bare": 600, "T2": 68.4, "T1": 27.9}),
    "cooler": (
        COOLER,
        {"air_flow": 700, "air_in": 30, "air_out": 21.2, "water_flow": 240, "water_in": 13.1, "water_out": 19.6},
    ),
    "film": (
        FILM,
        {
            "angle": 90,
            "water_flow": 408,
            "water_in": 38.2,
            "water_out": 56.25,
            "wall": 60.19,
            "steam_pressure": 1.19,
            "steam_temperature": 104,
            "condensate_flow": 15.2,
            "condensate_temperature": 58,
        },
    ),
}


def means_of(readings):
    return {name: WindowMean(float(value), 0.0) for name, value in readings.items() if value is not None}


def point(name, text=None, choices=None, **changes):
    rig = parse_rig(text or RUNS[name][0])
    return reduce_point(rig, rig.experiments[name], means_of(RUNS[name][1] | changes), choices or {}, id="1", run="1")


def with_keys(text, after, keys):
    return text.replace(after, f"{after}\n{keys}", 1)

"""Live data acquisition and reduction for heat-transfer test rigs.

`__all__` is the public API, and docs/python.md describes it. The other packages are internal.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from thermorig.api import (
        Database,
        DeviceError,
        DeviceSettings,
        Driver,
        Fit,
        InputError,
        InputSettings,
        Point,
        Quality,
        Reading,
        Results,
        Rig,
        Samples,
        ThermorigError,
        Value,
        load_rig,
        open_database,
        reduce_table,
    )

__all__ = [
    "Database",
    "DeviceError",
    "DeviceSettings",
    "Driver",
    "Fit",
    "InputError",
    "InputSettings",
    "Point",
    "Quality",
    "Reading",
    "Results",
    "Rig",
    "Samples",
    "ThermorigError",
    "Value",
    "load_rig",
    "open_database",
    "reduce_table",
]


def __getattr__(name: str) -> Any:
    """Loaded on first use, so that the command starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'thermorig' has no attribute '{name}'")
    from thermorig import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__

"""Drivers for signal generators, analyzers, oscilloscopes and GPS receivers."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from instruments.gnss.log import read_nmea_log
    from instruments.gnss.port import open_gps
    from instruments.registry import driver_names, open_instrument

__all__ = ["driver_names", "open_gps", "open_instrument", "read_nmea_log"]


def __getattr__(name: str) -> object:
    # Loaded on first use, so that importing the errors or the clock does not load numpy and VISA.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = {"open_gps": "gnss.port", "read_nmea_log": "gnss.log"}.get(name, "registry")
    return getattr(import_module(f"{__name__}.{home}"), name)

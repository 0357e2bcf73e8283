"""Seeded hills round a summit, for simulating and trying things out with no map."""

import re
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.formats.elevation.mosaic import Elevation
from sounder.geo import LocalFrame
from sounder.units import parse_quantity

_CELLS, _CELL_M = 1024, 100.0
_NAME = re.compile(r"hills(?::(\d{1,9})(?::(.+))?)?")


def names_hills(text: str) -> bool:
    return text == "hills" or text.startswith("hills:")


def hills(name: str, lat: float, lon: float) -> Elevation:
    """`hills[:SEED[:HEIGHT]]`: 51 km each way round a summit at this place, HEIGHT over the mean ground."""
    match = _NAME.fullmatch(name)
    if match is None:
        raise InputError(f"{name[:60]!r} names no hills; write hills, hills:7 or hills:7:600m")
    summit_m = parse_quantity(match[2] or "600m", "distance")
    if not 0 <= summit_m <= 4000:
        raise InputError(f"{name!r}: the summit's height must be from 0m to 4000m")
    corner_m = _CELLS // 2 * _CELL_M
    return Elevation(
        heights_m=_shape(int(match[1] or 0)) * np.float32(summit_m),
        crs=LocalFrame(lat, lon).crs,
        origin=(-corner_m, corner_m),
        step=(_CELL_M, -_CELL_M),
        warnings=("the terrain is synthetic, and fits only a simulation over the same hills",),
    )


@lru_cache(maxsize=2)
def _shape(seed: int) -> NDArray[np.float32]:
    # The raw generator's stream is the one that NumPy promises never to change.
    noise = np.random.PCG64(seed).random_raw((_CELLS, _CELLS)) / 2.0**64 - 0.5
    cycles_per_m = np.hypot(np.fft.fftfreq(_CELLS, _CELL_M)[:, None], np.fft.rfftfreq(_CELLS, _CELL_M))
    rough = np.fft.irfft2(np.fft.rfft2(noise) / (1 + (cycles_per_m * 3.5e3) ** 2) ** 1.25)
    axis_m = (np.arange(_CELLS) - _CELLS // 2) * _CELL_M
    # A pointed summit, since a round one hides its own slopes.
    summit = np.exp(-np.hypot(axis_m[:, None], axis_m) / 800)
    rolling = 0.2 * (rough - rough.mean()) / rough.std()
    return np.asarray(1 + summit + rolling * (1 - summit), dtype=np.float32)

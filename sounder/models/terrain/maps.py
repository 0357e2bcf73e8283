"""From what a user names as terrain to the heights that a set of paths needs."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from sounder.errors import InputError
from sounder.formats.elevation.mosaic import Elevation, read_elevation
from sounder.models.terrain.hills import hills, names_hills

Terrain = Elevation | str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def load_terrain(
    terrain: Terrain, tx: tuple[ArrayLike, ArrayLike], rx: tuple[ArrayLike, ArrayLike]
) -> Elevation:
    """Files or folders, read as far as these paths reach; or hills round the transmitter."""
    if isinstance(terrain, Elevation):
        return terrain
    names = [terrain] if isinstance(terrain, str | os.PathLike) else list(terrain)
    if any(isinstance(name, str) and names_hills(name) for name in names):
        if len(names) > 1 or max(np.ptp(tx[0]), np.ptp(tx[1])) > 1e-7:
            raise InputError("synthetic hills stand round one fixed transmitter, and join no other map")
        return hills(str(names[0]), np.ravel(tx[0])[0], np.ravel(tx[1])[0])
    lat, lon = (np.concatenate([np.ravel(a), np.ravel(b)]).astype(float) for a, b in zip(tx, rx, strict=True))
    lon = lon[0] + (lon - lon[0] + 180) % 360 - 180
    # A geodesic bows towards the pole by up to Δλ²/16 radians.
    bow_deg = np.degrees(np.radians(np.ptp(lon)) ** 2 / 16)
    bounds_deg = lon.min(), max(lat.min() - bow_deg, -90), lon.max(), min(lat.max() + bow_deg, 90)
    return read_elevation([Path(name) for name in names], bounds_deg=bounds_deg)

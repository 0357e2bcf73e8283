"""Web Mercator, the plane of map tiles."""

import numpy as np
from numpy.typing import ArrayLike

from sounder.geo import Floats

_RADIUS_M = 6_378_137.0
_POLE_DEG = 89.9


def to_map(lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
    """East and north, in units that are metres at the equator only."""
    north = np.arcsinh(np.tan(np.radians(np.clip(lat, -_POLE_DEG, _POLE_DEG))))
    return np.asarray(_RADIUS_M * np.radians(lon)), np.asarray(_RADIUS_M * north)


def place_of(lat: float | None, lon: float | None) -> tuple[float, float] | None:
    if lat is None or lon is None or not np.isfinite(lat + lon):
        return None
    x, y = to_map(lat, lon)
    return round(float(x), 2), round(float(y), 2)

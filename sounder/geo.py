"""WGS84 positions: geodesics, and a flat local frame in metres."""

import numpy as np
import pyproj
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

WGS84 = pyproj.Geod(ellps="WGS84")


def bearing_and_distance(
    from_lat: ArrayLike, from_lon: ArrayLike, to_lat: ArrayLike, to_lon: ArrayLike
) -> tuple[Floats, Floats]:
    """Degrees clockwise from north at the start, and metres along the geodesic. NaN in gives NaN out."""
    ends = np.broadcast_arrays(from_lon, from_lat, to_lon, to_lat)
    lon1, lat1, lon2, lat2 = map(_flat, ends)
    bearing_deg, _, length_m = WGS84.inv(lon1, lat1, lon2, lat2)
    shape = ends[0].shape
    return np.reshape(bearing_deg, shape) % 360, np.reshape(length_m, shape)


def distance_m(from_lat: ArrayLike, from_lon: ArrayLike, to_lat: ArrayLike, to_lon: ArrayLike) -> Floats:
    """Metres along the geodesic."""
    return bearing_and_distance(from_lat, from_lon, to_lat, to_lon)[1]


class LocalFrame:
    """Metres east and north of an origin. Distances and bearings from the origin are exact."""

    def __init__(self, lat: float, lon: float) -> None:
        self.lat, self.lon = lat, lon
        self.crs = f"+proj=aeqd +lat_0={float(lat)!r} +lon_0={float(lon)!r} +datum=WGS84 +units=m"
        self._projection = pyproj.Proj(self.crs)

    def to_metres(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        """East, north."""
        east_m, north_m = self._projection(_flat(lon), _flat(lat))
        return np.reshape(east_m, np.shape(lat)), np.reshape(north_m, np.shape(lat))

    def to_degrees(self, east_m: ArrayLike, north_m: ArrayLike) -> tuple[Floats, Floats]:
        """Latitude, longitude."""
        lon, lat = self._projection(_flat(east_m), _flat(north_m), inverse=True)
        return np.reshape(lat, np.shape(east_m)), np.reshape(lon, np.shape(east_m))


def _flat(values: ArrayLike) -> Floats | float:
    # pyproj first tries its arguments as scalars, which NumPy warns about for one-element arrays.
    flat = np.asarray(values, dtype=np.float64).ravel()
    return float(flat[0]) if flat.size == 1 else flat

"""From a file's own coordinates to metres east and north."""

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.formats.footprints.shapes import MOST_VERTICES, WIDEST_M
from sounder.geo import Floats, LocalFrame

Shapes = NDArray[np.object_]

_CURE = "give --crs local if it is in metres, or name its system, like --crs EPSG:32633"


def to_metres(
    shapes: Shapes, crs: str | None, frame: LocalFrame | None, name: str
) -> tuple[Shapes, LocalFrame | None]:
    """With no `crs`, coordinates are longitude and latitude. With no `frame`, its origin is their middle."""
    points = shapely.get_coordinates(shapes)
    if len(points) > MOST_VERTICES:
        raise InputError(f"{name} has {len(points):,} vertices, over {MOST_VERTICES:,}; cut out a district")
    if not (abs(points) < 1e9).all():
        raise InputError(f"{name} has a coordinate that is no place on a map; mend or remove it")
    if crs is not None and crs.lower() == "local":
        frame = None
    elif len(points):
        lat, lon = _degrees(points, crs, name)
        # The first point decides the side, where a town lies across the 180th meridian.
        east_deg = (lon - lon[0] + 180) % 360 - 180
        middle = (
            (lat.min() + lat.max()) / 2,
            (lon[0] + (east_deg.min() + east_deg.max()) / 2 + 180) % 360 - 180,
        )
        frame = frame or LocalFrame(round(float(middle[0]), 6), round(float(middle[1]), 6))
        points = np.column_stack(frame.to_metres(lat, lon))
    if len(points):
        _check_extent(points, frame, name)
    return shapely.set_coordinates(shapely.force_2d(shapes), points), frame


def _degrees(points: Floats, crs: str | None, name: str) -> tuple[Floats, Floats]:
    lon, lat = points.T
    if crs is not None:
        try:
            lon, lat = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(lon, lat)
        except pyproj.exceptions.ProjError:
            raise InputError(f"{name}: {crs[:60]!r} is not a known coordinate system; {_CURE}") from None
    if not ((abs(lat) <= 90) & (abs(lon) <= 360)).all():
        raise InputError(f"{name} has coordinates that are not longitude and latitude; {_CURE}")
    return lat, lon


def _check_extent(points: Floats, frame: LocalFrame | None, name: str) -> None:
    width_m = np.ptp(points, axis=0).max()
    if width_m > WIDEST_M:
        cure = "cut out a district" + (f", or {_CURE}" if frame else "")
        raise InputError(f"{name} is {width_m / 1e3:,.0f} km across, over {WIDEST_M / 1e3:g} km; {cure}")
    if frame and (distance_m := np.hypot(*points.T).min()) > WIDEST_M:
        raise InputError(
            f"{name} lies {distance_m / 1e3:,.0f} km from {frame.lat:g},{frame.lon:g}; "
            "check that position (latitude first), and that the file has longitude first"
        )

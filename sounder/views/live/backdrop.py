"""What lies under the track: building footprints, map tiles, and what earlier runs have covered."""

import html
import io
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from PIL import Image

from sounder.formats.footprints.reading import read_footprints
from sounder.formats.footprints.shapes import Footprints
from sounder.formats.mbtiles import TILE_PIXELS, Tiles
from sounder.pathloss.sources.recorded_tracks import counted
from sounder.store import open_recording
from sounder.views.live.mercator import to_map

_LONGEST_CREDIT = 200
_MOST_EARLIER_PLACES = 2000
_FOR_TRACING = re.compile(r": [^:]*(height|neighbour|touch or overlap)[^:]*: \d")  # and nothing to a drawing


class Backdrop:
    def __init__(
        self, buildings: str | Path | None, tiles: str | Path | None, resumed: str | Path | None
    ) -> None:
        self.tiles = None if tiles is None else Tiles(tiles)
        footprints = Footprints() if buildings is None else read_footprints(buildings)
        self.warnings = tuple(each for each in footprints.warnings if not _FOR_TRACING.search(each))
        shapes = _shapes(footprints)
        described = {
            "shapes": shapes,
            "space": None if not shapes else "globe" if footprints.frame else "plan",
            "tiles": self.tiles and {"least_zoom": self.tiles.least_zoom, "credit": _credit(self.tiles)},
            "earlier": _earlier(resumed),
        }
        self.json = json.dumps(described, separators=(",", ":")).encode()

    def tile_png(self, zoom: int, column: int, row: int) -> bytes:
        """Clear where the file has nothing."""
        image = self.tiles.image(zoom, column, row) if self.tiles else None
        buffer = io.BytesIO()
        (image or Image.new("RGBA", (TILE_PIXELS, TILE_PIXELS))).save(buffer, "PNG", compress_level=1)
        return buffer.getvalue()


def _earlier(resumed: str | Path | None) -> dict[str, list[Any]]:
    """Where the readings were taken, thinned evenly, and the points that are done."""
    if resumed is None:
        return {"places": [], "points": []}
    with open_recording(resumed) as recording:
        readings = pd.concat(counted(recording, table)[["lat", "lon"]] for table in ("sweeps", "captures"))
        done = sorted(recording.completed_points())
    placed = readings.dropna()
    placed = placed.iloc[:: len(placed) // _MOST_EARLIER_PLACES + 1]
    return {"places": np.transpose(to_map(placed["lat"], placed["lon"])).round(2).tolist(), "points": done}


def _credit(tiles: Tiles) -> str:
    return html.unescape(re.sub(r"<[^<>]*>", "", tiles.attribution))[:_LONGEST_CREDIT]


def _shapes(footprints: Footprints) -> list[dict[str, Any]]:
    """The longest first, since a wide view draws only so many."""
    shapes = []
    for shape in sorted(footprints.shapes, key=lambda each: -each.length):
        solid = isinstance(shape, shapely.Polygon)
        rings = [_on_map(footprints, ring) for ring in (shapely.get_rings(shape) if solid else [shape])]
        xs, ys = ([ring[axis] for ring in rings] for axis in (0, 1))
        shapes.append({"solid": solid, "xs": xs, "ys": ys})
    return shapes


def _on_map(footprints: Footprints, line: shapely.Geometry) -> tuple[list[float], list[float]]:
    x, y = shapely.get_coordinates(line).T
    if footprints.frame:
        x, y = to_map(*footprints.frame.to_degrees(x, y))
    return np.round(x, 2).tolist(), np.round(y, 2).tolist()

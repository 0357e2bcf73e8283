"""Raster map tiles from an MBTiles file (version 1.3 of the specification)."""

import io
import sqlite3
from contextlib import closing
from pathlib import Path

from PIL import Image

from sounder.errors import InputError

TILE_PIXELS = 256
DEEPEST_ZOOM = 24

_FORMATS = ("PNG", "JPEG", "WEBP")
_LARGEST_PIXELS = 2048
_MOST_DOUBLINGS = 8  # which leave one pixel
_TILE = "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?"


class Tiles:
    """Reads the file and never changes it. Any thread may ask."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        if not self.path.is_file():
            raise InputError(f"{path} is not a file; give a raster map in MBTiles format")
        try:
            with closing(self._connect()) as database:
                first = database.execute("SELECT tile_data FROM tiles LIMIT 1").fetchone()
                (self.least_zoom,) = database.execute("SELECT MIN(zoom_level) FROM tiles").fetchone()
                metadata = dict(database.execute("SELECT name, value FROM metadata"))
        except sqlite3.Error as error:
            raise InputError(
                f"{path} cannot be read as MBTiles ({error}); export the map again as raster MBTiles"
            ) from None
        if first is None:
            raise InputError(f"{path} holds no tiles; export the map again")
        if _decoded(first[0]) is None:
            raise InputError(
                f"{path} holds vector or damaged tiles; export the map as PNG, JPEG or WebP tiles"
            )
        self.attribution = str(metadata.get("attribution") or "")
        """As the file has it, which may be HTML."""

    def image(self, zoom: int, column: int, row: int) -> Image.Image | None:
        """A tile, with row 0 in the north. One that is missing is cut from a coarser one, if there is any."""
        if not (0 <= zoom <= DEEPEST_ZOOM and 0 <= column < 2**zoom and 0 <= row < 2**zoom):
            return None
        try:
            with closing(self._connect()) as database:
                for up in range(min(zoom, _MOST_DOUBLINGS) + 1):
                    from_south = 2 ** (zoom - up) - 1 - (row >> up)
                    found = database.execute(_TILE, (zoom - up, column >> up, from_south)).fetchone()
                    if found and (image := _decoded(found[0])):
                        return _part(image, 2**up, column % 2**up, row % 2**up)
        except sqlite3.Error as error:
            raise InputError(
                f"{self.path} can no longer be read ({error}); is its disk still there?"
            ) from None
        return None

    def _connect(self) -> sqlite3.Connection:
        # Immutable takes no locks and writes no side files, so a read-only stick will do.
        return sqlite3.connect(f"{self.path.absolute().as_uri()}?mode=ro&immutable=1", uri=True)


def _decoded(data: object) -> Image.Image | None:
    if not isinstance(data, bytes):
        return None
    try:
        with Image.open(io.BytesIO(data), formats=_FORMATS) as image:
            return image.convert("RGBA") if max(image.size) <= _LARGEST_PIXELS else None
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        return None


def _part(image: Image.Image, parts: int, across: int, down: int) -> Image.Image:
    width, height = image.width / parts, image.height / parts
    box = (across * width, down * height, (across + 1) * width, (down + 1) * height)
    return image.resize((TILE_PIXELS, TILE_PIXELS), Image.Resampling.BILINEAR, box)

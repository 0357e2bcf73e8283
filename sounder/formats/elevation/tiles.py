"""One file of heights: where it lies, and a way to read part of it."""

import math
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.extras import require

Heights = NDArray[np.float32]
SUFFIXES = (".hgt", ".hgt.zip", ".tif", ".tiff", ".dt0", ".dt1", ".dt2")
DEGREES = "EPSG:4326"
LOWEST_M, HIGHEST_M = -500.0, 9000.0  # of any land
_SRTM_NAME = re.compile(r"([NS])(\d\d)([EW])(\d{3})(?!\d)", re.IGNORECASE)
_SRTM_SIDES = {2 * side**2: side for side in (1201, 3601)}
_SRTM_VOID = -32768
_DRIVERS = {
    **dict.fromkeys((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), "GTiff"),
    **dict.fromkeys((b"UHL1", b"VOL1", b"HDR1"), "DTED"),
}
_METRES_IN = {
    **dict.fromkeys(("", "m", "metre", "meter", "metres", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    "us survey foot": 1200 / 3937,
}


@dataclass(frozen=True)
class Tile:
    """`origin` is x, y at the centre of the first cell. `read` takes rows and columns; voids are NaN."""

    path: Path
    crs: str
    origin: tuple[float, float]
    step: tuple[float, float]
    shape: tuple[int, int]
    read: Callable[[slice, slice], Heights]


def open_tile(path: Path) -> Tile:
    if not path.is_file():
        raise InputError(f"{path}: no such file; give an elevation file, a folder of them, or hills")
    if path.name.lower().endswith((".hgt", ".hgt.zip")):
        return _srtm(path)
    with path.open("rb") as file:
        driver = _DRIVERS.get(file.read(4))
    if driver is None:
        raise InputError(f"{path} is not SRTM (.hgt), GeoTIFF or DTED; convert it to GeoTIFF")
    with _raster(path, driver) as raster:
        grid = raster.transform
        if raster.crs is None or grid.is_identity:
            raise InputError(f"{path} does not say where it lies; save it with its coordinate system inside")
        if grid.b or grid.d or not (grid.a and grid.e):
            raise InputError(f"{path} has a rotated grid; warp it so that north is up")
        if raster.count > 1 or raster.dtypes[0].startswith("complex"):
            raise InputError(f"{path} is a picture or has several bands; give a file of one band of heights")
        crs = DEGREES if raster.crs.to_epsg() == 4326 else raster.crs.to_wkt()
        origin = grid.c + grid.a / 2, grid.f + grid.e / 2
        return Tile(path, crs, origin, (grid.a, grid.e), raster.shape, partial(_read_raster, path, driver))


@contextmanager
def _raster(path: Path, driver: str) -> Iterator[Any]:
    rasterio = require("rasterio", "gis", f"reading {path.name}")
    # One named driver, an absolute path and no side files: a virtual raster could name addresses to fetch.
    alone = rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED="NO")
    try:
        with alone, warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path.absolute(), driver=driver) as raster:
                yield raster
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError) as error:
        raise InputError(f"{path} is damaged or cut short ({error}); fetch it again") from None


def _read_raster(path: Path, driver: str, rows: slice, columns: slice) -> Heights:
    with _raster(path, driver) as raster:
        unit = (raster.units[0] or "").strip().lower()
        if unit not in _METRES_IN:
            raise InputError(f"{path} holds values in {unit[:40]!r}; give heights in metres or feet")
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        values = raster.read(1, window=window, masked=True)
        with np.errstate(over="ignore"):
            heights = values.astype(np.float32).filled(math.nan)
            return np.asarray((heights * raster.scales[0] + raster.offsets[0]) * _METRES_IN[unit])


def _srtm(path: Path) -> Tile:
    name = _SRTM_NAME.search(path.name)
    if name is None or int(name[2]) > 90 or int(name[4]) > 180:
        raise InputError(f"{path}: an SRTM tile's place is its name; restore one like N44W072.hgt")
    south = int(name[2]) * (-1 if name[1] in "Ss" else 1)
    west = int(name[4]) * (-1 if name[3] in "Ww" else 1)
    with _srtm_bytes(path) as (size, _):
        if size not in _SRTM_SIDES:
            raise InputError(f"{path} has {size:,} bytes, not 1201² or 3601² heights; fetch it again")
    side = _SRTM_SIDES[size]

    def read(rows: slice, columns: slice) -> Heights:
        with _srtm_bytes(path) as (_, content):
            heights = np.frombuffer(content(), ">i2").reshape(side, side)[rows, columns]
        return np.where(heights == _SRTM_VOID, np.float32(math.nan), heights)

    return Tile(path, DEGREES, (west, south + 1), (1 / (side - 1), -1 / (side - 1)), (side, side), read)


@contextmanager
def _srtm_bytes(path: Path) -> Iterator[tuple[int, Callable[[], bytes]]]:
    """The size of a tile, and a way to read it, whether or not it is still in its archive."""
    if path.suffix.lower() != ".zip":
        yield path.stat().st_size, path.read_bytes
        return
    try:
        with zipfile.ZipFile(path) as archive:
            tile = max(archive.infolist(), key=lambda member: member.file_size)
            yield tile.file_size, lambda: archive.open(tile).read(tile.file_size)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, RuntimeError) as error:
        raise InputError(f"{path} cannot be unpacked ({error}); fetch it again") from None

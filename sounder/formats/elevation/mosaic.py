"""Tiles joined into one grid of heights, read only as far as it is needed."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
import pyproj

from sounder.errors import InputError
from sounder.formats.elevation.tiles import DEGREES, HIGHEST_M, LOWEST_M, SUFFIXES, Heights, Tile, open_tile
from sounder.geo import Floats

MOST_CELLS = 250_000_000
_MARGIN_CELLS = 3
Bounds = tuple[float, float, float, float]


@dataclass(frozen=True, kw_only=True, eq=False)
class Elevation:
    """Heights above sea level by row and column, NaN in voids.

    `origin` is x, y in `crs` at the centre of the first cell, and `step` leads to the next column and row.
    """

    heights_m: Heights = field(repr=False)
    crs: str
    origin: tuple[float, float]
    step: tuple[float, float]
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if np.ndim(self.heights_m) != 2 or min(np.shape(self.heights_m)) < 2:
            raise InputError("an elevation map needs at least two rows and two columns of heights")
        object.__setattr__(self, "heights_m", np.ascontiguousarray(self.heights_m, dtype=np.float32))

    @cached_property
    def _middle_deg(self) -> float | None:
        return self.origin[0] + self.step[0] * self.heights_m.shape[1] / 2 if _in_degrees(self.crs) else None

    def cells(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """Column and row, in fractions, of each place."""
        x, y = (lon, lat) if self.crs == DEGREES else _projection(self.crs).transform(lon, lat)
        if self._middle_deg is not None:
            x = x - 360 * np.round((x - self._middle_deg) / 360)
        return (x - self.origin[0]) / self.step[0], (y - self.origin[1]) / self.step[1]


def read_elevation(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]], *, bounds_deg: Bounds | None = None
) -> Elevation:
    """Files, or folders of them, on one grid. `bounds_deg` is the west, south, east and north wanted."""
    named = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    tiles = [open_tile(file) for path in named for file in _files(path)]
    if not tiles:
        raise InputError("no terrain was given; name an elevation file or a folder of them")
    parts = [part for tile in tiles if (part := _Part.of(tile, bounds_deg))]
    if not parts:
        place = "latitude {1:.4f} to {3:.4f}, longitude {0:.4f} to {2:.4f}".format(*bounds_deg or (0,) * 4)
        raise InputError(f"{named[0]} does not cover {place}; give the tiles of that ground")

    corners = np.array([part.corner_in(parts[0]) for part in parts])
    first, ends = corners.min(axis=0), corners + [part.shape for part in parts]
    rows, columns = (int(count) for count in ends.max(axis=0) - first)
    if rows * columns > MOST_CELLS:
        raise InputError(
            f"{named[0]}: the ground needs {rows:,} by {columns:,} cells, over the limit of {MOST_CELLS:,}; "
            "use a coarser map, or drop positions that are far astray"
        )
    heights_m, warnings = np.full((rows, columns), np.nan, dtype=np.float32), []
    for part, (top, left), (bottom, right) in zip(parts, corners - first, ends - first, strict=True):
        values = part.tile.read(part.rows, part.columns)
        if impossible := int(np.sum((values < LOWEST_M) | (values > HIGHEST_M))):
            warnings.append(
                f"{part.tile.path.name}: {impossible} heights that no land has are taken as voids"
            )
        real = (values >= LOWEST_M) & (values <= HIGHEST_M)
        np.copyto(heights_m[top:bottom, left:right], values, where=real)
    (x, y), step = parts[0].origin, parts[0].tile.step
    origin = float(x + first[1] * step[0]), float(y + first[0] * step[1])
    return Elevation(
        heights_m=heights_m, crs=parts[0].tile.crs, origin=origin, step=step, warnings=tuple(warnings)
    )


@dataclass(frozen=True)
class _Part:
    """The cells of one tile that are wanted."""

    tile: Tile
    rows: slice
    columns: slice
    origin: tuple[float, float]

    @classmethod
    def of(cls, tile: Tile, bounds_deg: Bounds | None) -> "_Part | None":
        (x, y), (height, width) = tile.origin, tile.shape
        rows, columns = slice(0, height), slice(0, width)
        if bounds_deg is not None:
            west, south, east, north = _bounds_on(tile, bounds_deg)
            if _in_degrees(tile.crs):
                x += 360 * round(((west + east) / 2 - x - tile.step[0] * width / 2) / 360)
            rows, columns = (
                _span(south, north, y, tile.step[1], height),
                _span(west, east, x, tile.step[0], width),
            )
        if rows.stop <= rows.start or columns.stop <= columns.start:
            return None
        return cls(tile, rows, columns, (x + columns.start * tile.step[0], y + rows.start * tile.step[1]))

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.stop - self.rows.start, self.columns.stop - self.columns.start

    def corner_in(self, other: "_Part") -> tuple[int, int]:
        """This part's first row and column, counted from the other's."""
        offset = np.subtract(self.origin, other.origin) / other.tile.step
        same_cells = self.tile.crs == other.tile.crs and np.allclose(self.tile.step, other.tile.step, 1e-6, 0)
        if not same_cells or np.abs(offset - np.round(offset)).max() > 0.01:
            raise InputError(
                f"{self.tile.path} and {other.tile.path} lie on different grids; merge them into one GeoTIFF"
            )
        return round(offset[1]), round(offset[0])


def _span(low: float, high: float, origin: float, step: float, size: int) -> slice:
    if not math.isfinite(low + high):
        return slice(0, 0)
    first, last = sorted(((low - origin) / step, (high - origin) / step))
    return slice(max(math.floor(first) - _MARGIN_CELLS, 0), min(math.ceil(last) + _MARGIN_CELLS + 1, size))


def _bounds_on(tile: Tile, bounds_deg: Bounds) -> Bounds:
    if tile.crs == DEGREES:
        return bounds_deg
    try:
        return _projection(tile.crs).transform_bounds(*bounds_deg)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{tile.path}: its coordinates cannot be related to WGS84; reproject it") from None


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = sorted(f for f in path.iterdir() if f.name.lower().endswith(SUFFIXES) and f.name[0] != ".")
    if not files:
        raise InputError(f"{path} holds no elevation file ({', '.join(SUFFIXES)})")
    return files


@lru_cache(maxsize=16)
def _in_degrees(crs: str) -> bool:
    return crs == DEGREES or pyproj.CRS(crs).is_geographic


@lru_cache(maxsize=16)
def _projection(crs: str) -> pyproj.Transformer:
    # A file's datum must not start the download of a grid.
    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    return pyproj.Transformer.from_crs(DEGREES, crs, always_xy=True)

"""Square cells over a map, and values on them written as GeoTIFF or HDF5."""

import json
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from sounder.errors import InputError
from sounder.extras import require
from sounder.files import check_replaceable, replacing
from sounder.geo import Floats, LocalFrame

MOST_CELLS = 25_000_000
_GEOTIFF, _HDF5 = (".tif", ".tiff"), (".h5", ".hdf5")


@dataclass(frozen=True)
class MapGrid:
    """Arrays on it have shape (rows, columns), row 0 in the south. With no `frame` it is not on the globe."""

    west_m: float
    south_m: float
    step_m: float
    columns: int
    rows: int
    frame: LocalFrame | None = None

    @classmethod
    def covering(
        cls, bounds_m: tuple[float, float, float, float], step_m: float, frame: LocalFrame | None = None
    ) -> "MapGrid":
        """Over west, south, east, north. Edges lie on multiples of the step, so that tiles line up."""
        west, south, east, north = bounds_m
        if not 0 < step_m < math.inf:
            raise InputError(f"a grid's step must be above zero, not {step_m:g} m; write it like 5m")
        if not (west < east and south < north):
            raise InputError("the grid covers no area; give its bounds as west, south, east, north")
        cells = max((east - west) / step_m, 1) * max((north - south) / step_m, 1)
        if not cells <= MOST_CELLS:
            raise InputError(
                f"a step of {step_m:g} m makes {cells:.3g} cells, over the limit of {MOST_CELLS:,}; "
                "use a larger step or a smaller area"
            )
        # Rounding keeps 0.3 / 0.1 from adding a row.
        column, row = (math.floor(round(edge / step_m, 6)) for edge in (west, south))
        end_column, end_row = (math.ceil(round(edge / step_m, 6)) for edge in (east, north))
        size = max(end_column - column, 1), max(end_row - row, 1)
        return cls(column * step_m, row * step_m, step_m, *size, frame)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def bounds_m(self) -> tuple[float, float, float, float]:
        """West, south, east, north."""
        width_m, height_m = self.columns * self.step_m, self.rows * self.step_m
        return self.west_m, self.south_m, self.west_m + width_m, self.south_m + height_m

    def centres_m(self) -> tuple[Floats, Floats]:
        """East and north of every cell."""
        row, column = np.indices(self.shape) + 0.5
        return self.west_m + column * self.step_m, self.south_m + row * self.step_m


def check_grid_path(path: Path) -> None:
    """Raise now what `write_grid` would raise after a long computation."""
    if path.suffix.lower() not in (*_GEOTIFF, *_HDF5):
        raise InputError(f"{path}: a grid is written as GeoTIFF or HDF5; end the name with .tif or .h5")
    check_replaceable(path)
    if path.suffix.lower() in _GEOTIFF:
        require("rasterio", "gis", "writing GeoTIFF")
        if _is_foreign_geotiff(path):
            raise InputError(f"{path} exists and is not a map that sounder made; choose another name")


def write_grid(
    path: Path,
    grid: MapGrid,
    layers: Mapping[str, ArrayLike],
    *,
    conditions: Mapping[str, object],
) -> None:
    """One band or dataset for each layer, NaN where there is no value. `conditions` is kept as JSON."""
    check_grid_path(path)
    shaped = {name: np.reshape(values, grid.shape) for name, values in layers.items()}
    write = _write_geotiff if path.suffix.lower() in _GEOTIFF else _write_hdf5
    with replacing(path) as scratch:
        write(scratch, grid, shaped, json.dumps(dict(conditions)))


def _is_foreign_geotiff(path: Path) -> bool:
    """Such as the user's elevation map. Ours carry their conditions, but not among their first bytes."""
    import rasterio

    if not (path.is_file() and path.stat().st_size):
        return False
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(path.absolute(), driver="GTiff") as file:
            return "conditions" not in file.tags()
    except rasterio.errors.RasterioError:
        return True


def _write_geotiff(path: Path, grid: MapGrid, layers: Mapping[str, Floats], conditions: str) -> None:
    import rasterio

    west, _, _, north = grid.bounds_m
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=grid.columns,
        height=grid.rows,
        count=len(layers),
        dtype="float32",
        nodata=math.nan,
        crs=grid.frame and grid.frame.crs,
        transform=rasterio.Affine(grid.step_m, 0, west, 0, -grid.step_m, north),
        compress="deflate",
    ) as file:
        for band, (name, values) in enumerate(layers.items(), 1):
            file.write(values[::-1].astype(np.float32), band)
            file.set_band_description(band, name)
        file.update_tags(conditions=conditions)


def _write_hdf5(path: Path, grid: MapGrid, layers: Mapping[str, Floats], conditions: str) -> None:
    import h5py

    east_m, north_m = grid.centres_m()
    with h5py.File(path, "w") as file:
        file.attrs.update(format="sounder grid", version=1, step_m=grid.step_m, conditions=conditions)
        if grid.frame:
            file.attrs["crs"] = grid.frame.crs
        axes = []
        for name, centres in (("north_m", north_m[:, 0]), ("east_m", east_m[0])):
            axes.append(file.create_dataset(name, data=centres))
            axes[-1].make_scale(name)
        for name, values in layers.items():
            dataset = file.create_dataset(name, data=values, compression="gzip")
            for dimension, axis in zip(dataset.dims, axes, strict=True):
                dimension.attach_scale(axis)

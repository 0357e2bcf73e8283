"""A prediction for every cell of a map round the transmitter."""

import math
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sounder.errors import InputError
from sounder.formats.grids import MapGrid, write_grid
from sounder.geo import Floats, LocalFrame
from sounder.models.obstacles import Obstacles
from sounder.models.prediction import Prediction, predict
from sounder.models.service import Service
from sounder.models.terrain.maps import Terrain
from sounder.models.tuned import TunedModel

_MOST_CELLS = 4_000_000
_FARTHEST_M = 1000e3
_NOT_LAYERS = ("lat", "lon", "distance_m", "correction_db")


@dataclass(frozen=True, kw_only=True, eq=False)
class Coverage:
    """`layers` have the grid's shape, with NaN beyond the radius. `prediction` holds the cells within it.

    `covered_share` is the expected share of the known area in which the level is exceeded.
    """

    grid: MapGrid = field(repr=False)
    layers: dict[str, Floats] = field(repr=False)
    prediction: Prediction = field(repr=False)
    conditions: dict[str, Any]
    cells: int
    unknown_cells: int
    covered_share: float | None
    warnings: tuple[str, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """As GeoTIFF or HDF5, by the name's ending. It replaces only an earlier GeoTIFF of sounder's."""
        conditions = self.conditions | {"warnings": list(self.warnings)}
        write_grid(Path(path), self.grid, self.layers, conditions=conditions)


def coverage_map(
    model: str | TunedModel,
    variant: str | None = None,
    /,
    *,
    tx: tuple[float, float],
    radius_m: float,
    step_m: float | None = None,
    terrain: Terrain | None = None,
    obstacles: Obstacles | None = None,
    service: Service | None = None,
    **settings: Any,
) -> Coverage:
    """`predict` for cells of `step_m` within `radius_m` of `tx`. By default the map is 400 cells across."""
    step_m = radius_m / 200 if step_m is None else step_m
    if not 0 < step_m <= radius_m <= _FARTHEST_M:
        raise InputError("a map needs a --grid above zero, and a --radius from one cell to 1000km")
    if (2 * radius_m / step_m) ** 2 > _MOST_CELLS:
        least_m = math.ceil(2 * radius_m / math.sqrt(_MOST_CELLS))
        raise InputError(
            f"the map would have over {_MOST_CELLS:,} cells; give a --grid of {least_m}m or more"
        )
    frame = LocalFrame(*tx)
    grid = MapGrid.covering((-radius_m, -radius_m, radius_m, radius_m), step_m, frame)
    east_m, north_m = grid.centres_m()
    inside = np.hypot(east_m, north_m) <= radius_m
    rx = frame.to_degrees(east_m[inside], north_m[inside])
    result = predict(
        model, variant, tx=tx, rx=rx, terrain=terrain, obstacles=obstacles, service=service, **settings
    )

    layers = {}
    for name, values in result.columns().items():
        if name not in _NOT_LAYERS:
            layers[name] = np.full(grid.shape, np.nan)
            layers[name][inside] = values
    known = np.isfinite(result.loss_db)
    conditions = {
        "model": result.model,
        "variant": result.variant,
        "tuned": isinstance(model, TunedModel),
        "settings": result.settings,
        "obstacles": asdict(result.obstacles),
        "tx": [float(degrees) for degrees in tx],
        "step_m": step_m,
    }
    if service:
        conditions |= {name: getattr(service, name) for name in ("eirp_dbm", "rx_gain_dbi", "threshold_dbm")}
    return Coverage(
        grid=grid,
        layers=layers,
        prediction=result,
        conditions=conditions,
        cells=int(inside.sum()),
        unknown_cells=int((~known).sum()),
        covered_share=None
        if result.chance is None or not known.any()
        else float(result.chance[known].mean()),
        warnings=result.warnings,
    )

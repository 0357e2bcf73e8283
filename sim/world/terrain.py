"""Mean loss over hills: a model, with diffraction and foliage on each path's profile."""

from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field
from scipy.ndimage import map_coordinates

from sim.world.channel import MeanLoss, Site
from sounder.campaign.planning.tables import Distance, Table
from sounder.errors import InputError
from sounder.geo import Floats, LocalFrame
from sounder.models import Obstacles, predict
from sounder.models.terrain.hills import names_hills
from sounder.models.terrain.maps import load_terrain

# Terrain changes over tens of metres, so profiles are cut on a lattice and the loss blended between them.
_LATTICE_M = 2.0
_PATCH_CELLS, _MOST_PATCHES = 8, 20_000
_REACH_M = 60e3


class TerrainSettings(Table):
    """`[sim.terrain]`. `map` is `hills[:SEED[:HEIGHT]]`, or elevation files or folders."""

    map: Annotated[
        tuple[str, ...], BeforeValidator(lambda names: [names] if isinstance(names, str) else names)
    ] = Field(("hills",), min_length=1)
    diffraction: str = "knife_edge"
    foliage_depth_m: Distance = Field(0.0, alias="foliage")
    tree_height_m: Distance = Field(0.0, alias="trees")


class Landscape:
    """The map about a transmitter, which stands at the origin of `frame`."""

    def __init__(self, settings: TerrainSettings, frame: LocalFrame, folder: Path) -> None:
        self._frame, self._tx = frame, (frame.lat, frame.lon)
        names = [name if names_hills(name) else folder / name for name in settings.map]
        corners_m = np.array([[-1, -1, 1, 1], [-1, 1, -1, 1]]) * _REACH_M
        self._map = load_terrain(names, self._tx, frame.to_degrees(*corners_m))
        self._obstacles = Obstacles(
            diffraction=settings.diffraction,
            foliage_depth_m=settings.foliage_depth_m,
            tree_height_m=settings.tree_height_m,
        )

    def ground_m(self, east_m: Floats, north_m: Floats) -> Floats:
        """Above sea level."""
        column, row = self._map.cells(*self._frame.to_degrees(east_m, north_m))
        return np.asarray(map_coordinates(self._map.heights_m, [row, column], float, order=1, mode="nearest"))

    def mean_loss(self, model: str, variant: str | None, site: Site) -> MeanLoss:
        def exact_db(east_m: Floats, north_m: Floats, frequency_hz: float) -> Floats:
            result = predict(
                model,
                variant,
                tx=self._tx,
                rx=self._frame.to_degrees(east_m, north_m),
                terrain=self._map,
                obstacles=self._obstacles,
                frequency_hz=frequency_hz,
                tx_height_m=site.transmitter_height_m,
                rx_height_m=site.receiver_height_m,
            )
            if (lost := np.isnan(result.loss_db)).any():
                raise InputError(
                    f"[sim.terrain] has no ground out to {east_m[lost][0]:.0f} m east, "
                    f"{north_m[lost][0]:.0f} m north of the transmitter; keep the route on the map, and "
                    f"within {_REACH_M / 1e3:.0f} km"
                )
            return result.loss_db

        return _Lattice(exact_db)


class _Lattice:
    """Blends a costly loss between nodes, which are worked out a square patch at a time and remembered."""

    def __init__(self, exact_db: MeanLoss) -> None:
        self._exact_db = exact_db
        self._patches: dict[tuple[complex, float], Floats] = {}

    def __call__(self, east_m: Floats, north_m: Floats, frequency_hz: float, /) -> Floats:
        if np.size(east_m) == 0:
            return np.zeros(np.shape(east_m))
        east, north = np.ravel(east_m) / _LATTICE_M, np.ravel(north_m) / _LATTICE_M
        (left, column), (bottom, row) = (
            np.divmod(np.floor(v).astype(int), _PATCH_CELLS) for v in (east, north)
        )
        corners, patch = np.unique(left + 1j * bottom, return_inverse=True)
        nodes_db = self._nodes_db(corners.tolist(), frequency_hz)
        x, y = east - np.floor(east), north - np.floor(north)
        south_db, north_db = (
            nodes_db[patch, r, column] * (1 - x) + nodes_db[patch, r, column + 1] * x for r in (row, row + 1)
        )
        return np.reshape(south_db * (1 - y) + north_db * y, np.shape(east_m))

    def _nodes_db(self, corners: list[complex], frequency_hz: float) -> Floats:
        # Threads may share this, so a full store is replaced and never emptied.
        patches = self._patches = self._patches if len(self._patches) < _MOST_PATCHES else {}
        if new := [corner for corner in corners if (corner, frequency_hz) not in patches]:
            side = np.arange(_PATCH_CELLS + 1)
            nodes_m = (np.array(new)[:, None, None] * _PATCH_CELLS + side + 1j * side[:, None]) * _LATTICE_M
            found_db = self._exact_db(nodes_m.real.ravel(), nodes_m.imag.ravel(), frequency_hz)
            keys = [(corner, frequency_hz) for corner in new]
            patches.update(zip(keys, found_db.reshape(nodes_m.shape), strict=True))
        return np.array([patches[corner, frequency_hz] for corner in corners])

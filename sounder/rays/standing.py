"""Which buildings stand in the way, and which antennas are inside one."""

import math

import numpy as np
import shapely
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.geo import Floats
from sounder.rays.scene import Scene

Mask = NDArray[np.bool_]

_ON_WALL_M = 1e-5
_CHUNK = 100_000


class Standing:
    """A building of unknown height is taller than any antenna."""

    def __init__(self, scene: Scene) -> None:
        self._scene, buildings = scene, scene.footprints.buildings
        self._heights_m = np.array([math.inf if b.height_m is None else b.height_m for b in buildings])
        self._index = shapely.STRtree([building.outline for building in buildings])
        self._under_tx = np.zeros(len(buildings), bool)
        tx = shapely.Point(scene.tx_m[:2])
        for index in self._index.query(tx, "dwithin", _ON_WALL_M):
            if not scene.tx_on_roof and self._heights_m[index] > scene.tx_m[2]:
                name = buildings[index].name or f"building {index + 1}"
                cure = "move it into the open, or give --on-roof if it stands on top"
                raise InputError(scene.about(f"the transmitter is inside a building ({name}); {cure}"))
            self._under_tx[index] = True
        if any(wall.line.distance(tx) < _ON_WALL_M for wall in scene.footprints.walls):
            raise InputError(scene.about("the transmitter is on a wall; move it to one side"))

    def _lowest_m(self, rx_height_m: Floats) -> Floats:
        if self._scene.min_height_m is None:
            return np.maximum(rx_height_m, self._scene.tx_m[2])
        return np.full(np.shape(rx_height_m), self._scene.min_height_m)

    def kept(self, rx_height_m: float) -> Mask:
        return (self._heights_m >= self._lowest_m(np.array(rx_height_m))) & ~self._under_tx

    def groups(self, rx_height_m: Floats) -> NDArray[np.intp]:
        """Receivers with the same number see the same buildings."""
        return np.searchsorted(np.sort(self._heights_m), self._lowest_m(rx_height_m))

    def inside(self, rx_m: Floats) -> Mask:
        """Within an outline or on it, and under its roof, whether or not the building is left out."""
        inside = np.zeros(len(rx_m), bool)
        for first in range(0, len(rx_m), _CHUNK):
            chunk = rx_m[first : first + _CHUNK]
            receiver, building = self._index.query(shapely.points(chunk[:, :2]), "intersects")
            inside[first + receiver[chunk[receiver, 2] < self._heights_m[building]]] = True
        return inside

    def warnings(self, rx_height_m: Floats) -> list[str]:
        lowest_m = float(self._lowest_m(rx_height_m).max())
        out = self._heights_m < lowest_m
        warnings = []
        if out.any():
            warnings.append(f"buildings under {lowest_m:g} m are left out: {out.sum():,} of {len(out):,}")
            if shading := (self._heights_m[out] > rx_height_m.min()).sum():
                warnings[-1] += (
                    f"; {shading:,} of them rise above the receiver, so loss behind them reads low"
                )
        if (self._under_tx & ~out).any():
            warnings.append("the building under the transmitter is left out")
        if overtopped := (~out & (self._heights_m < max(rx_height_m.max(), self._scene.tx_m[2]))).sum():
            warnings.append(f"buildings that are lower than an antenna count as taller: {overtopped:,}")
        unknown = np.isinf(self._heights_m).sum()
        if unknown and self._scene.footprints.frame:
            warnings.append(f"buildings with no height count as taller than both antennas: {unknown:,}")
        if self._scene.footprints.frame or unknown < len(out):
            warnings.append(
                "no ray passes over a roof, so loss reads high far from the transmitter's streets"
            )
        return warnings

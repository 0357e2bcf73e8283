"""Receivers that one tube tree serves, traced in one process: all of a trace's, or a worker's share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sounder.dispersion import mean_delay, rms_spread, within
from sounder.geo import Floats
from sounder.rays.forest import Limits
from sounder.rays.jit import in_order
from sounder.rays.kernels.records import TOTAL, Indices, Records
from sounder.rays.results import Rays
from sounder.rays.scene import Scene
from sounder.rays.tracer import Tracer, too_many_rays
from sounder.units import SPEED_OF_LIGHT_M_S

_LISTED_RAY_BYTES = 500
_BATCH, _LISTING_BATCH = 128, 16


@dataclass
class Found:
    """A row for each receiver. `delays_s` has the mean excess delay and the spread."""

    totals: Records
    delays_s: Floats
    paths: dict[int, Rays]
    tubes: int = 0
    warnings: tuple[str, ...] = ()

    @classmethod
    def nothing(cls, count: int) -> "Found":
        return cls(np.zeros(count, TOTAL), np.full((count, 2), np.nan), {})

    def take(self, rows: Indices, tile: "Found") -> None:
        self.totals[rows], self.delays_s[rows] = tile.totals, tile.delays_s
        self.paths |= {int(rows[row]): rays for row, rays in tile.paths.items()}
        self.warnings += tile.warnings


@dataclass(frozen=True)
class TileWork:
    """What every tile shares. `limits` has the highest receiver of them all, so each grows the same tree."""

    scene: Scene
    kept: NDArray[np.bool_]
    limits: Limits
    paths: bool
    threshold_db: float | None

    def __call__(self, rx_m: Floats, advance: Callable[[int], None] | None = None) -> Found:
        tracer = Tracer(self.scene, self.kept, self.limits, rx_m)
        receivers, found = tracer.receivers(rx_m), Found.nothing(len(rx_m))
        found.tubes, found.warnings = tracer.tubes, tuple(tracer.warnings)
        listing = self.paths or self.threshold_db is not None

        def add(rows: Indices) -> Indices:
            """Threads fill in different rows."""
            if listing:
                self._list(tracer, receivers[rows], rows, found)
            else:
                found.totals[rows] = tracer.totals(receivers[rows])
            return rows

        order, size = np.argsort(receivers["triangle"], kind="stable"), _LISTING_BATCH if listing else _BATCH
        batches, listed = (order[first : first + size] for first in range(0, len(order), size)), 0
        for rows in in_order(add, batches, self.limits.threads):
            listed += int(found.totals["count"][rows].sum())
            self.check_listed(listed)
            if advance:
                advance(len(rows))
        return found

    def check_listed(self, rays: int) -> None:
        if self.paths and rays * _LISTED_RAY_BYTES > self.limits.memory_bytes:
            raise too_many_rays(self.limits.memory_bytes)

    def _list(self, tracer: Tracer, receivers: Records, rows: Indices, found: Found) -> None:
        totals, rays = tracer.totals_and_rays(receivers)
        found.totals[rows] = totals
        for row, own in zip(rows.tolist(), np.split(rays, np.cumsum(totals["count"])[:-1]), strict=True):
            if self.paths and len(own):
                found.paths[row] = tracer.describe(receivers, own)
            if self.threshold_db and len(own):
                found.delays_s[row] = _delay_figures(own, self.threshold_db)


def _delay_figures(rays: Records, threshold_db: float) -> tuple[float, float]:
    powers = abs(rays["gain"]) ** 2
    counted = within(powers, threshold_db)
    delays_s = rays["length_m"][counted] / SPEED_OF_LIGHT_M_S
    return mean_delay(delays_s - delays_s[0], powers[counted]), rms_spread(delays_s, powers[counted])

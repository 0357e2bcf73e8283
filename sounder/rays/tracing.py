"""Tracing to points and grids: batches of receivers on threads, gathered into one result."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sounder.dispersion import mean_delay, rms_spread, within
from sounder.errors import InputError
from sounder.formats.footprints import Footprints
from sounder.formats.grids import MapGrid
from sounder.geo import Floats
from sounder.rays.forest import Limits
from sounder.rays.jit import in_order
from sounder.rays.kernels.records import TOTAL, Indices, Records
from sounder.rays.results import Rays, Status, Trace
from sounder.rays.scene import HIGHEST_M, Scene
from sounder.rays.standing import Standing
from sounder.rays.tracer import Tracer, too_many_rays
from sounder.units import SPEED_OF_LIGHT_M_S

MEMORY_BYTES = 4e9
_RECEIVER_BYTES, _LISTED_RAY_BYTES = 250, 500
_BATCH, _LISTING_BATCH = 128, 16
# Nearer to the limit than this, the rays that were dropped can add up to a visible share.
_NEAR_LIMIT_DB = 15.0


def trace(
    scene: Scene,
    rx_m: ArrayLike,
    *,
    paths: bool = False,
    threshold_db: float | None = None,
    threads: int | None = None,
    max_memory_bytes: float = MEMORY_BYTES,
    progress: Callable[[int, int], None] | None = None,
) -> Trace:
    """The field at each row of east, north and height in `rx_m`.

    `paths` keeps every ray. `threshold_db` asks for delay spreads, of the rays within that of the strongest.
    `progress` is called with the receivers done and their total. No result depends on `threads`
    (default: every core), or on the other receivers.
    """
    rx_m = _checked(rx_m, scene)
    _check_room(len(rx_m), max_memory_bytes)
    if threshold_db is not None and not threshold_db > 0:
        raise InputError(
            f"a threshold of {threshold_db:g} dB keeps no ray; give dB below the peak, like 20dB"
        )
    if threads is not None and threads < 1:
        raise InputError(f"{threads} threads can do no work; give 1 or more")
    standing = Standing(scene)
    status = np.full(len(rx_m), Status.NO_PATH, np.int8)
    status[np.linalg.norm(rx_m - scene.tx_m, axis=1) < scene.wavelength_m] = Status.TOO_CLOSE
    status[standing.inside(rx_m)] = Status.INSIDE_BUILDING
    gathered = _Gathered(scene, len(rx_m), paths, threshold_db, max_memory_bytes)
    groups = np.where(status == Status.NO_PATH, standing.groups(rx_m[:, 2]), -1)
    warnings, tubes, done = (
        [*scene.footprints.warnings, *standing.warnings(rx_m[:, 2])],
        0,
        int((groups < 0).sum()),
    )
    for group in np.unique(groups[groups >= 0]):
        [members] = np.nonzero(groups == group)
        limits = Limits(scene.max_diffractions, float(rx_m[members, 2].max()), max_memory_bytes, threads)
        tracer = Tracer(scene, standing.kept(limits.rx_height_m), limits, rx_m[members])
        receivers = tracer.receivers(rx_m[members])
        order, size = np.argsort(receivers["triangle"], kind="stable"), gathered.batch
        batches = (order[first : first + size] for first in range(0, len(order), size))
        for count in in_order(
            gathered.add, (_Batch(tracer, members[b], receivers[b]) for b in batches), threads
        ):
            done += count
            if progress:
                progress(done, len(rx_m))
        warnings, tubes = warnings + tracer.warnings, tubes + tracer.tubes
    return gathered.result(rx_m, status, tubes, warnings)


def trace_grid(
    scene: Scene,
    step_m: float,
    rx_height_m: float,
    *,
    bounds_m: tuple[float, float, float, float] | None = None,
    **options: Any,
) -> Trace:
    """`trace` at the middles of square cells over west, south, east, north (default: the footprints)."""
    if bounds_m is None and not scene.footprints.shapes:
        raise InputError(scene.about("there is no building to say what the grid covers; give --bounds"))
    grid = MapGrid.covering(bounds_m or scene.footprints.bounds_m, step_m, scene.footprints.frame)
    _check_room(grid.rows * grid.columns, options.get("max_memory_bytes", MEMORY_BYTES))
    east_m, north_m = grid.centres_m()
    rx_m = np.column_stack([east_m.ravel(), north_m.ravel(), np.full(east_m.size, rx_height_m)])
    return replace(trace(scene, rx_m, **options), grid=grid)


def mean_loss(
    footprints: Footprints,
    tx_m: tuple[float, float, float],
    rx_m: ArrayLike,
    frequency_hz: float,
    **settings: Any,
) -> tuple[Floats, tuple[str, ...]]:
    """The tracer as a path-loss model: dB, or NaN, and warnings. `settings` are fields of `Scene`."""
    result = trace(Scene(footprints, tx_m, frequency_hz, **settings), rx_m)
    return result.mean_loss_db, result.warnings


def _checked(rx_m: ArrayLike, scene: Scene) -> Floats:
    rows = np.array(rx_m, dtype=np.float64, ndmin=2)
    if rows.ndim != 2 or rows.shape[1] != 3 or not len(rows):
        raise InputError(scene.about("there are no receivers; give rows of east, north and height in metres"))
    if (bad := ~(np.isfinite(rows).all(axis=1) & (rows[:, 2] > 0) & (rows[:, 2] <= HIGHEST_M))).any():
        number, row = bad.argmax() + 1, rows[bad.argmax()].tolist()
        raise InputError(scene.about(f"receiver {number} is at {row}; give a place above the ground"))
    return rows


def _check_room(receivers: int, memory_bytes: float) -> None:
    if not receivers * _RECEIVER_BYTES <= memory_bytes:
        raise InputError(
            f"{receivers:,} receivers need more than {memory_bytes / 1e9:g} GB; "
            "take a coarser --grid or smaller --bounds, or raise --max-memory"
        )


@dataclass(frozen=True)
class _Batch:
    tracer: Tracer
    rows: Indices
    receivers: Records


class _Gathered:
    """Threads fill in different rows."""

    def __init__(
        self, scene: Scene, count: int, paths: bool, threshold_db: float | None, memory_bytes: float
    ) -> None:
        self._scene, self._threshold_db, self._memory_bytes = scene, threshold_db, memory_bytes
        self._totals = np.zeros(count, TOTAL)
        self._delays_s = None if threshold_db is None else np.full((2, count), np.nan)
        self._paths: dict[int, Rays] | None = {} if paths else None
        self._listed = 0
        self._listing = paths or threshold_db is not None
        self.batch = _LISTING_BATCH if self._listing else _BATCH

    def add(self, batch: _Batch) -> int:
        if not self._listing:
            self._totals[batch.rows] = batch.tracer.totals(batch.receivers)
            return len(batch.rows)
        totals, rays = batch.tracer.totals_and_rays(batch.receivers)
        self._totals[batch.rows] = totals
        self._listed += len(rays)
        if self._paths is not None and self._listed * _LISTED_RAY_BYTES > self._memory_bytes:
            raise too_many_rays(self._memory_bytes)
        for row, own in zip(
            batch.rows.tolist(), np.split(rays, np.cumsum(totals["count"])[:-1]), strict=True
        ):
            if self._paths is not None and len(own):
                self._paths[row] = batch.tracer.describe(batch.receivers, own)
            if self._delays_s is not None and self._threshold_db and len(own):
                self._delays_s[:, row] = _delay_figures(own, self._threshold_db)
        return len(batch.rows)

    def result(self, rx_m: Floats, status: Records, tubes: int, warnings: list[str]) -> Trace:
        totals, scene = self._totals, self._scene
        status[totals["count"] > 0] = Status.REACHED
        # Among metal walls a few wavelengths apart, a finite sum of rays can exceed what was sent.
        status[np.maximum(totals["power"], abs(totals["field"])) > 1] = Status.TOO_CLOSE
        reached = status == Status.REACHED
        with np.errstate(divide="ignore"):
            loss_db = np.where(reached, -20 * np.log10(abs(totals["field"])), np.nan)
            mean_loss_db = np.where(reached, -10 * np.log10(totals["power"]), np.nan)
        for kind in Status:
            if kind.reason and (count := (status == kind).sum()):
                warnings.append(f"receivers with no value ({kind.reason}): {count:,} of {len(status):,}")
        if faint := (mean_loss_db > (scene.max_loss_db or math.inf) - _NEAR_LIMIT_DB).sum():
            warnings.append(
                f"receivers within {_NEAR_LIMIT_DB:g} dB of the limit on loss, where dropped rays make "
                f"the loss read high: {faint:,}"
            )
        delays_s = (None, None) if self._delays_s is None else np.where(reached, self._delays_s, np.nan)
        return Trace(
            scene=scene,
            rx_m=rx_m,
            status=status,
            loss_db=loss_db,
            mean_loss_db=mean_loss_db,
            path_count=totals["count"].copy(),
            threshold_db=self._threshold_db,
            mean_excess_delay_s=delays_s[0],
            rms_delay_spread_s=delays_s[1],
            paths=self._all_paths(),
            tubes=tubes,
            warnings=tuple(dict.fromkeys(warnings)),
        )

    def _all_paths(self) -> tuple[Rays, ...] | None:
        if self._paths is None:
            return None
        empty = np.empty(0)
        none = Rays(
            self._scene.frequency_hz, empty, np.empty(0, np.complex128), empty, empty, empty, empty, (), ()
        )
        return tuple(self._paths.get(row, none) for row in range(len(self._totals)))


def _delay_figures(rays: Records, threshold_db: float) -> tuple[float, float]:
    powers = abs(rays["gain"]) ** 2
    counted = within(powers, threshold_db)
    delays_s = rays["length_m"][counted] / SPEED_OF_LIGHT_M_S
    return mean_delay(delays_s - delays_s[0], powers[counted]), rms_spread(delays_s, powers[counted])

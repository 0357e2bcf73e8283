"""Tracing to points and grids, on this machine or in tiles on a cluster, gathered into one result."""

import math
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sounder.batch.cluster import Cluster, connect
from sounder.batch.jobs import Fault, check_threads
from sounder.errors import InputError
from sounder.formats.footprints import Footprints
from sounder.formats.grids import MapGrid
from sounder.geo import Floats
from sounder.rays.forest import Limits
from sounder.rays.kernels.records import Indices, Records
from sounder.rays.results import Rays, Status, Trace
from sounder.rays.scene import HIGHEST_M, Scene
from sounder.rays.standing import Standing
from sounder.rays.tiles import Found, TileWork

MEMORY_BYTES = 4e9
_RECEIVER_BYTES = 250
# A worker's tile is strips this long from all over the map, since the work crowds round the transmitter.
_STRIP = 128
# Nearer to the limit than this, the rays that were dropped can add up to a visible share.
_NEAR_LIMIT_DB = 15.0
# Losing this share of the power is a step of half a decibel.
_STEPPING_SHARE = 0.1


def trace(
    scene: Scene,
    rx_m: ArrayLike,
    *,
    paths: bool = False,
    threshold_db: float | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    max_memory_bytes: float = MEMORY_BYTES,
    progress: Callable[[int, int], None] | None = None,
) -> Trace:
    """The field at each row of east, north and height in `rx_m`.

    `paths` keeps every ray. `threshold_db` asks for delay spreads, of the rays within that of the strongest.
    `progress` is called with the receivers done and their total. `scheduler` is the address of a Dask
    cluster to share them among. No result depends on it, on `threads` (default: every core), or on the
    other receivers.
    """
    rx_m = _checked(rx_m, scene)
    _check_room(len(rx_m), max_memory_bytes)
    if threshold_db is not None and not threshold_db > 0:
        raise InputError(
            f"a threshold of {threshold_db:g} dB keeps no ray; give dB below the peak, like 20dB"
        )
    check_threads(threads)
    standing = Standing(scene)
    status = np.full(len(rx_m), Status.NO_PATH, np.int8)
    status[np.linalg.norm(rx_m - scene.tx_m, axis=1) < scene.wavelength_m] = Status.TOO_CLOSE
    status[standing.inside(rx_m)] = Status.INSIDE_BUILDING
    groups = np.where(status == Status.NO_PATH, standing.groups(rx_m[:, 2]), -1)
    found, done = Found.nothing(len(rx_m)), int((groups < 0).sum())
    found.warnings = (*scene.footprints.warnings, *standing.warnings(rx_m[:, 2]))

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if progress:
            progress(done, len(rx_m))

    with nullcontext() if scheduler is None else connect(scheduler) as cluster:
        for group in np.unique(groups[groups >= 0]):
            [members] = np.nonzero(groups == group)
            highest_m = float(rx_m[members, 2].max())
            limits = Limits(scene.max_diffractions, highest_m, max_memory_bytes, None if cluster else threads)
            work = TileWork(scene, standing.kept(highest_m), limits, paths, threshold_db)
            for rows, tile in _tiles(work, rx_m, members, cluster, advance):
                found.take(rows, tile)
                work.check_listed(int(found.totals["count"].sum()))
            found.tubes += tile.tubes
    return _result(scene, rx_m, status, found, paths, threshold_db)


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


def _tiles(
    work: TileWork, rx_m: Floats, members: Indices, cluster: Cluster | None, advance: Callable[[int], None]
) -> Iterator[tuple[Indices, Found]]:
    if cluster is None:
        yield members, work(rx_m[members], advance)
        return
    worker = np.arange(len(members)) // _STRIP % cluster.workers
    tiles = [members[worker == each] for each in np.unique(worker)]
    for rows, tile in zip(tiles, cluster.run(work, [rx_m[rows] for rows in tiles]), strict=True):
        if isinstance(tile, Fault):
            raise InputError(tile.reason)
        advance(len(rows))
        yield rows, tile


def _result(
    scene: Scene, rx_m: Floats, status: Records, found: Found, paths: bool, threshold_db: float | None
) -> Trace:
    totals = found.totals
    status[totals["count"] > 0] = Status.REACHED
    # Among metal walls a few wavelengths apart, a finite sum of rays can exceed what was sent.
    status[np.maximum(totals["power"], abs(totals["field"])) > 1] = Status.TOO_CLOSE
    reached = status == Status.REACHED
    power = np.where(reached, totals["power"], np.nan)
    with np.errstate(divide="ignore"):
        loss_db = np.where(reached, -20 * np.log10(abs(totals["field"])), np.nan)
    delays_s = (None, None) if threshold_db is None else np.where(reached, found.delays_s.T, np.nan)
    empty = np.empty(0)
    none = Rays(scene.frequency_hz, empty, np.empty(0, np.complex128), empty, empty, empty, empty, (), ())
    result = Trace(
        scene=scene,
        rx_m=rx_m,
        status=status,
        loss_db=loss_db,
        mean_loss_db=-10 * np.log10(power),
        path_count=totals["count"].copy(),
        diffracted_share=totals["diffracted"] / power,
        threshold_db=threshold_db,
        mean_excess_delay_s=delays_s[0],
        rms_delay_spread_s=delays_s[1],
        paths=tuple(found.paths.get(row, none) for row in range(len(rx_m))) if paths else None,
        tubes=found.tubes,
        warnings=(),
    )
    return replace(result, warnings=tuple(dict.fromkeys((*found.warnings, *_doubts(result)))))


def _doubts(result: Trace) -> Iterator[str]:
    scene, status = result.scene, result.status
    for kind in Status:
        if kind.reason and (count := (status == kind).sum()):
            yield f"receivers with no value ({kind.reason}): {count:,} of {len(status):,}"
    # From here on, the two rays over flat ground together are weaker than the direct one alone.
    crossover_m = 4 * math.pi * scene.tx_m[2] * result.rx_m[:, 2] / scene.wavelength_m
    beyond = (np.hypot(*(result.rx_m - scene.tx_m)[:, :2].T) > crossover_m) & (status == Status.REACHED)
    if scene.ground is not None and beyond.any():
        yield (
            "receivers so far away that the ground's ray cancels its twin, where mean_loss_db can read low "
            f"by 3 dB or much more: {beyond.sum():,} of {len(status):,}"
        )
    if scene.footprints.shapes and not scene.max_diffractions:
        yield "with no diffraction, the loss steps at the edge of every shadow and reflection"
    if stepping := (result.diffracted_share > _STEPPING_SHARE).sum():
        yield (
            f"receivers with over {_STEPPING_SHARE:.0%} of their power in diffracted rays, where the loss "
            "can step by several dB at a shadow's edge or in line with a wall (see diffracted_share): "
            f"{stepping:,} of {len(status):,}"
        )
    if faint := (result.mean_loss_db > (scene.max_loss_db or math.inf) - _NEAR_LIMIT_DB).sum():
        yield (
            f"receivers within {_NEAR_LIMIT_DB:g} dB of the limit on loss, where dropped rays make "
            f"the loss read high: {faint:,}"
        )

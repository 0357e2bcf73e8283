"""Tracing to points and grids, on this machine or in tiles on a cluster, gathered into one result."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sounder.batch.cluster import Cluster, connect
from sounder.batch.jobs import Fault, check_threads
from sounder.errors import InputError
from sounder.formats.footprints.shapes import WIDEST_M
from sounder.formats.grids import MapGrid
from sounder.geo import Floats
from sounder.rays.doubts import doubts
from sounder.rays.forest import Limits
from sounder.rays.kernels.records import Indices, Records
from sounder.rays.results import Rays, ReceiverStatus, Trace
from sounder.rays.scene import HIGHEST_M, Scene
from sounder.rays.standing import Standing
from sounder.rays.tiles import Found, TileWork

MEMORY_BYTES = 4e9
_RECEIVER_BYTES = 250
# A worker's tile is strips this long from all over the map, since the work crowds round the transmitter.
_STRIP = 128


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
    other receivers. Work that needs more than `max_memory_bytes` is refused.
    """
    rx_m = _checked(rx_m, scene)
    _check_room(len(rx_m), max_memory_bytes)
    if threshold_db is not None and not threshold_db > 0:
        raise InputError(
            f"a threshold of {threshold_db:g} dB keeps no ray; give dB below the peak, like 20dB"
        )
    check_threads(threads)
    standing = Standing(scene)
    status = np.full(len(rx_m), ReceiverStatus.NO_PATH, np.int8)
    status[np.linalg.norm(rx_m - scene.tx_m, axis=1) < scene.wavelength_m] = ReceiverStatus.TOO_CLOSE
    status[standing.inside(rx_m)] = ReceiverStatus.INSIDE_BUILDING
    groups = np.where(status == ReceiverStatus.NO_PATH, standing.groups(rx_m[:, 2]), -1)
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
    paths: bool = False,
    threshold_db: float | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    max_memory_bytes: float = MEMORY_BYTES,
    progress: Callable[[int, int], None] | None = None,
) -> Trace:
    """`trace` at the middles of cells `step_m` square, `rx_height_m` above the ground.

    They cover `bounds_m`, which is west, south, east, north, or else the footprints.
    """
    if bounds_m is None and not scene.footprints.shapes:
        raise InputError(scene.about("there is no building to say what the grid covers; give --bounds"))
    frame = scene.footprints.frame
    grid = MapGrid.covering(scene.footprints.bounds_m if bounds_m is None else bounds_m, step_m, frame)
    if frame and bounds_m is not None and max(np.subtract(bounds_m[2:], bounds_m[:2])) < min(step_m, 1):
        raise InputError(
            "--bounds is in metres east and north, not in degrees; write it like -200,-200,200,200"
        )
    if frame and max(map(abs, grid.bounds_m)) > 2 * WIDEST_M:
        raise InputError(
            f"--bounds counts metres from {frame.lat:g},{frame.lon:g}, not in the file's own system; "
            "write it like -200,-200,200,200"
        )
    _check_room(grid.rows * grid.columns, max_memory_bytes)
    east_m, north_m = grid.centres_m()
    rx_m = np.column_stack([east_m.ravel(), north_m.ravel(), np.full(east_m.size, rx_height_m)])
    result = trace(
        scene,
        rx_m,
        paths=paths,
        threshold_db=threshold_db,
        threads=threads,
        scheduler=scheduler,
        max_memory_bytes=max_memory_bytes,
        progress=progress,
    )
    return replace(result, grid=grid)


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
    status[totals["count"] > 0] = ReceiverStatus.REACHED
    # Among metal walls a few wavelengths apart, a finite sum of rays can exceed what was sent.
    status[np.maximum(totals["power"], abs(totals["field"])) > 1] = ReceiverStatus.TOO_CLOSE
    reached = status == ReceiverStatus.REACHED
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
    warnings = (*found.warnings, *doubts(result, totals["deepest"] / power))
    return replace(result, warnings=tuple(dict.fromkeys(warnings)))

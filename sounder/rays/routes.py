"""The field along a route, averaged over stretches as a drive test averages it."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sounder.errors import InputError
from sounder.geo import Floats
from sounder.rays.results import ReceiverStatus
from sounder.rays.scene import Scene
from sounder.rays.tracing import MEMORY_BYTES, trace

# Standing waves repeat every half wavelength, so samples this close cannot beat with them.
_SPACING_WAVELENGTHS = 0.4
_FEWEST_SAMPLES, _MOST_SAMPLES = 50, 10_000_000
# A rest under this part of a stretch would show one fade as an average, so it joins the stretch before.
_SHORTEST_REST = 0.1


@dataclass(frozen=True)
class RouteAverage:
    """The mean of the coherent field's power over one stretch, as a loss. None if no ray reaches it.

    A sample that no ray reaches counts as no power. Those inside a building are `dropped`.
    """

    from_m: float
    to_m: float
    east_m: float
    north_m: float
    loss_db: float | None
    samples: int
    dropped: int


@dataclass(frozen=True)
class RouteAverages:
    """`stretches` in order along the route, each with `from_m`, `to_m`, its middle, and its `loss_db`."""

    stretches: tuple[RouteAverage, ...]
    warnings: tuple[str, ...]


def along(route_m: ArrayLike, step_m: float) -> Floats:
    """Points every `step_m` along the line through rows of east, north and height, from its start."""
    rows, reach_m = _measured(route_m, step_m)
    return _at(rows, reach_m, np.arange(math.floor(round(reach_m[-1] / step_m, 6)) + 1) * step_m)


def route_averages(
    scene: Scene,
    route_m: ArrayLike,
    *,
    average_m: float = 10.0,
    threads: int | None = None,
    scheduler: str | None = None,
    max_memory_bytes: float = MEMORY_BYTES,
    progress: Callable[[int, int], None] | None = None,
) -> RouteAverages:
    """The coherent field's mean power over each `average_m` of the line through `route_m`.

    Its rows are east, north and height. The other arguments are as in `trace`.
    """
    samples = max(
        math.ceil(min(average_m, 1e9) / (_SPACING_WAVELENGTHS * scene.wavelength_m)), _FEWEST_SAMPLES
    )
    rows, reach_m = _measured(route_m, average_m / samples)
    whole = max(math.ceil(reach_m[-1] / average_m - _SHORTEST_REST), 1)
    edges_m = np.append(np.arange(whole) * average_m, reach_m[-1])
    counts = np.maximum(np.ceil(np.diff(edges_m) / average_m * samples - 1e-6).astype(int), _FEWEST_SAMPLES)
    stretches = list(zip(edges_m[:-1].tolist(), edges_m[1:].tolist(), counts.tolist(), strict=True))
    places_m = [start + (np.arange(count) + 0.5) * (end - start) / count for start, end, count in stretches]
    rx_m = _at(rows, reach_m, np.concatenate(places_m))
    result = trace(
        scene,
        rx_m,
        threads=threads,
        scheduler=scheduler,
        max_memory_bytes=max_memory_bytes,
        progress=progress,
    )
    firsts = np.cumsum(counts) - counts
    powers = np.add.reduceat(np.nan_to_num(10 ** (-result.loss_db / 10)), firsts)
    usable = np.add.reduceat(
        np.isin(result.status, (ReceiverStatus.REACHED, ReceiverStatus.NO_PATH)).astype(int), firsts
    )
    middles_m = _at(rows, reach_m, (edges_m[:-1] + edges_m[1:]) / 2).tolist()
    averages = tuple(
        RouteAverage(
            start, end, east, north, -10 * math.log10(power / used) if power else None, used, count - used
        )
        for (start, end, count), (east, north, _), power, used in zip(
            stretches, middles_m, powers.tolist(), usable.tolist(), strict=True
        )
    )
    warnings = (re.sub("^receivers", "samples of the route", warning) for warning in result.warnings)
    return RouteAverages(averages, tuple(warnings))


def _measured(route_m: ArrayLike, step_m: float) -> tuple[Floats, Floats]:
    rows = np.array(route_m, dtype=np.float64, ndmin=2)
    reach_m = np.append(0, np.cumsum(np.hypot(*np.diff(rows[:, :2], axis=0).T)))
    if rows.shape[1] != 3 or not reach_m[-1] > 1e-3:
        raise InputError("a route needs two or more different places, each with east, north and height")
    if not step_m > 0:
        raise InputError("a step or a stretch along a route must be above zero; write it like 10m")
    if reach_m[-1] / step_m > _MOST_SAMPLES:
        raise InputError(
            f"the route is {reach_m[-1] / 1e3:,.1f} km long, and needs over {_MOST_SAMPLES:,} samples; "
            "split it, or take longer steps"
        )
    return rows, reach_m


def _at(rows: Floats, reach_m: Floats, places_m: Floats) -> Floats:
    return np.column_stack([np.interp(places_m, reach_m, column) for column in rows.T])

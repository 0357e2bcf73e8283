"""What the ground does to each path, from a map or from one given profile."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sounder.batch.jobs import cores
from sounder.formats.elevation.mosaic import Elevation
from sounder.formats.elevation.profiles import Profile
from sounder.geo import WGS84, Floats
from sounder.units import SPEED_OF_LIGHT_M_S

EARTH_RADIUS_M = 6371e3
STANDARD_RADIUS_M = EARTH_RADIUS_M * 4 / 3
LONGEST_VOID_M = 1000.0
_COARSEST_STEP_M = 1.01 * LONGEST_VOID_M
_PATHS_AT_ONCE = 8192


@dataclass(frozen=True, kw_only=True, eq=False)
class TerrainPaths:
    """One value for each path, NaN where the map does not cover it. Edges are v·√λ, in √m.

    `void_m` is the longest stretch with no heights, and `trees_m` the run through the canopy at both ends.
    """

    length_m: Floats
    tx_ground_m: Floats
    rx_ground_m: Floats
    main_edge: Floats
    tx_edge: Floats
    rx_edge: Floats
    bullington_edge: Floats
    smooth_edge: Floats
    tx_smooth_height_m: Floats
    rx_smooth_height_m: Floats
    trees_m: Floats
    void_m: Floats
    earth_radius_m: float
    warnings: tuple[str, ...] = ()

    @property
    def known(self) -> NDArray[np.bool_]:
        return np.isfinite(self.main_edge)

    @property
    def line_of_sight(self) -> NDArray[np.bool_]:
        """Whether the direct ray clears the bare ground. False where that is not `known`."""
        return self.main_edge < 0

    def fresnel_clearance(self, frequency_hz: ArrayLike) -> Floats:
        """The ray's least height over the ground in radii of the first Fresnel zone. From 0.6 it is clear."""
        return np.asarray(-self.main_edge * np.sqrt(np.asarray(frequency_hz) / SPEED_OF_LIGHT_M_S / 2))


def terrain_paths(
    ground: Elevation,
    tx: tuple[ArrayLike, ArrayLike],
    rx: tuple[ArrayLike, ArrayLike],
    *,
    tx_height_m: ArrayLike,
    rx_height_m: ArrayLike,
    earth_radius_m: float = STANDARD_RADIUS_M,
    tree_height_m: float = 0.0,
) -> TerrainPaths:
    """Follow each geodesic from `tx` to `rx` (latitudes, longitudes), with a point for each cell crossed."""
    from sounder.models.terrain import kernel  # numba is slow to import

    given = np.broadcast_arrays(*tx, *rx, tx_height_m, rx_height_m)
    ends = np.column_stack([np.ravel(values) for values in given]).astype(np.float64)
    length_m, summary = np.empty(len(ends)), np.full((len(ends), len(kernel.COLUMNS)), np.nan)

    def work(start: int) -> None:
        part = slice(start, start + _PATHS_AT_ONCE)
        tracks, length_m[part], steps = _tracks(ground, ends[part, :4])
        masts, room = np.ascontiguousarray(ends[part, 4:]), np.empty((3, steps.max() + 1))
        radius_m, trees_m = float(earth_radius_m), float(tree_height_m)
        kernel.survey(
            ground.heights_m, tracks, length_m[part], steps, masts, radius_m, trees_m, room, summary[part]
        )

    work(0)  # here, since each new thread has to build its own projection
    with ThreadPoolExecutor(min(cores(), 8)) as threads:
        list(threads.map(work, range(_PATHS_AT_ONCE, len(ends), _PATHS_AT_ONCE)))
    return _gathered(length_m, summary, earth_radius_m, ground.warnings)


def terrain_profile(ground: Elevation, tx: tuple[float, float], rx: tuple[float, float]) -> Profile:
    """The ground that `predict` sees between two places, with NaN in voids and off the map."""
    from sounder.models.terrain import kernel

    tracks, length_m, steps = _tracks(ground, np.array([[*tx, *rx]], dtype=np.float64))
    last = max(int(steps[0]), 1)
    distance_m, ground_m = np.linspace(0, length_m[0], last + 1), np.full(last + 1, np.nan)
    kernel.cut(ground.heights_m, tracks[0], length_m[0], last, distance_m, ground_m)
    return Profile(distance_m, ground_m)


def profile_paths(
    profile: Profile,
    *,
    tx_height_m: ArrayLike,
    rx_height_m: ArrayLike,
    earth_radius_m: float = STANDARD_RADIUS_M,
    tree_height_m: float = 0.0,
) -> TerrainPaths:
    """From one end of the profile to the other, once for each pair of heights."""
    from sounder.models.terrain import kernel

    masts = np.column_stack([np.ravel(m) for m in np.broadcast_arrays(tx_height_m, rx_height_m)]).astype(
        float
    )
    distance_m = np.array(profile.distance_m, dtype=np.float64) - profile.distance_m[0]
    ground_m, last = np.array(profile.ground_m, dtype=np.float64), len(distance_m) - 1
    summary = np.full((len(masts), len(kernel.COLUMNS)), kernel.bridge(distance_m, ground_m, last))
    radius_m, trees_m, room = float(earth_radius_m), float(tree_height_m), np.empty(last + 1)
    for pair, row in zip(masts, summary, strict=True):
        kernel.summarise(distance_m, ground_m, last, pair, radius_m, trees_m, room, row)
    return _gathered(np.full(len(masts), distance_m[-1]), summary, earth_radius_m, profile_warnings(profile))


def profile_warnings(profile: Profile) -> tuple[str, ...]:
    gap_m = float(np.diff(profile.distance_m).max())
    coarse = (
        f"the profile's points are up to {gap_m / 1e3:.3g} km apart, and neither a hill nor the earth's "
        "bulge is seen between them; add points"
    )
    return (*profile.warnings, coarse) if gap_m > _COARSEST_STEP_M else profile.warnings


def _tracks(ground: Elevation, ends: Floats) -> tuple[Floats, Floats, NDArray[np.int64]]:
    """The cells of each path's start, middle and end; its length; and its steps, none if off the map."""
    # Two rows at least, since pyproj takes an array of one for a scalar.
    tx_lat, tx_lon, lat, lon = np.ascontiguousarray(np.vstack([ends, ends[:1]]).T)
    bearing_deg, _, length_m = WGS84.inv(tx_lon, tx_lat, lon, lat)
    mid_lon, mid_lat, _ = WGS84.fwd(tx_lon, tx_lat, bearing_deg, length_m / 2)
    places = ((tx_lat, tx_lon), (mid_lat, mid_lon), (lat, lon))
    tracks = np.column_stack([axis for place in places for axis in ground.cells(*place)])[:-1]
    on_map = (np.abs(tracks) <= max(ground.heights_m.shape)).all(axis=1)
    tracks[~on_map] = -1
    crossed = np.hypot(tracks[:, 4] - tracks[:, 0], tracks[:, 5] - tracks[:, 1])
    steps = np.where(on_map, np.maximum(np.ceil(crossed), 2), 0).astype(np.int64)
    # A receiver at the foot of the mast still has a path.
    return tracks, np.maximum(length_m[:-1], 1e-3), steps


def _gathered(length_m: Floats, summary: Floats, radius_m: float, earlier: tuple[str, ...]) -> TerrainPaths:
    from sounder.models.terrain.kernel import COLUMNS

    void_m, warnings = summary[:, -1], list(earlier)
    for affected, words in (
        (np.isnan(void_m), "leave the elevation map, and have no result; add the missing tiles"),
        (
            void_m > LONGEST_VOID_M,
            "cross over 1 km with no heights, and have no result; use a void-filled map",
        ),
        ((void_m > 0) & (void_m <= LONGEST_VOID_M), "cross voids, bridged by lines that may miss a summit"),
    ):
        if affected.any():
            warnings.append(f"{affected.sum()} of {len(void_m)} paths {words}")
    summary[void_m > LONGEST_VOID_M, :-1] = np.nan
    columns = dict(zip(COLUMNS, np.ascontiguousarray(summary.T), strict=True))
    return TerrainPaths(length_m=length_m, earth_radius_m=radius_m, warnings=tuple(warnings), **columns)

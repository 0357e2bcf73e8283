"""Where the antennas are, and which distance and height each model is given."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sounder.errors import InputError
from sounder.formats.elevation.profiles import Profile
from sounder.geo import Floats, bearing_and_distance
from sounder.models.catalog import Choice
from sounder.models.obstacles import Obstacles, path_options
from sounder.models.terrain.maps import Terrain, load_terrain
from sounder.models.terrain.paths import TerrainPaths, profile_paths, terrain_paths

# Straight under the mast, a logarithm of the distance along the ground has no value.
_NEAREST_M = 0.01
_STEEP_WITHIN_M = 200.0  # beyond it, a 30 m mast adds under 0.1 dB in free space
Place = tuple[ArrayLike, ArrayLike]


@dataclass(frozen=True)
class Geometry:
    """`rise_m` is the receiver's antenna over the transmitter's."""

    ground_m: Floats
    direct_m: Floats
    rise_m: Floats | None = None
    bearing_deg: Floats | None = None
    terrain: TerrainPaths | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def over(
        cls, terrain: TerrainPaths, settings: dict[str, Any], bearing_deg: Floats | None = None
    ) -> "Geometry":
        rise_m = np.nan_to_num(terrain.rx_ground_m - terrain.tx_ground_m) + _level_rise_m(settings)
        return cls(
            terrain.length_m,
            np.hypot(terrain.length_m, rise_m),
            rise_m,
            bearing_deg,
            terrain,
            terrain.warnings,
        )

    def settings_for(self, choice: Choice, settings: dict[str, Any], obstacles: Obstacles) -> dict[str, Any]:
        distance_m = self.ground_m if choice.model.distance == "ground" else self.direct_m
        seen = settings | {"distance_m": np.maximum(distance_m, _NEAREST_M)}
        if obstacles.effective_height and self.terrain is not None:
            drop_m = np.fmax(self.terrain.tx_ground_m - self.terrain.rx_ground_m, 0)
            seen["tx_height_m"] = settings["tx_height_m"] + drop_m
        return seen


def between(
    tx: Place, rx: Place, terrain: Terrain | None, settings: dict[str, Any], obstacles: Obstacles
) -> Geometry:
    """From positions, over the terrain or over level ground."""
    ends = [np.atleast_1d(np.asarray(values, dtype=np.float64)) for values in (*tx, *rx)]
    if not all(
        v.size and np.all(np.abs(v) <= most) for v, most in zip(ends, (90, 360, 90, 360), strict=True)
    ):
        raise InputError("a position is missing or off the globe; give the latitude first, in degrees")
    sizes = {values.size for values in (*ends, *settings.values())} - {1}
    if len(sizes) > 1 or any(values.ndim > 1 for values in ends):
        raise InputError("positions and settings differ in length; give one value, or one for each point")
    bearing_deg, ground_m = bearing_and_distance(*ends)
    if terrain is None:
        rise_m = _level_rise_m(settings)
        return Geometry(
            ground_m, np.hypot(ground_m, rise_m), rise_m, bearing_deg, None, _unknown_rise(ground_m, settings)
        )
    options = path_options(obstacles, settings)
    tx, rx = (ends[0], ends[1]), (ends[2], ends[3])
    return Geometry.over(
        terrain_paths(load_terrain(terrain, tx, rx), tx, rx, **options), settings, bearing_deg
    )


def along(profile: Profile, settings: dict[str, Any], obstacles: Obstacles) -> Geometry:
    return Geometry.over(profile_paths(profile, **path_options(obstacles, settings)), settings)


def at_distances(choice: Choice, distances: dict[str, Floats], settings: dict[str, Any]) -> Geometry:
    """From one of `distance_m` (the model's own), `d2d_m` (along the ground) and `d3d_m` (direct)."""
    ((name, distance_m),) = distances.items()
    rise_m = _level_rise_m(settings)
    if name == "d2d_m" and choice.model.distance == "direct":
        return Geometry(
            distance_m, np.hypot(distance_m, rise_m), warnings=_unknown_rise(distance_m, settings)
        )
    if name == "d3d_m" and choice.model.distance == "ground":
        if np.any(distance_m <= np.abs(rise_m)):
            raise InputError("d3d_m must exceed the difference between the antennas' heights")
        return Geometry(np.sqrt(distance_m**2 - rise_m**2), distance_m)
    return Geometry(distance_m, distance_m)


def has_heights(settings: dict[str, Any]) -> bool:
    return {"tx_height_m", "rx_height_m"} <= settings.keys()


def _unknown_rise(ground_m: Floats, settings: dict[str, Any]) -> tuple[str, ...]:
    if has_heights(settings) or ground_m.min() > _STEEP_WITHIN_M:
        return ()
    return (
        "the distance along the ground stands for the direct one, which near a mast gives too little loss; "
        "give --tx-height and --rx-height",
    )


def _level_rise_m(settings: dict[str, Any]) -> Floats:
    return np.asarray(settings["rx_height_m"] - settings["tx_height_m"] if has_heights(settings) else 0.0)

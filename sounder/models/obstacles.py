"""The loss that hills and trees add to any model."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sounder.errors import InputError
from sounder.geo import Floats
from sounder.models.catalog import check_ranges, choose
from sounder.models.formulas.edges import VALID
from sounder.models.terrain.diffraction import diffraction_db, full_method_name
from sounder.models.terrain.paths import EARTH_RADIUS_M, TerrainPaths

# The end of Weissberger's range. Deeper in, the wave that passes over the trees is the stronger.
_DEEPEST_CANOPY_M = 400.0


@dataclass(frozen=True, kw_only=True)
class Obstacles:
    """`diffraction` is `METHOD[:VARIANT]` or `none`; over terrain it defaults to a single knife edge.

    `foliage_depth_m` lies on every path. `tree_height_m` is a canopy at both ends, whose depth follows from
    the terrain. With `effective_height` a model sees the mast raised by its ground's height over the
    receiver's. `k_factor` scales the earth's radius for refraction.
    """

    diffraction: str | None = None
    foliage_depth_m: float = 0.0
    tree_height_m: float = 0.0
    effective_height: bool = False
    k_factor: float = 4 / 3

    def __post_init__(self) -> None:
        if self.diffraction is not None:
            object.__setattr__(self, "diffraction", full_method_name(self.diffraction))
        if not (0 <= self.foliage_depth_m < math.inf and 0 <= self.tree_height_m <= 150):
            raise InputError("--foliage is a depth of 0m or more, and --trees a height from 0m to 150m")
        if not 0.1 <= self.k_factor <= 1e6:
            raise InputError(f"--k-factor is {self.k_factor:g}; give 0.1 to 1e6 (the standard is 1.333)")

    @property
    def needs_terrain(self) -> bool:
        return self.diffraction not in (None, "none") or self.tree_height_m > 0 or self.effective_height

    def settled(self, terrain: bool) -> "Obstacles":
        """With the method of diffraction named."""
        if self.needs_terrain and not terrain:
            raise InputError("diffraction, --trees and --effective-height need the ground; give --terrain")
        return replace(self, diffraction=self.diffraction or ("knife_edge" if terrain else "none"))


@dataclass(frozen=True)
class Excess:
    """None for a loss that was not asked for. NaN where the terrain is not known."""

    diffraction_db: Floats | None
    foliage_db: Floats | None
    warnings: tuple[str, ...]

    @property
    def total_db(self) -> Floats:
        return np.asarray(sum(part for part in (self.diffraction_db, self.foliage_db) if part is not None))


def path_options(obstacles: Obstacles, settings: dict[str, Any]) -> dict[str, Any]:
    """The keywords of `terrain_paths` and `profile_paths`."""
    if not {"frequency_hz", "tx_height_m", "rx_height_m"} <= settings.keys():
        raise InputError("terrain needs --frequency, --tx-height and --rx-height (above the ground)")
    return {
        "tx_height_m": settings["tx_height_m"],
        "rx_height_m": settings["rx_height_m"],
        "earth_radius_m": obstacles.k_factor * EARTH_RADIUS_M,
        "tree_height_m": obstacles.tree_height_m,
    }


def excess_loss(obstacles: Obstacles, paths: TerrainPaths | None, frequency_hz: Floats | None) -> Excess:
    leafy = obstacles.foliage_depth_m > 0 or obstacles.tree_height_m > 0
    if frequency_hz is None:
        if leafy:
            raise InputError("foliage needs --frequency")
        return Excess(None, None, ())
    hills_db, leaves_db, warnings = None, None, []
    if paths is not None:
        hills_db = diffraction_db(obstacles.diffraction or "none", paths, frequency_hz)
        doubts = check_ranges(VALID, {"frequency_hz": frequency_hz}, "its range")[1]
        warnings += [f"diffraction: {doubt}" for doubt in doubts]
    if leafy:
        canopy_m = np.zeros(()) if paths is None else paths.trees_m
        if deep := int(np.sum(canopy_m > _DEEPEST_CANOPY_M)):
            warnings.append(f"{deep} paths run over 400 m through the canopy; only 400 m counts")
        depth_m = obstacles.foliage_depth_m + np.minimum(np.nan_to_num(canopy_m), _DEEPEST_CANOPY_M)
        leaves = choose("weissberger").evaluate(
            {"frequency_hz": frequency_hz, "depth_m": np.asarray(depth_m)}
        )
        leaves_db = np.where(np.isnan(canopy_m), np.nan, leaves.loss_db)
        warnings += leaves.warnings
    return Excess(hills_db, leaves_db, tuple(warnings))

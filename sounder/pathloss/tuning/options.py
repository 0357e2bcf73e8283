"""What to compare, over what ground, and how to tune it."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sounder.errors import InputError
from sounder.models import Obstacles
from sounder.models.terrain.maps import Terrain

METHODS = ("constant", "band", "slope", "published")


@dataclass(frozen=True, kw_only=True)
class CompareOptions:
    """`models` are `MODEL`, `MODEL:VARIANT` or `all`; by default, those that suit the measurements.

    Every method of tuning is tried, and `tune` names the one that is reported first and saved. `band_m` is by
    default a round width that gives up to 8 bands. `buildings` adds ray tracing among those footprints,
    and `tracing` holds fields of its scene, such as `tx_on_roof`. `settings`, `terrain` and `obstacles` are
    as for `predict`; a setting reaches every model that takes its name.
    """

    models: tuple[str, ...] = ()
    settings: Mapping[str, float] = field(default_factory=dict)
    tune: str = "slope"
    band_m: float | None = None
    terrain: Terrain | None = None
    obstacles: Obstacles = field(default_factory=Obstacles)
    buildings: str | os.PathLike[str] | None = None
    tracing: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if isinstance(self.models, str):
            object.__setattr__(self, "models", (self.models,))
        if self.tracing and self.buildings is None:
            raise InputError("--on-roof and the limits on rays are for tracing; give --buildings")
        if self.tune not in METHODS:
            raise InputError(f"--tune: {self.tune[:60]!r} is not a method; use one of {', '.join(METHODS)}")
        if self.band_m is not None and not 0 < self.band_m < math.inf:
            raise InputError("--band must be above zero; write it like 5km")

"""Distance and loss from levels, by the link budget and antenna patterns that `fit` uses."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sounder.errors import InputError
from sounder.geo import Floats
from sounder.pathloss import LoadOptions
from sounder.pathloss.geometry import without_patterns
from sounder.pathloss.sources.recorded_link import recorded_link
from sounder.pathloss.sources.recorded_points import POINT_LABEL, points_of
from sounder.store.records import Point
from sounder.store.setup import Setup
from sounder.views.live.levels import Level

_STATED = ("x_m", "y_m", "floor", "height_m", "distance_m")


def losses(
    setup: Setup, levels: Sequence[Level], lat: ArrayLike, lon: ArrayLike, point: Point | None = None
) -> tuple[Floats, Floats]:
    """Metres and decibels for each level, NaN where they cannot be had."""
    corrected_db = [level.level_db + np.nan_to_num(level.correction_db) for level in levels]
    stated = {name: getattr(point, name) for name in _STATED} if point else {}
    samples = pd.DataFrame(
        {
            "level_dbm": corrected_db,
            "lat": lat,
            "lon": lon,
            "tx_power_dbm": setup.tx_power_dbm,
            POINT_LABEL: "",
        }
        | stated
    )
    distance_m = loss_db = np.full(len(levels), np.nan)
    # The transmitter may have no position, or a directional antenna no direction.
    with suppress(InputError):
        points = points_of(
            samples, setup, recorded_link(setup, levels[0].frequency_hz), LoadOptions(), Path()
        )
        distance_m = points.distance_m
        loss_db = without_patterns(points).loss_db
    return distance_m, loss_db

"""What path-loss analysis makes of each row: its distance and loss, or why it does not count."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sounder.pathloss import LoadOptions, Measurements
from sounder.pathloss.measurements import NOT_CHOSEN
from sounder.pathloss.sources.filters import FILTERED
from sounder.pathloss.sources.readings import Readings

UNWANTED = "unwanted"
_ARRAYS = (
    "time_s", "lat", "lon", "distance_m", "level_dbm", "loss_db", "frequency_hz", "speed_mps", "floors",
    "antenna_db", "tx_power_dbm", "tx_lat", "tx_lon", "tx_height_m", "rx_height_m", "tx_ground_m",
    "rx_ground_m",
)  # fmt: skip
# Every name that analysis may give a column.
OUR_COLUMNS = {
    *_ARRAYS, "line", "time_utc", "relative_loss_db", "relative_level_db", "at_floor", "dropped", UNWANTED,
}  # fmt: skip


def is_plain(options: LoadOptions) -> bool:
    """Whether nothing is asked of the link. Rows with no loss are then still what the user wants."""
    bare = replace(options, table=LoadOptions().table, by=(), local_mean=None, time_offset_s=None)
    return bare == LoadOptions()


def point_frame(points: Measurements) -> pd.DataFrame:
    frame = pd.DataFrame({name: getattr(points, name) for name in _ARRAYS} | {"at_floor": points.at_floor})
    return frame.rename(columns={"loss_db": "relative_loss_db"} if points.relative else {})


def judged(readings: Readings, options: LoadOptions) -> pd.DataFrame:
    """Every row with its reason for being `dropped`.

    `UNWANTED` marks the rows that the user's own filters exclude.
    """
    frame, faults = point_frame(readings.points), readings.all_faults()
    reasons = np.full(len(frame), "", object)
    for reason, faulty in reversed(faults.items()):
        reasons[faulty] = reason
    # A campaign has a top speed of its own, which is no filter of the user's.
    asked = {NOT_CHOSEN, *FILTERED} - ({"too fast"} if options.filters.max_speed_mps is None else set())
    masks = [mask for reason, mask in faults.items() if reason in asked]
    frame["dropped"], frame[UNWANTED] = reasons, np.any([np.zeros(len(frame), bool), *masks], axis=0)
    return frame


def named_warnings(groups: Sequence[Measurements]) -> list[str]:
    """Each with its group's name, unless it holds for all. A count is always of one group."""
    common = set.intersection(*(set(points.warnings) for points in groups))
    return [
        text if len(groups) == 1 or (text in common and not text[0].isdigit()) else f"{points.name}: {text}"
        for points in groups
        for text in points.warnings
    ]

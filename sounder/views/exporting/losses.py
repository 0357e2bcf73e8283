"""What path-loss analysis makes of each row: its distance and loss, or why it does not count."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from sounder.pathloss import Filters, LoadOptions, Measurements
from sounder.pathloss.measurements import NOT_CHOSEN
from sounder.pathloss.sources.filters import FILTERED
from sounder.pathloss.sources.readings import Readings

UNWANTED = "unwanted"
_ARRAYS = (
    "time_s", "lat", "lon", "distance_m", "level_dbm", "loss_db", "frequency_hz", "speed_mps", "floors",
    "antenna_db", "tx_lat", "tx_lon", "tx_height_m", "rx_height_m", "tx_ground_m", "rx_ground_m",
)  # fmt: skip


def point_frame(points: Measurements) -> pd.DataFrame:
    frame = pd.DataFrame({name: getattr(points, name) for name in _ARRAYS} | {"at_floor": points.at_floor})
    return frame.rename(columns={"loss_db": "relative_loss_db"} if points.relative else {})


def judged(readings: Readings, options: LoadOptions) -> tuple[pd.DataFrame, Measurements]:
    """Every row with its reason for being `dropped`, and the points that count.

    `UNWANTED` marks the rows that the user's own filters exclude.
    """
    frame, kept = point_frame(readings.points), readings.sifted()
    reasons = np.full(len(frame), "", object)
    for reason, faulty in reversed(list(readings.faults.items())):
        reasons[faulty] = reason
    # Sifting finds more faults than the readings list, so it is asked about the rest by their places.
    numbered = replace(readings.points, line=np.arange(len(frame), dtype=float))
    passed = Readings(numbered, readings.faults).sifted().line
    impossible = (reasons == "") & ~np.isin(np.arange(len(frame)), passed)
    distance_m = readings.points.distance_m
    placed = np.isfinite(distance_m) & (distance_m > 0)
    reasons[impossible] = np.where(placed, "impossible loss", "impossible distance")[impossible]
    asked = {NOT_CHOSEN} | (set(FILTERED) if options.filters != Filters() else set())
    masks = [mask for reason, mask in readings.faults.items() if reason in asked]
    frame["dropped"], frame[UNWANTED] = reasons, np.any([np.zeros(len(frame), bool), *masks], axis=0)
    return frame, kept


def transmitter_of(groups: Iterable[Measurements]) -> tuple[float, float] | None:
    """The position, if all have the same."""
    places = {(points.link.tx_lat, points.link.tx_lon) for points in groups}
    lat, lon = places.pop() if len(places) == 1 else (None, None)
    return None if lat is None or lon is None else (lat, lon)

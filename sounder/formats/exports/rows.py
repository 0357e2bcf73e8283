"""What every writer takes, and the conversions that they share."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

_CHUNK_ROWS = 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Rows:
    """Each call of `pieces` gives all the rows anew, in frames that have these `columns`.

    Of the `count` rows, `placed` have a position. `conditions` are JSON values that hold for every row, and
    `transmitter` is a latitude and a longitude.
    """

    name: str
    pieces: Callable[[], Iterator[pd.DataFrame]]
    columns: tuple[str, ...]
    count: int
    placed: int
    conditions: Mapping[str, Any]
    transmitter: tuple[float, float] | None
    warnings: tuple[str, ...]

    @property
    def about(self) -> dict[str, Any]:
        return {**self.conditions, "warnings": self.warnings}

    def whole(self) -> pd.DataFrame:
        return pd.concat(self.pieces(), ignore_index=True)


def is_text(column: pd.Series) -> bool:
    return column.dtype.kind not in "biufM"


def has_position(frame: pd.DataFrame) -> pd.Series:
    return frame.reindex(columns=["lat", "lon"]).notna().all(axis="columns")


def for_a_map(frame: pd.DataFrame) -> pd.DataFrame:
    """Some loggers count longitude to 360, which neither GeoJSON nor KML allows."""
    return frame.assign(lon=frame["lon"].where(frame["lon"] <= 180, frame["lon"] - 360))


def plain_rows(frame: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """Each row as numbers, flags and text, with None for what is not known and times in ISO 8601."""
    for start in range(0, len(frame), _CHUNK_ROWS):
        chunk = frame.iloc[start : start + _CHUNK_ROWS]
        yield from zip(*(_plain(column) for _, column in chunk.items()), strict=True)


def _plain(column: pd.Series) -> list[Any]:
    known = column.notna().to_numpy()
    if column.dtype.kind == "M":
        times = column.dt.tz_localize(None).to_numpy()
        values = np.datetime_as_string(times, unit="us", timezone="UTC").astype(object)
    elif column.dtype.kind == "f":
        known = np.isfinite(column.to_numpy())
        # By way of text, a single's -71.3 does not become -71.30000305175781.
        numbers = column.to_numpy().astype(str).astype(float) if column.dtype == np.float32 else column
        values = np.asarray(numbers).astype(object)
    else:
        values = column.to_numpy(object)
    return list(np.where(known, values, np.array(None)).tolist())

"""From pieces of analysed rows to an export's columns, conditions and warnings."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sounder.errors import InputError
from sounder.formats.exports.rows import Rows, has_position, is_text
from sounder.pathloss import Link
from sounder.views.exporting.losses import UNWANTED

_FIRST = (
    "group", "line", "time_utc", "lat", "lon", "distance_m", "level_dbm", "relative_level_db", "loss_db",
    "relative_loss_db",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Piece:
    """Consecutive rows, and the `links` that their losses rest on.

    `dropped` counts, by reason, the readings that no warning tells of yet, since pieces must be added up.
    """

    frame: pd.DataFrame
    warnings: Sequence[str] = ()
    links: Sequence[Link] = ()
    dropped: Mapping[str, int] = field(default_factory=dict)


def assemble(read: Callable[[], Iterable[Piece]], name: str, conditions: Mapping[str, Any]) -> Rows:
    """Reads the pieces once to learn what holds for all. If there are several, none is kept in memory."""
    simulated, tally = bool(conditions.get("simulated")), _Tally()
    for piece in read():
        frame = _tidied(piece.frame, simulated)
        tally.add(piece, frame)
    if not tally.rows and tally.filtered:
        raise InputError(f"{conditions['source']}: no row passes the filters; loosen them")
    link = _agreed(tally.links)
    transmitter = (link["tx_lat"], link["tx_lon"]) if {"tx_lat", "tx_lon"} <= link.keys() else None
    # With both ends' positions, a table's reader would work its distances out anew.
    names = [each for each in tally.columns if not (transmitter and each in ("tx_lat", "tx_lon"))]
    columns = list(dict.fromkeys([*(each for each in _FIRST if each in names), *names]))
    alone = [frame] if tally.pieces == 1 else []

    def pieces() -> Iterator[pd.DataFrame]:
        for each in alone or (_tidied(piece.frame, simulated) for piece in read()):
            yield each.reindex(columns=columns)

    return Rows(
        name=name,
        pieces=pieces,
        columns=tuple(columns),
        count=tally.rows,
        placed=tally.placed,
        conditions={**conditions, "link": link} if link else conditions,
        transmitter=transmitter,
        warnings=tally.all_warnings(),
    )


@dataclass
class _Tally:
    pieces: int = 0
    rows: int = 0
    filtered: int = 0
    placed: int = 0
    at_floor: int = 0
    columns: dict[str, None] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)

    def add(self, piece: Piece, tidied: pd.DataFrame) -> None:
        self.pieces += 1
        self.rows += len(tidied)
        self.filtered += len(piece.frame) - len(tidied)
        self.placed += int(has_position(tidied).sum())
        self.at_floor += int(tidied["at_floor"].sum()) if "at_floor" in tidied else 0
        self.columns |= dict.fromkeys(tidied.columns)
        self.links += piece.links
        self.dropped.update(piece.dropped)
        self.warnings += piece.warnings

    def all_warnings(self) -> tuple[str, ...]:
        dropped = (f"{count} dropped, {reason}" for reason, count in self.dropped.items())
        bounds = f"{self.at_floor} rows are marked at_floor: their loss is a bound, and no measurement"
        return (*dict.fromkeys(self.warnings), *dropped, *[bounds] * bool(self.at_floor))


def _agreed(links: Sequence[Link]) -> dict[str, float]:
    """The numbers that all the links have in common."""
    first = vars(links[0]) if links else {}
    return {
        name: float(value)
        for name, value in first.items()
        if isinstance(value, int | float) and all(getattr(link, name) == value for link in links)
    }


def _tidied(frame: pd.DataFrame, simulated: bool) -> pd.DataFrame:
    frame = frame[~frame[UNWANTED]].drop(columns=UNWANTED) if UNWANTED in frame else frame.copy(deep=False)
    if "dropped" in frame:
        for name in frame.columns.intersection(["loss_db", "relative_loss_db"]):
            frame[name] = frame[name].mask(frame["dropped"] != "")
    if "time_s" in frame:
        frame["time_s"] = _times(frame["time_s"])
        frame = frame.rename(columns={"time_s": "time_utc"})
    if simulated:
        frame["simulated"] = True
    for name in [name for name, column in frame.items() if is_text(column)]:
        frame[name] = _one_type(frame[name])
    if "line_of_sight" in frame and not is_text(frame["line_of_sight"]):
        frame["line_of_sight"] = frame["line_of_sight"].astype(float)
    return frame


def _times(utc_s: pd.Series) -> pd.Series:
    """To the microsecond, which is all that a float holds of today's date."""
    microseconds = np.round(utc_s.to_numpy(float) * 1e6)
    known = np.isfinite(microseconds)
    times = np.where(known, microseconds, 0).astype(np.int64).astype("datetime64[us]")
    return pd.Series(times, index=utc_s.index).where(known).dt.tz_localize("UTC")


def _one_type(column: pd.Series) -> pd.Series:
    """Labels come from JSON, so one column may mix flags, numbers and text."""
    kind = pd.api.types.infer_dtype(column, skipna=True)
    if kind in ("boolean", "integer", "floating", "mixed-integer-float"):
        return column.astype(float)
    return column.astype(object).where(column.notna(), "").astype(str)

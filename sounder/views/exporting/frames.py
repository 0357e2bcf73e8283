"""From a file of either kind to tidy rows."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from sounder.errors import InputError
from sounder.formats.exports.rows import Rows, is_text
from sounder.pathloss import LoadOptions, load_measurements
from sounder.store import is_recording, open_recording
from sounder.views.exporting.losses import UNWANTED, point_frame, transmitter_of
from sounder.views.exporting.recorded import checked_purpose, conditions_of, reading_rows, record_rows
from sounder.views.exporting.tabled import table_rows

_FIRST = ("group", "line", "time_utc", "lat", "lon", "distance_m", "level_dbm", "loss_db", "relative_loss_db")


def read_frame(
    path: str | os.PathLike[str],
    options: LoadOptions | None = None,
    *,
    purpose: str = "measurement",
    records: str | None = None,
    threshold_db: float = 20.0,
) -> pd.DataFrame:
    """The rows that `export` writes. `attrs` holds their conditions and `warnings`."""
    rows = read_rows(Path(path), options or LoadOptions(), purpose, records, threshold_db)
    rows.frame.attrs = {**rows.conditions, "warnings": rows.warnings}
    return rows.frame


def is_plain(options: LoadOptions) -> bool:
    """Whether the options say no more than how to read a table."""
    return (
        replace(options, table=LoadOptions().table, by=(), local_mean=None, time_offset_s=None)
        == LoadOptions()
    )


def read_rows(
    path: Path, options: LoadOptions, purpose: str, records: str | None, threshold_db: float
) -> Rows:
    recorded, plain = is_recording(path), is_plain(options)
    if (records or purpose != "measurement") and (options.local_mean or not recorded):
        raise InputError("--records and --purpose are for a recording, without --local-mean")
    if records and (purpose != "measurement" or not plain):
        raise InputError("--records gives them as they were recorded, and takes no purpose, link or filter")
    if options.local_mean:
        rows = _local_means(path, options, recorded)
    elif recorded:
        with open_recording(path) as recording:
            if records:
                rows = record_rows(recording, records)
            else:
                rows = reading_rows(recording, options, checked_purpose(purpose), threshold_db, plain)
    else:
        rows = table_rows(path, options, plain)
    if "relative_loss_db" in rows.frame and recorded and _has_no_scale(path):
        rows = replace(rows, frame=rows.frame.rename(columns={"level_dbm": "relative_level_db"}))
    return _tidied(rows)


def _has_no_scale(path: Path) -> bool:
    """Whether its levels come from captures in a unit, such as a scope's volts, with no value in dBm."""
    with open_recording(path) as recording:
        offsets_db = recording.column("captures", "power_offset_db")
        return not recording.counts["sweeps"] and bool(np.isnan(offsets_db).any())


def _local_means(path: Path, options: LoadOptions, recorded: bool) -> Rows:
    conditions = {"source": path.name}
    if recorded:
        with open_recording(path) as recording:
            conditions = conditions_of(recording)
            # A mean must not straddle two areas, or it could carry neither label.
            if "area" in recording.column("marks", "kind") and "area" not in options.by:
                options = replace(options, by=(*options.by, "area"))
    groups, frames = load_measurements(path, options), []
    for points in groups:
        frame = point_frame(points).assign(group=points.name)
        for name, values in points.labels.items():
            frame[f"label_{name}" if name in frame else name] = values
        frames.append(frame)
    frame = pd.concat(frames, ignore_index=True).dropna(axis="columns", how="all")
    warnings = tuple(text for points in groups for text in points.warnings)
    return Rows(frame, path.stem, conditions, transmitter_of(groups), warnings)


def _tidied(rows: Rows) -> Rows:
    frame, warnings = rows.frame, list(rows.warnings)
    if UNWANTED in frame:
        frame = frame[~frame[UNWANTED]].drop(columns=UNWANTED).reset_index(drop=True)
        if frame.empty:
            raise InputError(f"{rows.conditions['source']}: no row passes the filters; loosen them")
    if rows.transmitter:
        # With both ends' positions, a table's reader would work its distances out anew.
        frame = frame.drop(columns=["tx_lat", "tx_lon"], errors="ignore")
    if "dropped" in frame:
        dropped = frame["dropped"] != ""
        for name in frame.columns.intersection(["loss_db", "relative_loss_db"]):
            frame[name] = frame[name].mask(dropped)
    if "at_floor" in frame and (count := int(frame["at_floor"].sum())):
        warnings.append(f"{count} rows are marked at_floor: their loss is a bound, and no measurement")
    if "time_s" in frame:
        frame["time_s"] = _times(frame["time_s"])
        frame = frame.rename(columns={"time_s": "time_utc"})
    if rows.conditions.get("simulated"):
        frame["simulated"] = True
    for name in [name for name, column in frame.items() if is_text(column)]:
        frame[name] = _one_type(frame[name])
    if "line_of_sight" in frame and not is_text(frame["line_of_sight"]):
        frame["line_of_sight"] = frame["line_of_sight"].astype(float)
    first = [name for name in _FIRST if name in frame]
    frame = frame[[*first, *frame.columns.difference(first, sort=False)]]
    place = {"tx_lat": rows.transmitter[0], "tx_lon": rows.transmitter[1]} if rows.transmitter else {}
    return replace(
        rows, frame=frame, conditions={**rows.conditions, **place}, warnings=tuple(dict.fromkeys(warnings))
    )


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

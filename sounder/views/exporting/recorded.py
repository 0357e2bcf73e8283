"""A recording's rows: one for each level sample, each capture, or each record of a kind."""

import json
from collections import Counter
from collections.abc import Callable, Container, Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, cast, get_args

import numpy as np
import pandas as pd

from sounder.errors import InputError
from sounder.pathloss import LoadOptions
from sounder.pathloss.measurements import NOT_CHOSEN
from sounder.pathloss.sources.from_recording import recording_sources
from sounder.pathloss.sources.pieces import cut
from sounder.store import Recording, open_recording
from sounder.store.reader import StoredCapture
from sounder.store.records import Point, Purpose
from sounder.views.exporting.assembly import Piece
from sounder.views.exporting.losses import OUR_COLUMNS, is_plain, judged

THRESHOLD_DB = 20.0  # that of `delay_profiles`, which is slow to import

_PROFILE = (
    "valid", "reason", "threshold_db", "dynamic_range_db", "mean_excess_delay_s", "rms_delay_spread_s",
    "paths_rms_delay_spread_s", "max_excess_delay_s", "k_factor_db", "carrier_offset_hz",
)  # fmt: skip
_POINT = ("x_m", "y_m", "floor", "height_m", "distance_m", "line_of_sight")
_RECORDED = {
    "lat",
    "lon",
    "level_dbm",
    "frequency_hz",
    "speed_mps",
    "distance_m",
    "tx_power_dbm",
    "tx_lat",
    "tx_lon",
}
# A recording has a column of such a name only if a point has such a label.
_NOT_RECORDED = {*OUR_COLUMNS, "simulated"} - _RECORDED


def checked_purpose(purpose: str) -> Purpose:
    if purpose not in get_args(Purpose):
        raise InputError(f"--purpose: {purpose!r} is not known; use one of {', '.join(get_args(Purpose))}")
    return cast(Purpose, purpose)


def conditions_of(recording: Recording) -> dict[str, Any]:
    setup = recording.setup
    ends = {"transmitter": asdict(setup.transmitter), "receiver": asdict(setup.receiver)}
    return {
        "source": recording.path.name,
        "campaign": setup.name,
        "simulated": any(run.setup.simulated for run in recording.runs),
        "tx_power_dbm": setup.tx_power_dbm,
        **{end: known(site | {"pattern_text": None}) for end, site in ends.items()},
    }


def known(values: dict[str, Any]) -> dict[str, Any]:
    """Without None, NaN and blanks."""
    return {name: value for name, value in values.items() if value not in (None, "") and value == value}


def record_piece(recording: Recording, table: str) -> Piece:
    return Piece(recording.table(table).rename(columns={"utc_s": "time_s"}), recording.warnings)


def piece_reader(
    recording: Recording, options: LoadOptions, purpose: Purpose, threshold_db: float
) -> Callable[[], Iterator[Piece]]:
    """It gives the same readings at each call, even of a recording that is still growing."""
    if purpose != "measurement" and not is_plain(options):
        raise InputError(f"--purpose {purpose} takes no link or filter; those are for measurements")
    slices = cut(recording, options) if purpose == "measurement" else []
    slices = slices or [slice(0, recording.counts["sweeps"])]

    def read() -> Iterator[Piece]:
        with open_recording(recording.path) as reopened:
            for sweeps in slices:
                yield _readings(reopened, sweeps, options, purpose, threshold_db)

    return read


def as_analysed(frame: pd.DataFrame, recording: Recording, options: LoadOptions) -> pd.DataFrame:
    """With times on the clock of the user's track, and no level called dBm that is not."""
    if options.time_offset_s and (options.track or options.tx_track):
        frame = frame.assign(time_s=frame["time_s"] - options.time_offset_s)
    # A scope's volts, for one, have no value in dBm.
    unscaled = (
        not recording.counts["sweeps"] and np.isnan(recording.column("captures", "power_offset_db")).any()
    )
    if unscaled and "relative_loss_db" in frame:
        return frame.rename(columns={"level_dbm": "relative_level_db"})
    return frame


def _readings(
    recording: Recording, sweeps: slice, options: LoadOptions, purpose: Purpose, threshold_db: float
) -> Piece:
    frame, warnings = recording.levels(purpose=purpose, sweeps=sweeps), list(recording.warnings)
    if frame.empty:
        frame = pd.DataFrame(map(_capture_row, recording.captures(purpose=purpose)))
        if frame.empty:
            raise InputError(
                f"{recording.path} holds no {purpose} readings; `sounder info` shows what it has"
            )
        if purpose == "measurement":
            warnings += _add_profiles(frame, recording, threshold_db)
    frame = frame.rename(columns={"utc_s": "time_s", **{name: f"label_{name}" for name in _NOT_RECORDED}})
    if purpose != "measurement":
        return Piece(frame, warnings)
    try:
        piece = _with_losses(frame, recording.path, sweeps, options)
    except InputError as error:
        if options.by or not is_plain(options):
            raise
        return Piece(frame, [*warnings, f"distances and losses are left out: {error}"])
    return replace(
        piece, frame=as_analysed(piece.frame, recording, options), warnings=[*warnings, *piece.warnings]
    )


def _capture_row(capture: StoredCapture) -> dict[str, Any]:
    header, point = capture.header, capture.point
    row = {name: getattr(capture, name) for name in ("utc_s", "lat", "lon", "run", "sample_count", "area")}
    row |= {"capture": capture.index, "point": header.point}
    for name in ("frequency_hz", "sample_rate_hz", "power_offset_db", "overload"):
        row[name] = getattr(header, name)
    if point:
        if np.isnan(capture.lat):
            row |= {"lat": point.lat, "lon": point.lon}
        row |= _point_cells(point, {*row, *_PROFILE, *_RECORDED})
    return row


def _point_cells(point: Point, taken: Container[str]) -> dict[str, Any]:
    cells = {name: getattr(point, name) for name in _POINT}
    for name, value in point.labels.items():
        plain = json.dumps(value) if isinstance(value, list | dict) else value
        cells[f"label_{name}" if name in taken or name in _POINT else name] = plain
    return cells


def with_point_labels(means: pd.DataFrame, recording: Recording) -> pd.DataFrame:
    """Local means, each with the place and the labels of its named point, if it has one."""
    taken = {*OUR_COLUMNS, "group", "point", "area", "simulated"}
    starts = (point for point in recording.records(Point) if point.action == "start")
    cells = {point.name: _point_cells(point, taken) for point in starts}
    more = pd.DataFrame([cells.get(name, {}) for name in means["point"]], index=means.index)
    return means.join(more.drop(columns=means.columns, errors="ignore").dropna(axis="columns", how="all"))


def _add_profiles(frame: pd.DataFrame, recording: Recording, threshold_db: float) -> tuple[str, ...]:
    from sounder.wideband import delay_profiles  # slow to import

    try:
        found = delay_profiles(recording.path, threshold_db=threshold_db)
    except InputError as error:
        return (f"delay statistics are left out: {error}",)
    profiles = {profile.capture: profile for profile in found.profiles}
    for name in _PROFILE:
        values = [getattr(profiles[index], name) if index in profiles else None for index in frame["capture"]]
        frame[name] = values if name in ("valid", "reason") else np.array(values, float)
    return found.warnings


def _with_losses(frame: pd.DataFrame, path: Path, sweeps: slice, options: LoadOptions) -> Piece:
    sources = list(recording_sources(path, options, sweeps=sweeps))
    parts = [part.with_filters(options.filters, path.name) for source in sources for part in source.parts]
    found = pd.concat([judged(part, options) for part in parts], ignore_index=True)
    # Analysis sorts the same readings by frequency and link; their times and levels pair them again.
    keys = ["level_dbm", "time_s"] if "level_dbm" in frame else ["time_s"]
    ours, theirs = (np.lexsort([each[key].to_numpy(float) for key in keys]) for each in (frame, found))
    if not np.array_equal(frame["time_s"].to_numpy()[ours], found["time_s"].to_numpy()[theirs], True):
        raise InputError(f"{path} changed while it was read; export it when its run has ended")
    found = found.iloc[theirs[np.argsort(ours)]].reset_index(drop=True)
    as_recorded = {"time_s", "frequency_hz", "level_dbm", *(["speed_mps"] if options.track is None else [])}
    if options.track is not None:
        # These tell of the recording's own fixes, which the track replaces.
        frame = frame.drop(columns=["altitude_m", "fix_quality", "accuracy_m"], errors="ignore")
    for name, column in found.items():
        if (name not in frame and column.notna().any()) or (name in frame and name not in as_recorded):
            frame[name] = column
    dropped = Counter(found["dropped"][~found["dropped"].isin(["", NOT_CHOSEN])])
    warnings = [text for source in sources for text in source.warnings]
    warnings += (text for part in parts for text in part.points.warnings)
    return Piece(frame, warnings, [part.points.link for part in parts], dropped)

"""A recording's rows: one for each level sample, each capture, or each record of a kind."""

import json
from dataclasses import asdict
from typing import Any, cast, get_args

import numpy as np
import pandas as pd

from sounder.errors import InputError
from sounder.formats.exports.rows import Rows
from sounder.pathloss import LoadOptions
from sounder.pathloss.sources.from_recording import recording_sources
from sounder.store import Recording
from sounder.store.reader import StoredCapture
from sounder.store.records import Purpose
from sounder.views.exporting.losses import judged, transmitter_of

_PROFILE = (
    "valid", "reason", "threshold_db", "dynamic_range_db", "mean_excess_delay_s", "rms_delay_spread_s",
    "paths_rms_delay_spread_s", "max_excess_delay_s", "k_factor_db", "carrier_offset_hz",
)  # fmt: skip
_POINT = ("x_m", "y_m", "floor", "height_m", "distance_m", "line_of_sight")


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


def record_rows(recording: Recording, table: str) -> Rows:
    frame = recording.table(table).rename(columns={"utc_s": "time_s"})
    return Rows(frame, recording.path.stem, conditions_of(recording), warnings=recording.warnings)


def reading_rows(
    recording: Recording, options: LoadOptions, purpose: Purpose, threshold_db: float, plain: bool
) -> Rows:
    """With `plain`, nothing was asked of the link, so rows with no loss are still what the user wants."""
    frame, warnings = recording.levels(purpose=purpose), list(recording.warnings)
    keys = ["time_s", "level_dbm"]
    if frame.empty:
        frame, keys = pd.DataFrame(map(_capture_row, recording.captures(purpose=purpose))), ["time_s"]
        if frame.empty:
            raise InputError(
                f"{recording.path} holds no {purpose} readings; `sounder info` shows what it has"
            )
        if purpose == "measurement":
            warnings += _add_profiles(frame, recording, threshold_db)
    frame, transmitter = frame.rename(columns={"utc_s": "time_s"}), None
    if purpose == "measurement":
        try:
            transmitter = _add_losses(frame, keys, recording, options, warnings)
        except InputError as error:
            if not plain:
                raise
            warnings.append(f"distances and losses are left out: {error}")
    elif not plain:
        raise InputError(f"--purpose {purpose} takes no link or filter; those are for measurements")
    return Rows(frame, recording.path.stem, conditions_of(recording), transmitter, tuple(warnings))


def _capture_row(capture: StoredCapture) -> dict[str, Any]:
    header, point = capture.header, capture.point
    row = {name: getattr(capture, name) for name in ("utc_s", "lat", "lon", "run", "sample_count", "area")}
    row |= {"capture": capture.index, "point": header.point}
    for name in ("frequency_hz", "sample_rate_hz", "power_offset_db", "overload"):
        row[name] = getattr(header, name)
    if point:
        if np.isnan(capture.lat):
            row |= {"lat": point.lat, "lon": point.lon}
        row |= {name: getattr(point, name) for name in _POINT}
        taken = {*row, *_PROFILE, "level_dbm", "loss_db", "dropped"}
        for name, value in point.labels.items():
            plain = json.dumps(value) if isinstance(value, list | dict) else value
            row[f"label_{name}" if name in taken else name] = plain
    return row


def _add_profiles(frame: pd.DataFrame, recording: Recording, threshold_db: float) -> tuple[str, ...]:
    from sounder.wideband import delay_profiles  # slow to import

    try:
        found = delay_profiles(recording.path, threshold_db=threshold_db)
    except InputError as error:
        return (f"delay statistics are left out: {error}",)
    profiles = {profile.capture: profile for profile in found.profiles}
    for name in _PROFILE:
        values = [getattr(profiles.get(index), name, None) for index in frame["capture"]]
        frame[name] = values if name in ("valid", "reason") else np.array(values, float)
    return found.warnings


def _add_losses(
    frame: pd.DataFrame, keys: list[str], recording: Recording, options: LoadOptions, warnings: list[str]
) -> tuple[float, float] | None:
    sources = list(recording_sources(recording.path, options))
    parts = [part.with_filters(options.filters, recording.path.name) for s in sources for part in s.parts]
    frames, kept = zip(*(judged(part, options) for part in parts), strict=True)
    found = pd.concat(frames, ignore_index=True)
    # Analysis sorts the same readings by frequency and link; their times and levels pair them again.
    ours, theirs = (np.lexsort([each[key].to_numpy(float) for key in keys]) for each in (frame, found))
    if not np.array_equal(frame["time_s"].to_numpy()[ours], found["time_s"].to_numpy()[theirs], True):
        raise InputError(f"{recording.path} changed while it was read; export it when its run has ended")
    found = found.iloc[theirs[np.argsort(ours)]].reset_index(drop=True)
    for name in found.columns.difference(["time_s", "frequency_hz"], sort=False):
        as_recorded = name in frame and name in ("level_dbm", "speed_mps") and options.track is None
        if not as_recorded and found[name].notna().any():
            frame[name] = found[name]
    warnings += (text for each in (*sources, *kept) for text in each.warnings)
    return transmitter_of(kept)

"""Joins times to a separate track: an NMEA log, a GPX file, a table or one of our recordings."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from instruments.errors import LogError
from instruments.gnss.log import read_nmea_log
from sounder.errors import InputError
from sounder.formats.tables.table import TableOptions, beyond_options, read_table
from sounder.formats.text import decode, read_bytes
from sounder.geo import Floats
from sounder.pathloss.sources.gpx import is_gpx, read_gpx
from sounder.store import Recording, is_recording, open_recording
from sounder.store.track import FIX_DTYPE, Positions, Track, has_position

Fixes = dict[str, Floats]

_NAMES = ("utc_s", "lat", "lon", "altitude_m", "speed_mps", "quality", "hdop")
_DAY_S = 86_400.0
_UNDATED_S = 30 * _DAY_S
_SNIFFED_BYTES = 65_536
# Hand-held receivers log at uneven intervals, so this is looser than a recording's rule.
_GAP_INTERVALS = 2.5
_GAP_LIMITS_S = (2.5, 30.0)
_OUTSIDE_SHARE = 0.1
_NO_ZONE = "its times name no zone, and are taken as UTC; to change that, head them like 'time (UTC+9)'"


@dataclass(frozen=True)
class JoinedTrack:
    """A track, asked by the clock of the readings that it was joined to. `shift_s` leads to its own."""

    track: Track
    fixes: Fixes
    shift_s: float
    warnings: tuple[str, ...]

    def at(self, time_s: Floats) -> Positions:
        return self.track.at(time_s + self.shift_s)

    def hdop_at(self, time_s: Floats) -> Floats:
        return hdop_at(self.fixes, time_s + self.shift_s)


def join_track(
    path: Path,
    time_s: Floats,
    max_gap_s: float | None,
    *,
    transmitter: bool,
    date_order: str | None = None,
    noun: str = "rows",
) -> JoinedTrack:
    """Straight lines between fixes: never across a gap over `max_gap_s`, and never past either end.

    The warnings count those of `time_s` that the track misses, and call them `noun`.
    """
    found, notes = _read_log(path, transmitter) or _from_table(path, date_order)
    fixes = _as_records(found)
    good = has_position(fixes) & np.isfinite(fixes["utc_s"])
    epochs_s = np.unique(fixes["utc_s"][good])
    if len(epochs_s) < 2:
        raise InputError(f"{path} has under two positions with times; give a track that was logged with them")
    shift_s = 0.0
    if min(epochs_s[0], np.nanmin(time_s)) < _UNDATED_S:
        shift_s = _whole_days_s(time_s, epochs_s)
        notes.append("it or the table has no dates, so they are matched by time of day")
    gap_s = max_gap_s or _longest_gap_s(float(np.median(np.diff(epochs_s))))
    track, time_s = Track(fixes, gap_s), time_s + shift_s
    inside = (time_s >= epochs_s[0]) & (time_s <= epochs_s[-1])
    outside = int((np.isfinite(time_s) & ~inside).sum())
    spans = f"the {noun} run {_span(time_s)} and the track {_span(epochs_s)}"
    cure = "if their clock is not on UTC, say how far ahead it is with --time-offset, such as 9h"
    if not inside.any():
        also = f" (also: {'; '.join(notes)})" if notes else ""
        raise InputError(f"{path} does not cover the levels: {spans}; {cure}{also}")
    if outside > _OUTSIDE_SHARE * len(time_s):
        notes.append(f"{outside} of {len(time_s)} {noun} lie outside it: {spans}; {cure}")
    if between := int((inside & np.isnan(track.at(time_s).lat)).sum()):
        notes.append(f"{between} {noun} fall in its gaps; --max-gap bridges those over {gap_s:g} s")
    placed = {name: found[name][good] for name in ("utc_s", "hdop")}
    return JoinedTrack(track, placed, shift_s, tuple(f"{path.name}: {note}" for note in notes))


def read_route(path: Path) -> tuple[Floats, Floats, list[str]] | None:
    """Latitudes and longitudes as they were logged, with or without times, and warnings. None for a table."""
    if (logged := _read_log(path, transmitter=False, planned=True)) is None:
        return None
    found, notes = logged
    good = has_position(_as_records(found))
    if not good.any():
        raise InputError(f"{path} has no position; give a track that was logged with a fix")
    times_s = found["utc_s"][good]
    # The mark that ends a GPX segment lies where the fix before it does.
    placed = set(zip(found["lat"][good].tolist(), found["lon"][good].tolist(), strict=True))
    others = zip(found["lat"][~good].tolist(), found["lon"][~good].tolist(), strict=True)
    lost = [place not in placed for place in others]
    if any(lost):
        notes.append(f"points with no fix are left out: {sum(lost):,}")
    steps_s = np.diff(times_s[np.isfinite(times_s)])
    gaps = int((steps_s > _longest_gap_s(float(np.median(steps_s)))).sum()) if len(steps_s) else 0
    if gaps or lost.count(False) > 1:
        notes.append("it has breaks, which --step and --average cross in straight lines")
    return found["lat"][good], found["lon"][good], [f"{path.name}: {note}" for note in notes]


def _as_records(found: Fixes) -> NDArray[np.void]:
    fixes = np.full(len(found["lat"]), np.nan, FIX_DTYPE)
    for name in found.keys() & set(FIX_DTYPE.names or ()):
        fixes[name] = found[name]
    return fixes


def _longest_gap_s(usual_s: float) -> float:
    return float(np.clip(_GAP_INTERVALS * usual_s, *_GAP_LIMITS_S))


def hdop_at(fixes: Fixes, time_s: Floats) -> Floats:
    """The worse of the fixes before and after each time."""
    epochs_s, first = np.unique(fixes["utc_s"], return_index=True)
    hdop = np.concatenate([[np.nan], fixes["hdop"][first], [np.nan]])
    before, after = np.searchsorted(epochs_s, time_s, "right"), np.searchsorted(epochs_s, time_s) + 1
    return np.asarray(np.maximum(hdop[before], hdop[after]))


def recorded_fixes(recording: Recording, end: str) -> Fixes:
    own = recording.column("fixes", "end") == end
    return {name: recording.column("fixes", name)[own].astype(np.float64) for name in _NAMES}


def _read_log(path: Path, transmitter: bool, *, planned: bool = False) -> tuple[Fixes, list[str]] | None:
    if path.is_file() and is_recording(path):
        with open_recording(path) as recording:
            fixes = recorded_fixes(recording, "transmitter" if transmitter else "receiver")
            # A second laptop may have logged the transmitter's GPS as its own.
            fixes = fixes if len(fixes["lat"]) else recorded_fixes(recording, "receiver")
            return fixes, list(recording.warnings)
    data = read_bytes(path)
    head = data[:_SNIFFED_BYTES].replace(b"\0", b"")
    if is_gpx(head):
        return read_gpx(decode(data, str(path)).text, path, planned=planned), []
    if b"GGA," in head or b"RMC," in head:
        return _from_nmea(path)
    return None


def _from_nmea(path: Path) -> tuple[Fixes, list[str]]:
    try:
        log = read_nmea_log(path)
    except LogError as error:
        raise InputError(str(error)) from error
    rows = [
        (f.utc_s, f.lat, f.lon, f.altitude_m, f.speed_mps, f.quality, f.hdop, f.time_of_day_s)
        for f in log.fixes
    ]
    *columns, of_day_s = np.array(rows, dtype=np.float64).reshape(-1, len(_NAMES) + 1).T
    fixes = dict(zip(_NAMES, columns, strict=True))
    if np.isnan(fixes["utc_s"]).all():
        fixes["utc_s"] = np.unwrap(of_day_s, period=_DAY_S)
    return fixes, list(log.warnings)


@beyond_options()
def _from_table(path: Path, date_order: str | None) -> tuple[Fixes, list[str]]:
    table = read_table(path, TableOptions(date_order=date_order))
    if not all(map(table.has, ("time", "lat", "lon"))):
        raise InputError(
            f"{path} is not a track; give an NMEA log, a GPX file, or a table with columns time, lat and lon"
        )
    fixes = {name: np.full(len(table), np.nan) for name in _NAMES} | {"quality": np.ones(len(table))}
    roles = dict(zip(_NAMES, ("time", "lat", "lon", "altitude", "speed", "fix", "hdop"), strict=True))
    columns = {name: table.column(role) for name, role in roles.items() if table.has(role)}
    fixes |= {name: c.values for name, c in columns.items() if c.has_unit or name != "speed_mps"}
    fixes["quality"] = np.where((fixes["lat"] == 0) & (fixes["lon"] == 0), 0, fixes["quality"])
    zone = [] if columns["utc_s"].has_unit else [_NO_ZONE]
    return fixes, [*table.warnings, *zone]


def _whole_days_s(time_s: Floats, epochs_s: Floats) -> float:
    """The shift that brings the most of the times within the track."""
    nearest = round(float(np.median(epochs_s) - np.nanmedian(time_s)) / _DAY_S)

    def covered(shift_s: float) -> int:
        return int(((time_s + shift_s >= epochs_s[0]) & (time_s + shift_s <= epochs_s[-1])).sum())

    return max((days * _DAY_S for days in (nearest, nearest - 1, nearest + 1)), key=covered)


def _span(time_s: Floats) -> str:
    ends = np.datetime_as_string(np.array([np.nanmin(time_s), np.nanmax(time_s)]).astype("datetime64[s]"))
    return "from {} to {} UTC".format(
        *(str(end).removeprefix("1970-01-01T").replace("T", " ") for end in ends)
    )

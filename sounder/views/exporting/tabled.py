"""A user's table as rows in our units, with its other columns beside them."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from sounder.errors import InputError
from sounder.formats.tables.headers import read_heading
from sounder.formats.tables.table import Table, read_table
from sounder.pathloss import LoadOptions, Measurements
from sounder.pathloss.measurements import NO_READING
from sounder.pathloss.sources.columns import Columns
from sounder.pathloss.sources.from_table import table_source, tracked
from sounder.pathloss.sources.repeats import settle_repeats
from sounder.views.exporting.assembly import Piece
from sounder.views.exporting.losses import OUR_COLUMNS, is_plain, judged, named_warnings

_ROLES = {
    "time": "time_s", "lat": "lat", "lon": "lon", "distance": "distance_m", "level": "level_dbm",
    "loss": "loss_db", "frequency": "frequency_hz", "speed": "speed_mps", "floors": "floors",
    "tx_lat": "tx_lat", "tx_lon": "tx_lon", "tx_height": "tx_height_m", "rx_height": "rx_height_m",
    "tx_ground": "tx_ground_m", "ground": "rx_ground_m", "tx_power": "tx_power_dbm", "at_floor": "at_floor",
}  # fmt: skip
# No leading zero and no more digits than a float keeps, since such cells are names.
_WHOLE = re.compile(r"-?(0|[1-9]\d{0,14})", re.ASCII)
_DECIMAL = re.compile(_WHOLE.pattern + r"(\.\d+)?([eE][+-]\d\d?)?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"-?[\d.]+,\d+")


def table_piece(path: Path, options: LoadOptions) -> Piece:
    """A table that gives no distances is still exported, if nothing was asked of the link."""
    table, plain = read_table(path, options.table), is_plain(replace(options, track=None, max_gap_s=None))
    for name in options.labels:
        table.text(name)  # refuses a label that is not there, whatever else the table lacks
    try:
        frame, warnings, kept = _analysed(path, options)
        if plain and not any(map(len, kept)):
            raise InputError(
                "no row has both a distance and a reading; give the transmitter with --tx LAT,LON"
            )
    except InputError as error:
        if not plain:
            raise
        (frame, warnings), kept = _as_it_is(table, options), []
        warnings.append(f"distances are left out: {error}")
    if frame["time_s"].notna().any() and options.time_offset_s is None and not table.column("time").has_unit:
        zone = f"{table.column('time').heading!r} names no zone and is taken as UTC; "
        warnings.append(zone + "to say so or change it, give --time-offset 0h")
    frame = frame.dropna(axis="columns", how="all")
    frame.insert(0, "line", table.lines)
    frame = pd.concat([frame, _own_columns(table, frame, options)], axis="columns")
    return Piece(frame, warnings, [points.link for points in kept])


def _analysed(path: Path, options: LoadOptions) -> tuple[pd.DataFrame, list[str], list[Measurements]]:
    """Every row, the warnings, and each group's points that count."""
    source, frames, kept = table_source(path, options), [], []
    for part in source.parts:
        for label, readings in part.with_filters(options.filters, path.name).split(options.by):
            frame, sifted = judged(readings, options), readings.sifted()
            points = settle_repeats(sifted)
            frame.index = readings.points.line
            codes = [why for why, count in points.dropped.items() if count != sifted.dropped.get(why)]
            frame.loc[np.setdiff1d(sifted.line, points.line), "dropped"] = ", ".join(codes)
            frame.loc[points.line, "at_floor"] = points.at_floor
            frames.append(frame)
            kept.append(replace(points, name=label or points.name))
    warnings = [*source.warnings, *named_warnings(kept)]
    return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True), warnings, kept


def _as_it_is(table: Table, options: LoadOptions) -> tuple[pd.DataFrame, list[str]]:
    columns = Columns(table, options.table)
    role = columns.measured_role()
    measured = columns.needed(role).values
    lat, lon = columns.position("", needed=table.has("lat") and options.track is None)
    lost = columns.optional("fix") == 0
    frame = pd.DataFrame(
        {
            "time_s": columns.optional("time") - (options.time_offset_s or 0.0),
            "lat": np.where(lost, np.nan, lat),
            "lon": np.where(lost, np.nan, lon),
            _ROLES[role]: measured,
            "speed_mps": columns.optional("speed"),
            "dropped": "",
        }
    )
    if options.track is not None:
        frame = frame.assign(**tracked(columns, options))
    faults = {NO_READING: np.isnan(measured), "overload": columns.flagged("overload")}
    for reason, faulty in reversed((columns.faults | faults).items()):
        frame.loc[faulty, "dropped"] = reason
    counts = frame["dropped"].value_counts().drop("", errors="ignore")
    return frame, [*columns.warnings, *(f"{count} dropped, {reason}" for reason, count in counts.items())]


def _own_columns(table: Table, frame: pd.DataFrame, options: LoadOptions) -> pd.DataFrame:
    """All that `frame` does not already hold. One that would be taken for ours gets the prefix `source_`."""
    cells = [table.text_at(i) for i in range(len(table.headings))]
    commas = options.table.decimal == "comma" or any(
        any(map(_DECIMAL_COMMA.fullmatch, set(column))) for column in cells
    )
    held = {heading for role in _ROLES if (heading := _held(table, role, frame))}
    own: dict[str, pd.Series] = {}
    for number, (heading, column) in enumerate(zip(table.headings, cells, strict=True), 1):
        if (heading in held and table.headings.count(heading) == 1) or not (heading or any(column)):
            continue
        name = heading or f"column_{number}"
        if name.lower() in OUR_COLUMNS or _ROLES.get(read_heading(name).role or "") in frame:
            name = f"source_{name}"
        while name in own:
            name += f"_{number}"
        labelled = heading in options.labels
        own[name] = pd.Series(column, dtype=object) if labelled else _typed(column, commas)
    return pd.DataFrame(own, index=frame.index)


def _held(table: Table, role: str, frame: pd.DataFrame) -> str | None:
    """The heading of the column with this role, if `frame` has the very same values."""
    try:
        column = table.column(role)
    except InputError:
        return None
    if _ROLES[role] not in frame or column.unreadable.any():
        return None
    # The loss of a row that is dropped is blanked later, and must not vanish with it.
    if role == "loss" and np.isfinite(column.values[frame["dropped"] != ""]).any():
        return None
    return column.heading if np.array_equal(column.values, frame[_ROLES[role]], equal_nan=True) else None


def _typed(cells: list[str], decimal_commas: bool) -> pd.Series:
    """Numbers only where nothing is lost by it, and no point could be a thousands mark."""
    distinct = set(cells) - {""}
    if distinct and all(map(_WHOLE.fullmatch, distinct)):
        return pd.Series([int(cell) if cell else None for cell in cells], dtype="Int64")
    numeric = distinct and not decimal_commas and all(map(_DECIMAL.fullmatch, distinct))
    if numeric and len(set(map(float, distinct))) == len(distinct):
        return pd.Series([float(cell or "nan") for cell in cells])
    return pd.Series(cells, dtype=object)

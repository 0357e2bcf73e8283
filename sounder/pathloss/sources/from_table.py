"""Readings from a user's table: one set for each transmitter."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sounder.errors import InputError
from sounder.formats.tables.headers import fold
from sounder.formats.tables.table import Table, read_table
from sounder.geo import Floats
from sounder.pathloss.geometry import first_known, from_coordinates, without_attenuation
from sounder.pathloss.link import Link
from sounder.pathloss.measurements import (
    LINKED,
    NO_POSITION,
    NO_READING,
    NOT_CHOSEN,
    Indices,
    Mask,
    Measurements,
    select,
    warn,
)
from sounder.pathloss.mounting import Mounting
from sounder.pathloss.sources.columns import Columns
from sounder.pathloss.sources.filters import chosen
from sounder.pathloss.sources.options import File, LoadOptions
from sounder.pathloss.sources.readings import Source, budgeted, corrected
from sounder.pathloss.sources.sites import read_sites
from sounder.pathloss.sources.table_doubts import (
    disagreement,
    mixed_rows,
    partly_empty,
    rounded_positions,
    zero_altitudes,
)
from sounder.pathloss.sources.tracks import JoinedTrack, join_track

_BUDGET_SCATTER_DB = 1.0
_LISTED_SITES = 5
_FOR_EVERY_ROW = ("floors", "frequency_hz", "tx_height_m", "rx_height_m")
_FULL_SCALE = "dBFS is taken as dBm, so losses are true only if --lna-gain holds the receiver's calibration"
_OPTIONAL = {
    "speed_mps": "speed", "floors": "floors", "fix_quality": "fix", "hdop": "hdop",
    "frequency_hz": "frequency", "tx_height_m": "tx_height", "rx_height_m": "rx_height",
    "tx_ground_m": "tx_ground", "rx_ground_m": "ground",
}  # fmt: skip


def table_source(path: Path, options: LoadOptions) -> Source:
    columns = Columns(read_table(path, options.table), options.table)
    sites = list(_sites(path, columns, options))
    placed = _from_positions(columns.table, [link for _, link, _ in sites], options)
    role = columns.measured_role()
    rows, altitude_m = _rows(path, columns, options, role, placed)
    own_m = _own_distances(columns) if placed else None
    attenuation_db, at_floor = columns.attenuation_db(options.attenuation), columns.flagged("at_floor")
    parts = []
    for name, link, picks in sites:
        points = _linked(select(rows, picks), link, altitude_m[picks])
        faults = {reason: mask[picks] for reason, mask in columns.faults.items()}
        if placed:
            points = from_coordinates(points)
            points = warn(points, *rounded_positions(points))
            faults[NO_POSITION] = np.isnan(points.lat)
            faults["no transmitter position"] = np.isnan(points.tx_lat)
        if own_m is not None:
            judged = chosen(points, options.filters.only)
            points = warn(
                points, *disagreement(points.ground_distance_m[judged], own_m[0][picks][judged], *own_m[1:])
            )
        points = budgeted(points) if role == "level" else _as_losses(points, _trusts_losses(columns))
        if role == "level" and not points.relative and "dbfs" in fold(columns.table.heading("level")):
            points = warn(points, _FULL_SCALE)
        points = _censored(points, at_floor[picks])
        if options.attenuation:
            points = without_attenuation(points, attenuation_db[picks])
            points = replace(points, link=_attenuated(points.link))
        readings = corrected(points, faults)
        parts.append(replace(readings, points=replace(readings.points, name=name)))
    return Source("", tuple(parts), tuple(columns.warnings))


def _from_positions(table: Table, links: list[Link], options: LoadOptions) -> bool:
    """Whether distances come from coordinates: if the user asks, or the files place both ends."""
    if options.link.tx_lat is not None or options.tx_track is not None:
        return True
    transmitter = table.has("tx_lat") or any(link.tx_lat is not None for link in links)
    receiver = table.has("lat") or options.track is not None or options.link.rx_lat is not None
    return transmitter and (receiver or not table.has("distance"))


def _sites(path: Path, columns: Columns, options: LoadOptions) -> Iterator[tuple[str, Link, Indices]]:
    """Each transmitter's name, link and rows."""
    table = columns.table
    if options.sites is None:
        if options.site_column is not None:
            raise InputError("--site-column needs a table of transmitters; give it with --sites FILE")
        yield "", options.link, np.arange(len(table))
        return
    key = ""
    sites: Mapping[str, Link | InputError]
    if isinstance(options.sites, Mapping):
        sites = options.sites
    else:
        key, sites, warnings = read_sites(Path(options.sites), options)
        columns.warnings += warnings
    same = [heading for heading in table.headings if key and fold(heading) == fold(key)]
    by_file = [name for name in (path.name, path.stem) if name in sites]
    if column := options.site_column or next(iter(same or (() if by_file else options.by)), None):
        names = columns.label(column)
    elif by_file:
        names = np.full(len(table), by_file[0], dtype=object)
    else:
        raise InputError(f"{path}: no column is seen to name each row's site; give it with --site-column")
    rows_of = pd.Series(names).groupby(names).indices
    # A column of numbers with gaps in it is often saved as 101.0.
    whole = {name.removesuffix(".0"): link for name, link in sites.items()}
    plain = {str(name): str(name).removesuffix(".0") for name in rows_of}
    sites = {name: whole[bare] for name, bare in plain.items() if bare in whole} | dict(sites)
    if not rows_of.keys() & sites.keys():
        found, listed = (", ".join(map(repr, list(each)[:_LISTED_SITES])) for each in (rows_of, sites))
        raise InputError(f"{path} names the sites {found}, but --sites lists {listed}; check --site-column")
    columns.faults["site not listed"] = ~np.isin(names, np.array(list(sites), dtype=object)) & ~table.ragged
    for name, picks in rows_of.items():
        own = sites.get(str(name))
        if isinstance(own, InputError):
            raise own
        link = Link() if own is None else own.corrected(options.link)
        if own is not None and link != (kept := options.link.corrected(own)):
            replaced = ", ".join(name for name, value in vars(link).items() if value != vars(kept)[name])
            columns.warnings.append(f"an option replaces a value of the sites table: {replaced}")
        yield str(name), link, np.asarray(picks, dtype=np.intp)


def _rows(
    path: Path, columns: Columns, options: LoadOptions, role: str, placed: bool
) -> tuple[Measurements, Floats]:
    """The table's own values, and the receiving antenna's altitude."""
    table = columns.table
    measured = columns.needed(role).values
    columns.faults[NO_READING] = np.isnan(measured)
    if role == "loss" and (measured < 0).sum() > (measured > 0).sum():
        raise InputError(
            f"{table.name}: most losses are negative, like levels or gains; read them with "
            f"--column 'level={table.heading('loss')}' (and --tx-power 0dBm for gains)"
        )
    known: dict[str, Any] = {name: columns.optional(each) for name, each in _OPTIONAL.items()}
    known["level_dbm"] = measured if role == "level" else columns.optional("level")
    known["tx_power_dbm"] = columns.optional("tx_power") if role == "level" else None
    known["time_s"] = _times_s(columns, options)
    known |= _receiver(columns, options, known, placed)
    known |= _transmitter(columns, options, known)
    columns.faults["overload"] = columns.flagged("overload")
    if not placed and not table.has("distance") and (table.has("lat") or options.track is not None):
        raise InputError(
            f"{table.name} has positions but no distances; give the transmitter with --tx LAT,LON"
        )
    altitude_m = known.pop("altitude_m")
    rows = Measurements.of(
        np.nan if placed else columns.needed("distance").values,
        measured if role == "loss" else columns.unknown,
        name=path.name,
        line=table.lines,
        labels={name: columns.label(name) for name in options.labels},
        walls=columns.walls(options.walls),
        **known,
    )
    columns.faults = {NOT_CHOSEN: ~chosen(rows, options.filters.only) & ~table.ragged} | columns.faults
    used = ~(columns.faults[NOT_CHOSEN] | columns.faults[NO_READING])
    columns.warnings += mixed_rows(table, options, used)
    stated = [name for name in _FOR_EVERY_ROW if getattr(options.link, name, None) is None]
    columns.warnings += partly_empty(table, {_OPTIONAL[name]: known[name] for name in stated}, used)
    return rows, altitude_m


def _times_s(columns: Columns, options: LoadOptions) -> Floats:
    if options.track is None and options.tx_track is None:
        return columns.optional("time") - (options.time_offset_s or 0.0)
    time = columns.needed("time")
    if np.isnan(time.values).all():
        raise InputError(f"{columns.table.name}: {time.heading!r} holds no times; give --column time=NAME")
    columns.faults["no time"] = np.isnan(time.values)
    given_s = time.values[np.isfinite(time.values)]
    if not (given_s % 60).any() and len(np.unique(given_s)) < len(given_s):
        columns.warnings.append(
            f"{time.heading!r} has no seconds, so rows are misplaced by up to a minute of travel; "
            "a spreadsheet saves times as it shows them, so use the original log or the xlsx"
        )
    if not time.has_unit and options.time_offset_s is None:
        columns.warnings.append(
            f"{time.heading!r} names no zone and is taken as UTC; "
            "to say so or change it, give --time-offset 0h"
        )
    return time.values - (options.time_offset_s or 0.0)


def tracked(columns: Columns, options: LoadOptions) -> dict[str, Floats]:
    """Each row's time_s, lat, lon and speed_mps by the receiver's track, with no transmitter needed."""
    known = {"time_s": _times_s(columns, options), "speed_mps": columns.optional("speed")}
    found = _receiver(columns, options, known, placed=False)
    return known | {name: found[name] for name in ("lat", "lon", "speed_mps")}


def _receiver(
    columns: Columns, options: LoadOptions, known: dict[str, Any], placed: bool
) -> dict[str, Floats]:
    if options.link.rx_lat is not None:
        lat, lon = first_known(options.link.rx_lat), first_known(options.link.rx_lon)
        return {"lat": lat, "lon": lon, "altitude_m": columns.unknown}
    if options.track is None:
        lat, lon = columns.position("", needed=placed)
        lost = known["fix_quality"] == 0
        lat, lon = np.where(lost, np.nan, lat), np.where(lost, np.nan, lon)
        return {"lat": lat, "lon": lon, "altitude_m": columns.optional("altitude")}
    joined = _joined(options.track, options, known["time_s"], transmitter=False)
    columns.warnings += joined.warnings
    at = joined.at(known["time_s"])
    speed_mps = first_known(at.speed_mps, known["speed_mps"])
    place = {"lat": at.lat, "lon": at.lon, "altitude_m": at.altitude_m, "speed_mps": speed_mps}
    return place | {"fix_quality": at.fix_quality.astype(np.float64), "hdop": joined.hdop_at(known["time_s"])}


def _transmitter(columns: Columns, options: LoadOptions, known: dict[str, Any]) -> dict[str, Floats]:
    if options.tx_track is None:
        lat, lon = columns.position("tx_", needed="tx_lat" in columns.named)
        return {"tx_lat": lat, "tx_lon": lon}
    joined = _joined(options.tx_track, options, known["time_s"], transmitter=True)
    columns.warnings += joined.warnings
    at = joined.at(known["time_s"])
    # Fading runs at the pace of whichever end moves.
    return {"tx_lat": at.lat, "tx_lon": at.lon, "speed_mps": np.fmax(known["speed_mps"], at.speed_mps)}


def _joined(track: File, options: LoadOptions, time_s: Floats, *, transmitter: bool) -> JoinedTrack:
    order = options.table.date_order
    return join_track(Path(track), time_s, options.max_gap_s, transmitter=transmitter, date_order=order)


def _linked(points: Measurements, link: Link, altitude_m: Floats) -> Measurements:
    """The link's values in place of the table's, and the table's in the link where all rows agree."""
    arrays: dict[str, Any] = {}
    shared: dict[str, Any] = {}
    replaced = []
    for name in LINKED:
        values, given = getattr(points, name), getattr(link, name)
        distinct = np.unique(values[np.isfinite(values)])
        if given is not None:
            arrays[name] = np.broadcast_to(np.float64(given), len(points))
            replaced += [name] * (not np.allclose(distinct, given, rtol=1e-6))
        elif len(distinct) == 1:
            shared[name] = float(distinct[0])
    if not {"tx_lat", "tx_lon"} <= shared.keys():
        shared = {name: value for name, value in shared.items() if name not in ("tx_lat", "tx_lon")}
    points = replace(points, link=replace(link, **shared), **arrays)
    ground_m = first_known(points.rx_ground_m, altitude_m - np.nan_to_num(points.rx_height_m))
    notes = [f"the table's own {', '.join(replaced)} is replaced by the value given"] * bool(replaced)
    return warn(replace(points, rx_ground_m=ground_m), *notes, *zero_altitudes(points, altitude_m))


def _attenuated(link: Link) -> Link:
    """Columns of attenuation stand for the transmitter's pattern, so its direction is no longer needed."""
    if link.tx_antenna.pattern is not None or link.tx_antenna.has_beamwidth:
        raise InputError("--attenuation and a pattern would correct the transmitter twice; give one of them")
    return replace(link, tx_antenna=Mounting())


def _trusts_losses(columns: Columns) -> bool:
    """If the user names them, or they are our export's, whose patterns and powers differ from row to row."""
    return "loss" in columns.named or {"loss_db", "at_floor", "dropped"} <= set(columns.table.headings)


def _as_losses(points: Measurements, trusted: bool) -> Measurements:
    """For a table of losses. Its own levels can stand for a budget."""
    link, loss_db = points.link, points.loss_db
    points = replace(points, tx_power_dbm=np.broadcast_to(np.nan, len(points)))
    budget_dbm = loss_db + points.level_dbm
    known = np.isfinite(budget_dbm)
    if not trusted and known.any() and np.std(budget_dbm[known]) > _BUDGET_SCATTER_DB:
        points = warn(
            points,
            "the loss column is fitted, but the level column does not mirror it; "
            "to fit the levels, name them with --column level=NAME",
        )
    if link.floor_dbm is None:
        if link.tx_power_dbm is not None or link.budget_dbm:
            return warn(points, "the table holds losses, so the power and gains given are not applied")
        return points
    if link.tx_power_dbm is not None:
        budget_dbm = np.full(len(points), link.budget_dbm)
    elif not known.any():
        raise InputError(
            f"{points.name} holds losses, so --floor needs a link budget; give --tx-power and gains"
        )
    return replace(points, floor_loss_db=budget_dbm - link.floor_dbm)


def _censored(points: Measurements, flagged: Mask) -> Measurements:
    """The flagged rows give only a bound: the floor, if they all lie beyond the others, or else their own."""
    read_db = first_known(-points.level_dbm, points.loss_db)
    flagged = flagged & np.isfinite(read_db)
    if not flagged.any():
        return points
    floor_db = read_db[flagged].min()
    beyond_db = 0.0 if (read_db[~flagged] > floor_db).any() else read_db - floor_db
    bound_db = np.where(flagged, points.loss_db - beyond_db, np.nan)
    return replace(points, floor_loss_db=np.fmin(points.floor_loss_db, bound_db))


def _own_distances(columns: Columns) -> tuple[Floats, str, bool] | None:
    try:
        own = columns.table.column("distance")
    except InputError:
        return None
    return own.values, own.heading, own.has_unit

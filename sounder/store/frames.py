"""A recording's tables as pandas DataFrames."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sounder.store.contents import Contents
from sounder.store.derive import Areas, sample_stamps
from sounder.store.hdf import Tables

_CONDITIONS = ("frequency_hz", "bandwidth_hz", "attenuation_db", "reference_level_dbm", "run")
_POINT_COLUMNS = ("x_m", "y_m", "floor", "height_m", "distance_m", "line_of_sight")
_OPTIONAL = ("purpose", "superseded", "tx_lat", "tx_lon")  # names that a label never takes
_LEADING = ("utc_s", "level_dbm", "lat", "lon")


def table_frame(tables: Tables, name: str) -> pd.DataFrame:
    tables.rows(name)  # vouches for the group before it is listed
    names = [column for column in tables.file[name] if column not in ("samples", "level_dbm")]
    frame = pd.DataFrame({column: tables.column(f"{name}/{column}") for column in names})
    return frame.astype({flag: bool for flag in ("overload", "superseded") if flag in names})


def level_frame(
    contents: Contents,
    purpose: str | None,
    superseded: bool,
    tx_powers_dbm: Mapping[int, float | None],
    rows: slice,
) -> pd.DataFrame:
    tables = contents.tables
    sweeps = {name: column.to_numpy() for name, column in table_frame(tables, "sweeps").items()}
    first, end, _ = rows.indices(sweeps["count"].size)
    start, stop = (int(sweeps["count"][:before].sum()) for before in (first, max(first, end)))
    samples = contents.level_columns(range(first, end), start, stop)
    row, stamps_s = sample_stamps(sweeps, start, stop)
    wanted = (superseded | ~sweeps["superseded"]) & ((sweeps["purpose"] == purpose) | (purpose is None))
    keep = slice(None) if wanted.all() else wanted[row]
    row, areas = row[keep], Areas(tables)
    columns: dict[str, Any] = {name: samples[name][keep] for name in dict.fromkeys((*_LEADING, *samples))}
    columns |= {name: sweeps[name][row] for name in _CONDITIONS}
    planned_dbm = np.array([tx_powers_dbm.get(run) for run in sweeps["run"]], np.float64)
    read_back_dbm = sweeps["tx_power_dbm"]
    columns["tx_power_dbm"] = np.where(np.isnan(read_back_dbm), planned_dbm, read_back_dbm)[row]
    columns["overload"] = sweeps["overload"][row]
    columns["area"] = areas.names[areas.codes(columns["run"], stamps_s[keep])]
    columns["point"] = sweeps["point"][row]
    columns |= {"purpose": sweeps["purpose"][row]} if purpose is None else {}
    columns |= {"superseded": sweeps["superseded"][row]} if superseded else {}
    if tables.rows("points"):
        _add_points(columns, tables, sweeps["take"][row])
    return pd.DataFrame(columns, copy=False)


def _add_points(columns: dict[str, Any], tables: Tables, takes: NDArray[Any]) -> None:
    def of_take(name: str) -> NDArray[Any]:
        return np.asarray(np.append(tables.column(f"points/{name}"), np.nan)[takes])  # take -1 is the NaN

    columns |= {name: of_take(name) for name in _POINT_COLUMNS}
    for name in ("lat", "lon"):  # a surveyed place is better than a GPS's guess at it
        columns[name] = np.where(np.isnan(stated := of_take(name)), columns[name], stated)
    labels = pd.DataFrame([*map(json.loads, tables.column("points/labels")), {}])
    for name, values in labels.items():
        columns[f"label_{name}" if name in columns or name in _OPTIONAL else name] = values.to_numpy()[takes]

"""Which table holds which record, and how each field becomes a plain value and comes back."""

import dataclasses
import json
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter

from sounder.store import records as r
from sounder.store.setup import Setup

FORMAT = "sounder recording"
VERSION = 1
TEXT = "text"

Row = dict[str, Any]


@dataclass(frozen=True)
class Column:
    dtype: str
    store: Callable[[Any], Any]
    load: Callable[[Any], Any]


@dataclass(frozen=True)
class Table:
    """A group with a row for each record. Records' arrays lie end to end in the dataset `array_path`."""

    name: str
    record: type[r.Record]
    about: str
    array_field: str = ""
    array_path: str = ""
    array_dtype: str = "u1"

    @property
    def columns(self) -> Mapping[str, Column]:
        return _columns(self)

    def to_row(self, record: r.Record) -> tuple[Row, NDArray[Any]]:
        row = {name: column.store(getattr(record, name)) for name, column in self.columns.items()}
        given = getattr(record, self.array_field) if self.array_field else ()
        array = np.ascontiguousarray(given, self.array_dtype)
        if array.ndim != 1:
            raise ValueError(f"{self.array_field} must have one dimension, not {array.ndim}")
        if not np.isfinite(row["monotonic_s"]):
            raise ValueError("monotonic_s must be finite")
        return row, array

    def to_record(self, row: Row, array: NDArray[Any]) -> r.Record:
        values = {name: column.load(row[name]) for name, column in self.columns.items()}
        if self.array_field:
            values[self.array_field] = array
        return self.record(**values)


# The journal names a table by its place here, so the order is part of the format.
TABLES = (
    Table("runs", r.RunStart, "the start of each run, with its campaign"),
    Table("ends", r.RunEnd, "how each run ended; a run with no row was interrupted"),
    Table("instruments", r.Instrument, "identities and read-back settings"),
    Table("fixes", r.Fix, "GPS epochs"),
    Table("nmea", r.Nmea, "GPS sentences as they arrived"),
    Table("sweeps", r.Levels, "the conditions of /levels", "level_dbm", "levels/level_dbm", "<f8"),
    Table("traces", r.Trace, "spectra", "level_dbm", "traces/level_dbm", "<f8"),
    Table("captures", r.Capture, "IQ and scope records", "samples", "captures/samples", "<c8"),
    Table("waveforms", r.Waveform, "what was transmitted", "samples", "waveforms/samples", "<c8"),
    Table("points", r.Point, "steps at named places"),
    Table("marks", r.Mark, "the operator's marks and area labels"),
    Table("events", r.Event, "faults, warnings and gaps"),
)
BY_NAME = {table.name: table for table in TABLES}
BY_RECORD = {table.record: table for table in TABLES}

_UNITS = {
    "utc_s": "s since 1970-01-01T00:00:00Z",
    "lat": "degrees north (WGS84)",
    "lon": "degrees east (WGS84)",
    "s": "s",
    "m": "m",
    "mps": "m/s",
    "hz": "Hz",
    "db": "dB",
    "dbm": "dBm",
    "deg": "degrees",
}


def units_of(name: str) -> str | None:
    """The unit that ends a column's name, spelt out."""
    return next((unit for end, unit in _UNITS.items() if f"_{name}".endswith(f"_{end}")), None)


@cache
def _columns(table: Table) -> dict[str, Column]:
    hints = typing.get_type_hints(table.record)
    return {name: _column(hint) for name, hint in hints.items() if name != table.array_field}


def _column(hint: Any) -> Column:
    if hint in (float, int, bool):
        return Column({float: "<f8", int: "<i8", bool: "i1"}[hint], hint, hint)
    if hint is str:
        return Column(TEXT, _storable, str)
    if hint == bool | None:
        return Column("<f8", lambda v: np.nan if v is None else float(v), lambda v: None if v != v else v > 0)
    if typing.get_origin(hint) is Literal:
        return Column(TEXT, _adapter(hint).validate_python, str)

    def load(text: str) -> Any:
        return _adapter(hint).validate_python(json.loads(text))

    def store(value: Any) -> str:
        text = _storable(json.dumps(value, default=_plain, ensure_ascii=False))
        if hint is Setup or typing.get_origin(hint) is tuple:
            load(text)  # what cannot be read back is refused now, not after the field day
        return text

    return Column(TEXT, store, load)


@cache
def _adapter(hint: Any) -> TypeAdapter[Any]:
    return TypeAdapter(hint)


def _storable(text: object) -> str:
    # HDF5 text holds neither NUL nor half of a surrogate pair; line noise brings both.
    return str(text).replace("\0", "\\x00").encode("utf-8", "backslashreplace").decode()


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return dataclasses.asdict(value)
    if isinstance(value, Mapping):
        return dict(value)
    return value.tolist() if hasattr(value, "tolist") else str(value)

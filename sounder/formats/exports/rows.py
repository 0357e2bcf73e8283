"""What every writer takes, and the conversions that they share."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

_CHUNK_ROWS = 20_000
# XML 1.0 has no way to write these, not even escaped.
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, eq=False)
class Rows:
    """`conditions` are JSON values that hold for every row. `transmitter` is a latitude and a longitude."""

    frame: pd.DataFrame
    name: str
    conditions: Mapping[str, Any] = field(default_factory=dict)
    transmitter: tuple[float, float] | None = None
    warnings: tuple[str, ...] = ()


def is_text(column: pd.Series) -> bool:
    return column.dtype.kind not in "biufM"


def xml_characters(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)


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

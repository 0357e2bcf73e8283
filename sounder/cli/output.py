"""Results go to standard output, as text or one JSON object; all else goes to standard error."""

import dataclasses
import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import PurePath
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sounder.units import format_si

# Users' files and instruments may hold escape codes, which a terminal would obey.
_CONTROLS = {code: f"\\x{code:02x}" for code in (*range(32), *range(127, 160)) if chr(code) not in "\n\t"}
_UNWRAPPED_WIDTH = 10_000


def say(message: str) -> None:
    """Progress or a message, on standard error."""
    print(message.translate(_CONTROLS), file=sys.stderr, flush=True)


def show(line: str) -> None:
    """One line of a result, on standard output."""
    print(line.translate(_CONTROLS), flush=True)


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"warning: {warning}")


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A table on standard output, never cut to fit the terminal. None shows as a dash."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in header:
        table.add_column(_cell(name))
    for row in rows:
        table.add_row(*map(_cell, row))
    Console(width=_UNWRAPPED_WIDTH).print(table)


def si_cell(value: float | None, unit: str) -> str | None:
    return None if value is None else format_si(value, unit)


def figure_cell(value: float | None) -> str | None:
    return None if value is None or math.isnan(value) else f"{value:.2f}"


def db_cell(value_db: float | None) -> str | None:
    return None if value_db is None else f"{value_db:.1f} dB"


def show_json(result: Mapping[str, object], warnings: Iterable[str] = ()) -> None:
    """One object on one line, which always has `warnings`."""
    print(json.dumps(jsonable({**result, "warnings": list(warnings)}), allow_nan=False), flush=True)


def jsonable(value: Any) -> Any:
    """Plain JSON values, with null for NaN. Dataclass fields with `repr=False` (bulk arrays) are left out."""
    if dataclasses.is_dataclass(value):
        return {f.name: jsonable(getattr(value, f.name)) for f in dataclasses.fields(value) if f.repr}
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if hasattr(value, "tolist"):
        return jsonable(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, datetime):
        return value.isoformat().replace("+00:00", "Z")
    return str(value) if isinstance(value, PurePath) else value


def _cell(value: object) -> Text:
    return Text("-" if value is None else str(value).translate(_CONTROLS))

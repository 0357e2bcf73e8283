"""The flags that settle how a table is read, for every command that reads one."""

from typing import TYPE_CHECKING, Any

from sounder.cli.options.flags import declares, text_flag
from sounder.errors import InputError

if TYPE_CHECKING:
    from sounder.formats.tables.table import TableOptions

_FLAGS = {
    "column": text_flag(
        "--column",
        "ROLE=NAME[:UNIT]",
        "Name the distance, loss, level, lat, lon, time, speed, floors...",
        "Tables",
        list[str],
    ),
    "decimal": text_flag("--decimal", "point|comma", "The decimal mark, if it is ambiguous.", "Tables"),
    "encoding": text_flag("--encoding", "NAME", "The text's code page, such as cp949.", "Tables"),
    "sheet": text_flag("--sheet", "NAME", "The sheet of an xlsx workbook.", "Tables"),
}


@declares(_FLAGS)
def table_reading(**given: Any) -> "TableOptions":
    """A builder for `takes`."""
    from sounder.formats.tables.table import TableOptions

    return TableOptions(columns=_columns(given.pop("column") or []), **given)


def _columns(specs: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for spec in specs:
        role, _, name = spec.partition("=")
        role = role.strip().lower()
        if not name.strip():
            raise InputError(f"--column: {spec!r} names no column; write it like distance=dist:km")
        if role in columns:
            raise InputError(f"--column: {role} is named twice; name it once")
        columns[role] = name.strip()
    return columns

"""A pattern in a table: angles beside a horizontal and a vertical column, or one cut alone."""

import re
from pathlib import Path

import numpy as np

from sounder.errors import InputError
from sounder.formats.antennas.cuts import Samples, pattern_of
from sounder.formats.antennas.pattern import Pattern
from sounder.formats.tables.headers import fold
from sounder.formats.tables.table import Table, TableOptions, beyond_options, parse_table
from sounder.units import DIPOLE_GAIN_DBI

_VALUE = r"(gain|attenuation|att|loss|pattern)"
_KINDS = {
    "angle": r"(angle|deg|degrees)(deg|degrees)?",
    "horizontal angle": r"(azimuth|az|phi|horizontalangle)(deg|degrees)?",
    "vertical angle": r"(elevation|el|verticalangle)(deg|degrees)?",
    "horizontal": rf"{_VALUE}?(horizontal|hor|h|azimuth|az)(plane)?{_VALUE}?(?P<unit>db[id]?)?",
    "vertical": rf"{_VALUE}?(vertical|ver|v|elevation|el)(plane)?{_VALUE}?(?P<unit>db[id]?)?",
    "value": rf"{_VALUE}(?P<unit>db[id]?)?",
}
_REFERENCE_DBI = {"dbi": 0.0, "dbd": DIPOLE_GAIN_DBI}


@beyond_options()
def read_columns(data: bytes, path: Path) -> Pattern:
    table = parse_table(data, str(path), TableOptions())
    if table.ragged.any():
        raise InputError(f"{path}, line {table.lines[table.ragged][0]}: cells do not match the headings")
    found = _headings(table)
    lone = [plane for plane in ("horizontal", "vertical") if f"{plane} angle" in found]
    if "value" in found and len(lone) == 1:
        found.setdefault(lone[0], found["value"])
    cuts, absolute = {}, set()
    for plane in ("horizontal", "vertical"):
        angles = found.get(f"{plane} angle") or found.get("angle")
        if plane in found and angles:
            cuts[plane] = _samples(table, angles[0], *found[plane])
            absolute.add(found[plane][1] in _REFERENCE_DBI)
    if not cuts or len(absolute) > 1:
        raise InputError(
            f"{path} is no MSI file or table of a pattern; its columns are {table.listed_headings}; "
            "head them angle, horizontal (dB), vertical (dB), or with dBi in both"
        )
    return pattern_of(
        str(path),
        cuts.get("horizontal"),
        cuts.get("vertical"),
        name=path.name,
        gain_dbi=0.0 if True in absolute else None,
        warnings=tuple(table.warnings),
    )


def _headings(table: Table) -> dict[str, tuple[str, str]]:
    """Each kind of column that is there, with its heading and unit."""
    found: dict[str, tuple[str, str]] = {}
    for heading in table.headings:
        for kind, pattern in _KINDS.items():
            if match := re.fullmatch(pattern, fold(heading)):
                if kind in found:
                    raise InputError(f"{table.name}: {found[kind][0]!r} and {heading!r} clash; keep one")
                found[kind] = heading, match.groupdict().get("unit") or ""
                break
    return found


def _samples(table: Table, angles: str, values: str, unit: str) -> Samples:
    angle, value = table.numbers(angles), table.numbers(values)
    given = np.isfinite(value.values)
    if (bad := angle.unreadable | value.unreadable | (given & np.isnan(angle.values))).any():
        raise InputError(f"{table.name}, line {table.lines[bad][0]}: not an angle and a dB value; correct it")
    angle_deg, value_db = angle.values[given], value.values[given]
    if unit in _REFERENCE_DBI:
        return angle_deg, -value_db - _REFERENCE_DBI[unit]
    if not unit and len(value_db) and value_db.min() >= 0 and value_db.max() in (1, 100):
        raise InputError(
            f"{table.name}: {values!r} peaks at {value_db.max():g}, like a relative field or power; "
            "give it in dB, with (dB) in its heading"
        )
    if (value_db <= 0).all() or "gain" in fold(values):
        return angle_deg, -value_db
    if not abs(value_db.min()) <= 1 and not re.search("att|loss", fold(values)):
        raise InputError(
            f"{table.name}: {values!r} could be gains or attenuations; head it (dBi), or attenuation"
        )
    return angle_deg, value_db

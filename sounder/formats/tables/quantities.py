"""A column of numbers with units, in metres, dB, dBm or m/s."""

import math
import re
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from sounder.errors import InputError
from sounder.formats.tables.headers import fold
from sounder.formats.tables.numbers import AMBIGUOUS, decimal_marks, parse_number, plain_numbers
from sounder.geo import Floats
from sounder.units import Kind, parse_quantity

_LENGTHS = ("distance", "tx_height", "rx_height", "tx_ground", "ground", "altitude")
_KINDS: dict[str, Kind] = {
    "loss": "ratio", "level": "power", "tx_power": "power", "speed": "speed", "frequency": "frequency",
    "gain": "gain", "angle": "angle", **dict.fromkeys(_LENGTHS, "distance"),
}  # fmt: skip
_REACH_THOUSANDS = ("distance", "tx_ground", "ground", "altitude", "frequency")
_SPELLINGS = {
    r"met(er|re)s?": "m",
    r"kilomet(er|re)s?": "km",
    r"feet": "ft",
    r"degrees?": "deg",
    r"miles?": "mi",
    r"kmh|km/hr|kph|kmph": "km/h",
    r"ms|mps": "m/s",
    r"kts?|knots": "kn",
}
# Below these lie loggers' codes for no value, such as a speed of -1 and an altitude of -9999.
_LEAST = {"speed": 0.0, "altitude": -500.0, "ground": -500.0, "tx_ground": -500.0}
# What a receiver that reads in these units adds to dBm.
_CALIBRATIONS = {
    "dbuv": "107dB at 50 ohms, or 108.75dB at 75",
    "dbuvm": "77.2 + 20 log(f / 1 MHz) dB, with no --rx-gain",
}
_AS_WRITTEN = (("add", 0.0), ("scale", 1.0))
_SAMPLED_CELLS = 2000


def read_quantities(
    cells: Sequence[str], role: str, unit: str, mark: str | None, file_mark: Callable[[], str | None]
) -> tuple[Floats, bool]:
    """The values, NaN where unreadable, and whether their unit is known.

    `mark` is the decimal mark if the user gave it; `file_mark` finds it from the other columns.
    """
    if unit:
        _conversion(role, unit)
    shown = {mark} if mark else decimal_marks(cells[:_SAMPLED_CELLS])
    # With no mark in sight, only whole numbers are safe to read at once.
    if len(shown) < 2 and (values := plain_numbers(cells, "".join(shown))) is not None:
        return _convert(values, role, unit), bool(unit)
    distinct = list(dict.fromkeys(cells))
    parsed = _parse(distinct, reaches_thousands(role, unit), mark, file_mark)
    units = np.array([own for _, own in parsed])
    numbers = np.array([number for number, _ in parsed])
    stated = {own for own in set(units.tolist()) if own and _is_unit(role, own)}
    if not unit and len(stated) == 1:
        [unit] = stated
        bare = np.flatnonzero((units == "") & np.isfinite(numbers) & (numbers != 0))
        if len(bare) and _conversion(role, unit) not in _AS_WRITTEN:
            raise AmbiguousCell(
                distinct[bare[0]],
                f"has no unit, while other cells are in {unit}; give its unit with --column {role}=NAME:UNIT",
            )
    values = np.full(len(distinct), np.nan)
    # Among cells in several units, a bare number could be in any of them.
    for own in stated | ({""} if unit or not stated else set()):
        values[units == own] = _convert(numbers[units == own], role, own or unit)
    lookup = dict(zip(distinct, values.tolist(), strict=True))
    return np.array([lookup[cell] for cell in cells]), bool(unit or stated)


def reaches_thousands(role: str, unit: str) -> bool:
    """Whether a cell such as 1,200 could be over a thousand, as milliwatts can and decibels cannot."""
    in_watts = bool(unit) and _is_unit(role, unit) and _conversion(role, unit)[0] == "log"
    return in_watts or role in _REACH_THOUSANDS


def _parse(
    cells: list[str], large: bool, mark: str | None, file_mark: Callable[[], str | None]
) -> list[tuple[float, str]]:
    if mark:
        return [parse_number(cell, mark) or (math.nan, "") for cell in cells]
    point = [parse_number(cell, ".") for cell in cells]
    comma = [parse_number(cell, ",") for cell in cells]
    doubtful = {cell: (p, c) for cell, p, c in zip(cells, point, comma, strict=True) if p and c and p != c}
    if doubtful and not large:
        # Decibels, speeds, masts and counts never run to thousands.
        settled = {cell: min(both, key=lambda reading: abs(reading[0])) for cell, both in doubtful.items()}
    elif doubtful:
        sure = [
            (cell, p or c) for cell, p, c in zip(cells, point, comma, strict=True) if cell not in doubtful
        ]
        which = ".,".index(_settle(doubtful, {cell: read[0] for cell, read in sure if read}, file_mark))
        settled = {cell: both[which] for cell, both in doubtful.items()}
    else:
        settled = {}
    readings = zip(cells, point, comma, strict=True)
    return [settled.get(cell) or p or c or (math.nan, "") for cell, p, c in readings]


def _settle(
    doubtful: dict[str, tuple[tuple[float, str], tuple[float, str]]],
    sure: dict[str, float],
    file_mark: Callable[[], str | None],
) -> str:
    """The decimal mark for cells such as 1.234, or a refusal."""
    own = decimal_marks(sure)
    if len(own) == 1:
        return own.pop()
    mark = None if own else file_mark()
    if mark:
        # 61, 500, 1.132 are more likely whole metres with a separator, whatever other columns use.
        largest = max(abs(both[".,".index(mark)][0]) for both in doubtful.values())
        if sum(largest < value < 1000 for value in sure.values()) < 3:
            return mark
    cell, (point, comma) = next(iter(doubtful.items()))
    raise AmbiguousCell(
        cell, f"is {point[0]:g} with a decimal point and {comma[0]:g} with a decimal comma; "
        "say which with --decimal point or --decimal comma",
    )  # fmt: skip


class AmbiguousCell(InputError):
    """A cell that has two readings. The table adds the file and line."""

    def __init__(self, cell: str, why: str) -> None:
        super().__init__(f"{cell!r} {why}")
        self.cell = cell


def marks_of_decibels(cells: Sequence[str]) -> set[str]:
    """The decimal marks in a column that never runs to thousands."""
    return {cell[-4] for cell in cells if AMBIGUOUS.fullmatch(cell)}


def _is_unit(role: str, unit: str) -> bool:
    try:
        _conversion(role, unit)
    except InputError:
        return False
    return True


@lru_cache(maxsize=256)
def _conversion(role: str, unit: str) -> tuple[str, float]:
    """How to convert, and by how much."""
    lower = unit.lower()
    if role not in _KINDS or (role in ("level", "gain") and lower in ("db", "dbfs")):
        return "add", 0.0
    if role == "level" and (calibration := _CALIBRATIONS.get(fold(unit))):
        raise InputError(
            f"{unit} is not a unit of power; read it with --column level=NAME:dB, "
            f"and add to --lna-gain {calibration}"
        )
    unit = next((name for spelling, name in _SPELLINGS.items() if re.fullmatch(spelling, lower)), unit)
    one = parse_quantity(f"1 {unit}", _KINDS[role])
    if lower.startswith("db"):
        return "add", one - 1
    return ("log" if _KINDS[role] == "power" else "scale"), one


def _convert(values: Floats, role: str, unit: str) -> Floats:
    how, amount = _conversion(role, unit) if unit else ("add", 0.0)
    with np.errstate(all="ignore"):
        if how == "log":
            values = 10 * np.log10(values)
        values = values * amount if how == "scale" else values + amount
    return np.where(np.isfinite(values) & (values >= _LEAST.get(role, -np.inf)), values, np.nan)

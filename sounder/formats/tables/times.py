"""Dates and times as loggers and spreadsheets write them, in seconds since 1970 UTC."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from sounder.errors import InputError
from sounder.formats.tables.numbers import is_missing, parse_number, plain, plain_numbers
from sounder.geo import Floats

DATE_ORDERS = ("dmy", "mdy", "ymd")

_DAY_S = 86_400
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ZONE = r"(?:z|utc|gmt|kst)?(?:[+-]\d{1,2}(?::?\d\d)?)?"
_STAMP = re.compile(
    r"(?:(?P<date>.*?)(?:[ _,]+|(?<=\d)t))??(?:(?P<before>오전|오후) )?"
    r"(?P<h>\d{1,2})(?P<mark>:|(?<=_\d\d)[.-])(?P<m>\d\d)(?:(?P=mark)(?P<s>\d\d(?:[.,]\d+)?))?"
    rf" ?(?P<after>[ap]m)? ?(?P<zone>{_ZONE})"
)
_ISO_LINES = re.compile(r"(?:[12]\d{3}-\d\d-\d\d[T ]\d\d:\d\d:[0-5]\d(?:\.\d{1,9})?Z?\n)*+", re.ASCII)
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_SPELLINGS = {
    "s": "sec(ond)?s?", "ms": "m(illi)?sec(ond)?s?", "us": "[µμ]s|([uµμ]|micro)sec(ond)?s?",
    "ns": "n(ano)?sec(ond)?s?", "min": "min(ute)?s?", "h": "h(ou)?rs?",
}  # fmt: skip
_OFFSET_IN_HEADING = re.compile(r"(?:utc|gmt|^) ?([+-]) ?(\d{1,2})(?::?(\d\d)|[.,](\d+))?(?!\d)")
UNITS_OF_COUNTS = (*_SECONDS, "days", "excel")
_HHMMSS = r"([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:\.\d+)?)"
_CLOCK = re.compile(_HHMMSS)
_COMPACT = re.compile(rf"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)[T_ -]?{_HHMMSS}(Z|[+-]\d{{4}})?")
_YEAR_LAST = re.compile(r"( \d\d:\d\d:\d\d(?: utc| gmt| kst)?)( \d{4})$")  # as C's ctime prints it
_KOREAN_CLOCK = re.compile(r"(\d\d?)시 ?(\d\d?)분 ?(\d\d?)(\.\d+)?초")
_MILLISECONDS = re.compile(r"(\d:\d\d:\d\d):(\d{3})\b")
_FEWEST_CLOCK_SECONDS = 10
_SPREADSHEET_EPOCH_DAYS = 25_569
_LONGEST_STAMP = 64
_LARGEST_COUNT = 1e19


def read_times(cells: Sequence[str], unit: str, order: str | None) -> Floats:
    """NaN where unreadable. With no zone in the cell or in `unit`, a time is UTC.

    `order` settles dates that could be read in several. Undated times count from the first midnight.
    """
    if (numbers := plain_numbers(cells)) is not None:
        return _counted(numbers, unit)
    if not unit and (iso_s := _iso_times(cells)) is not None:
        return iso_s
    distinct = list(dict.fromkeys(cells))
    texts = [_respelt(cell) for cell in distinct]
    stamps = [_STAMP.fullmatch(text) for text in texts]
    if not any(stamps):
        counted = _counted(np.array([_number(cell) for cell in cells]), unit)
        if np.isfinite(counted).any():
            return counted
    dates = [_date_in(text, stamp) for text, stamp in zip(texts, stamps, strict=True)]
    midnights = _midnights(set(dates), order)
    dated = any(stamp and stamp["date"] for stamp in stamps) or not any(stamps)
    midnights[""] = math.nan if dated else 0.0
    lookup = {
        cell: midnights[date] + (_time_of_day(stamp, unit) if stamp else 0.0)
        for cell, date, stamp in zip(distinct, dates, stamps, strict=True)
    }
    times_s = np.array([lookup[cell] for cell in cells])
    if not dated:
        known = np.isfinite(times_s)
        times_s[known] = np.unwrap(times_s[known], period=_DAY_S)
    return times_s


def time_unit(unit: str, heading: str) -> str:
    """A unit of counts or a zone, spelt as `read_times` knows it. The heading may hold the zone anywhere."""
    unit = plain(unit).lower()
    if offset := _OFFSET_IN_HEADING.search(unit or plain(heading).lower()):
        sign, hours, minutes, fraction = offset.groups()
        return f"{sign}{hours}:{int(minutes or round(60 * float(f'0.{fraction or 0}'))):02}"
    return next((name for name, spelling in _SPELLINGS.items() if re.fullmatch(spelling, unit)), unit)


def with_colons(cells: list[str], *, dated: bool) -> list[str]:
    """Stamps such as 20250718221108, and NMEA's 221108, spelt so as not to pass for counts of seconds."""
    if _COMPACT.fullmatch(next(filter(None, cells), "")):
        return [_COMPACT.sub(r"\1-\2-\3T\4:\5:\6\7", cell) for cell in cells]
    if not all(_CLOCK.fullmatch(cell) or is_missing(cell) for cell in cells):
        return cells
    given = [cell for cell in cells if cell[:1].isdigit()]
    # A count would have passed through 60 to 99 on its way to the next hundred.
    skips = len({c[:4] for c in given}) > 1 and len({c[4:6] for c in given}) >= _FEWEST_CLOCK_SECONDS
    padded = any(cell.startswith("0") for cell in given)
    return [_CLOCK.sub(r"\1:\2:\3", cell) for cell in cells] if dated or skips or padded else cells


def _date_in(text: str, stamp: re.Match[str] | None) -> str:
    """A cell that is no stamp may be a date alone, unless it has a clock's colon."""
    if stamp:
        return stamp["date"] or ""
    return "?" if ":" in text else text


def _respelt(cell: str) -> str:
    text = plain(cell).lower()[:_LONGEST_STAMP].replace("a.m.", "am").replace("p.m.", "pm")
    if not text.isascii():
        text = _KOREAN_CLOCK.sub(lambda at: f"{at[1]}:{at[2]:0>2}:{at[3]:0>2}{at[4] or ''}", text)
    if text.count(":") > 2:
        text = _MILLISECONDS.sub(r"\1.\2", text)
    return _YEAR_LAST.sub(r"\2\1", text) if text[:1].isalpha() else text


def names_zone(cells: Sequence[str], unit: str) -> bool:
    """Whether the times say which zone they are in, as a count of Unix seconds does."""
    first = _respelt(next(filter(None, cells), ""))
    if stamp := _STAMP.fullmatch(first):
        return bool(stamp["zone"] or (unit and re.fullmatch(_ZONE, unit)))
    return _number(first) > _SPREADSHEET_EPOCH_DAYS * _DAY_S / 10


def _iso_times(cells: Sequence[str]) -> Floats | None:
    """The fast way, for a column that a program wrote in ISO 8601."""
    if not _ISO_LINES.fullmatch("\n".join(cells) + "\n"):
        return None
    try:
        minutes = np.array([cell[:16] for cell in cells], "datetime64[m]").astype(np.int64)
        seconds = np.array([float(cell[17:].removesuffix("Z")) for cell in cells])
    except ValueError:
        return None
    days, of_day_s = np.divmod(60 * minutes, _DAY_S)
    return np.asarray(days * _DAY_S + (of_day_s + seconds))


def _number(cell: str) -> float:
    number = parse_number(cell, "." if "." in cell else ",")
    return number[0] if number and not number[1] else math.nan


def _counted(values: Floats, unit: str) -> Floats:
    """Seconds, unless the unit says otherwise or only a finer one gives a likely year."""
    values = np.where(abs(values) < _LARGEST_COUNT, values, np.nan)
    if unit in _SECONDS or np.isnan(values).all():
        return values * _SECONDS.get(unit, 1.0)
    if unit in ("days", "excel"):
        return (values - _SPREADSHEET_EPOCH_DAYS) * _DAY_S
    typical = np.nanmedian(values)
    if _SPREADSHEET_EPOCH_DAYS < typical < _DAY_S:
        raise InputError(
            f"{typical:g} could be a spreadsheet's date or seconds; give --column time=NAME:days or :s"
        )
    return values / next((per_s for per_s in (1e3, 1e6, 1e9) if 1e8 < typical / per_s < 1e10), 1.0)


def _time_of_day(stamp: re.Match[str], unit: str) -> float:
    hour, minute, second = int(stamp["h"]), int(stamp["m"]), float((stamp["s"] or "0").replace(",", "."))
    half = stamp["before"] or stamp["after"]
    if hour > (12 if half else 24) or minute > 59 or second >= 61:
        return math.nan
    if half:
        hour = hour % 12 + (12 if half in ("pm", "오후") else 0)
    zone = stamp["zone"] or (unit if re.fullmatch(_ZONE, unit) else "")
    return 3600 * hour + 60 * minute + second - _offset_s(zone)


def _offset_s(zone: str) -> float:
    if offset := re.search(r"([+-])(\d{1,2}):?(\d\d)?$", zone):
        sign, hours, minutes = offset.groups()
        return int(sign + "1") * (3600 * int(hours) + 60 * int(minutes or 0))
    return 9 * 3600 if zone == "kst" else 0


def _midnights(dates: set[str], order: str | None) -> dict[str, float]:
    if order:
        return {date: _midnight(date, order) for date in dates}
    readings = [{date: _midnight(date, each) for date in dates} for each in DATE_ORDERS]
    counts = [sum(map(math.isfinite, each.values())) for each in readings]
    best, *rivals = (each for each, count in zip(readings, counts, strict=True) if count == max(counts))
    differing = [date for date in dates for rival in rivals if abs(best[date] - rival[date]) > 0]
    if differing:
        raise InputError(
            f"{min(differing)!r} could be read in several orders; say which with --date-order dmy, mdy or ymd"
        )
    return best


def _midnight(date: str, order: str) -> float:
    parts = re.findall(r"\d+", date, re.ASCII)
    named = [number for number, month in enumerate(_MONTHS, 1) if month in date]
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(named) == 1 and len(parts) == 2:
        parts, order = [parts[0], str(named[0]), parts[1]], "dmy"
    if len(parts) != 3 or max(map(len, parts)) > 4:
        return math.nan
    fields = dict(zip("ymd" if len(parts[0]) == 4 else order, map(int, parts), strict=True))
    year = fields["y"] if fields["y"] > 99 else 1970 + (fields["y"] - 70) % 100
    try:
        return datetime(year, fields["m"], fields["d"], tzinfo=UTC).timestamp()
    except ValueError:
        return math.nan

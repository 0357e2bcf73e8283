"""Numbers as people type them: either decimal mark, thousands separators, a unit after the digits."""

import re
from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np

from sounder.geo import Floats

# 1.234 is about one in Britain and over a thousand in Germany.
AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")

_NO_READING = frozenset({
    "", "-", "--", "---", "?", ".", "na", "n/a", "n.a.", "#n/a", "nan", "-nan", "np", "nd", "null", "none",
    "inf", "-inf", "\\n",
})  # fmt: skip
_TYPOGRAPHY = str.maketrans("−–—‐‑－＋\u00a0\u202f\u2009’，．０１２３４５６７８９", "------+   ',.0123456789")
_CELL = re.compile(
    r"'?([+-]?) ?(\d[\d.,' ]*?|[.,]\d+)([eE][+-]?\d{1,3})? ?((?:[A-Za-zµμ°][A-Za-zµμ/]{0,9})?)", re.ASCII
)
_WRITTEN = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{2,3}})*[{other}' ]\d{{3}})(?:[{mark}](\d*))?")
    for mark, other in (".,", ",.")
}
_PLAIN_BYTES = b"0123456789eE+-\n"
_BLANKS = _NO_READING | {sign.upper() for sign in _NO_READING} | {"NaN", "None"}
_LONGEST_CELL = 64


def without_typography(text: str) -> str:
    """Without a typographic minus, no-break spaces or full-width digits."""
    return text if text.isascii() else text.translate(_TYPOGRAPHY)


def plain(cell: str) -> str:
    return cell if cell.isascii() else without_typography(cell).strip()


def is_missing(cell: str) -> bool:
    return plain(cell).lower() in _NO_READING


def is_number(cell: str) -> bool:
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def parse_number(cell: str, mark: str) -> tuple[float, str] | None:
    """The value and the unit after it, where `mark` is the decimal mark."""
    parts = _CELL.fullmatch(plain(cell)) if len(cell) <= _LONGEST_CELL else None
    digits = _WRITTEN[mark].fullmatch(parts[2]) if parts else None
    if parts is None or digits is None:
        return None
    whole = digits[1] if digits[1].isdigit() else re.sub(r"\D", "", digits[1])
    return float(f"{parts[1]}0{whole}.{digits[2] or 0}{parts[3] or ''}"), parts[4]


def plain_numbers(cells: Sequence[str], mark: str = ".") -> Floats | None:
    """The fast way, for a column that a program wrote: plain digits, and signs for no reading.

    With an empty `mark`, only whole numbers pass.
    """
    if (values := _floats(cells, mark)) is not None:
        return values
    blank = np.fromiter(map(_BLANKS.__contains__, cells), bool, len(cells))
    if not blank.any() or (given := _floats(list(compress(cells, ~blank)), mark)) is None:
        return None
    values = np.full(len(cells), np.nan)
    values[~blank] = given
    return values


def _floats(cells: Sequence[str], mark: str) -> Floats | None:
    if "\n".join(cells).encode(errors="replace").translate(None, _PLAIN_BYTES + mark.encode()):
        return None
    pointed = (cell.replace(",", ".") for cell in cells) if mark == "," else cells
    try:
        return np.fromiter(map(float, pointed), np.float64, len(cells))
    except ValueError:
        return None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks of those cells that can be read in one way only."""
    marks = set()
    for cell in cells:
        if "." in cell or "," in cell:
            readable = [mark for mark in ".," if parse_number(cell, mark) is not None]
            if len(readable) == 1:
                marks.add(readable[0])
    return marks

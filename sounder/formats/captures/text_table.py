"""The headings and numbers of a capture in text.

Cells and numbers are parsed as in any table. The rows are not found as `formats.tables` finds them, which
passes over those that do not fit: a sample left out would shift all the rest, so here that is an error.
"""

import re
import statistics
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.formats.captures import headings
from sounder.formats.captures.capture import SHORTEST_CAPTURE
from sounder.formats.tables.numbers import AMBIGUOUS, decimal_marks, parse_number, without_typography
from sounder.formats.tables.rows import SPACES, split_rows
from sounder.formats.text import is_comment, read_text, split_lines

_VOLTAGE = re.compile(r"\s*[-+]?[\d.,]+(?:e[-+]?\d+)? ?[muμ]?v\s*", re.IGNORECASE)
_THOUSANDS = {".": re.compile(r"[,' ]\d{3}").search, ",": re.compile(r"[.' ]\d{3}").search}
_SPACED_IMAGINARY = re.compile(r" ([-+]) (?=[\d.,eE+-]{1,40}[ij])")  # as MATLAB prints it: 1 + 2i
_SNIFFED_LINES = 200
_LARGEST_BYTES = 200_000_000
_SETTINGS_LINES = 40

_Line = tuple[int, str]


@dataclass(frozen=True)
class TextTable:
    header: list[str]
    """In lower case; empty strings where there is none."""
    numbers: NDArray[np.complex128]
    first_rows: list[list[str]]
    """The cells at the top of the file, where a scope writes its settings."""


@dataclass(frozen=True)
class _Layout:
    path: Path
    delimiter: str
    width: int
    """How many cells a line of samples has."""
    used: list[int]
    """Which of them hold numbers. The others are labels."""

    def cells(self, line: str) -> list[str]:
        return _cells(self.path, line, self.delimiter)


def read_text_table(path: Path) -> TextTable:
    text = unicodedata.normalize("NFKC", read_text(path, max_bytes=_LARGEST_BYTES))
    every_line = split_lines(_SPACED_IMAGINARY.sub(r"\1", without_typography(text)), str(path))
    lines = [
        (number, line.rstrip())
        for number, line in enumerate(every_line, 1)
        if line.strip(' \t,;"') and not (is_comment(line.lstrip()) or line.lstrip().startswith("!"))
    ]
    if len(lines) < SHORTEST_CAPTURE:
        raise _too_few(path, len(lines))
    layout = _layout(path, [line for _, line in _middle(lines)])
    header, numbers = _parse(lines, layout)
    if not any(header) and lines[0][0] > 1:
        header = _commented_header(every_line[lines[0][0] - 2], layout) or header
    return TextTable(header, numbers, [layout.cells(line) for _, line in lines[:_SETTINGS_LINES]])


def _middle(lines: list[_Line]) -> list[_Line]:
    return lines[len(lines) // 2 :][:_SNIFFED_LINES]


def _too_few(path: Path, count: int) -> InputError:
    return InputError(
        f"{path} has too few lines of numbers for a capture ({count}); "
        "give one sample a line, or --sample-format if the file is binary"
    )


def _delimiter(path: Path, sample: list[str]) -> str:
    """What parts the cells. With anything but a comma, a comma is a decimal mark."""
    text = "\n".join(line.strip() for line in sample)
    for mark in ";\t|":
        if mark in text:
            return mark
    if "," not in text:
        return SPACES
    if "." in text or re.search(r',\s|,[-+"]|,\d+,|,$', text, re.MULTILINE):
        return ","
    # Only digits follow each comma: either decimals, or a second column that is never negative.
    if re.search(r'(?<![\d.])-0,|,0\d|\d[eE]|\d +[-\d]|"', text):
        return SPACES
    raise InputError(
        f"{path}: {sample[0].strip()[:40]!r} could be one number with a decimal comma or two whole numbers; "
        "write decimal points, or part the columns with semicolons"
    )


def _cells(path: Path, line: str, delimiter: str) -> list[str]:
    _, cells = next(split_rows([line], delimiter, str(path)), (0, []))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _number(cell: str, mark: str = "") -> complex | None:
    """Given the decimal `mark`, thousands may be parted by the other one or by spaces."""
    parted = mark and _THOUSANDS[mark](cell)
    if parted and (number := parse_number(cell, mark)) and not number[1]:
        return number[0]
    try:
        return float(cell)
    except ValueError:
        plain = re.sub(r"i$", "j", cell).replace(",", ".")
    # Python would read a heading "j" as a number, and a spreadsheet's negative "(0.5)" as positive.
    if plain == "j" or ("(" in plain and "j" not in plain):
        return None
    try:
        return complex(plain)
    except ValueError:
        return None


def _layout(path: Path, sample: list[str]) -> _Layout:
    delimiter = _delimiter(path, sample)
    rows = [_cells(path, line, delimiter) for line in sample]
    width = statistics.mode(map(len, rows))
    used = []
    for n, cells in enumerate(zip(*(row for row in rows if len(row) == width), strict=True)):
        if any(_number(cell, mark) is not None for cell in cells for mark in ".,"):
            used.append(n)
        elif all(_VOLTAGE.fullmatch(cell) for cell in cells):
            raise InputError(f"{path}: samples such as {cells[0]!r} carry a unit; move it to the heading")
    return _Layout(path, delimiter, width, used)


def _decimal_mark(lines: list[_Line], layout: _Layout) -> str:
    """Empty where the samples show none."""

    def cells(some: Iterable[_Line]) -> Iterator[str]:
        rows = (layout.cells(line) for _, line in some)
        return (row[n] for row in rows if len(row) == layout.width for n in layout.used)

    middle = list(cells(_middle(lines)))
    marks = decimal_marks(middle)
    if not marks:
        mark = re.compile('[."]' if layout.delimiter == "," else "[.,]").search
        marked = set(cells(line for line in lines if mark(line[1])))
        marks = decimal_marks(marked)
        doubtful = min(filter(AMBIGUOUS.fullmatch, marked), default="")
        # Samples that all have three decimals are just that. Among whole numbers, 1.234 may be one too.
        if doubtful and len(marks) != 1 and any(cell.lstrip("+-").isdigit() for cell in middle):
            raise InputError(
                f"{layout.path}: {doubtful!r} stands among whole numbers, and could be a decimal or "
                "thousands; save the samples without thousands separators, or all with decimals"
            )
    return marks.pop() if len(marks) == 1 else ""


def _parse(lines: list[_Line], layout: _Layout) -> tuple[list[str], NDArray[np.complex128]]:
    """The headings and the numbers. No line is skipped once the numbers have begun."""
    path, width, used = layout.path, layout.width, layout.used
    mark = _decimal_mark(lines, layout)
    header = [""] * len(used)
    rows: list[list[complex | None]] = []
    for at, (number, line) in enumerate(lines if used else ()):
        cells = layout.cells(line)
        row = [_number(cells[n], mark) for n in used] if len(cells) == width else [None]
        if None not in row:
            rows.append(list(row))
            if len(rows) == _SNIFFED_LINES and (rest := _at_once(lines[at + 1 :], layout, mark)) is not None:
                return header, np.concatenate([np.array(rows, dtype=np.complex128), rest])
        elif rows or _is_spoilt_sample(row, header):
            raise InputError(
                f"{path}, line {number}: expected {len(used)} number{'s' * (len(used) != 1)}, "
                f"found {line.strip()[:60]!r}; correct or remove that line"
            )
        elif len(cells) == width:
            header = [headings.joined(above, cells[n].lower()) for above, n in zip(header, used, strict=True)]
        elif len(cells) == width + 1 and headings.is_q(cells[-1].lower()):
            raise InputError(
                f"{path}, line {number}: the column {cells[-1]!r} has no values; export it again"
            )
    if len(rows) < SHORTEST_CAPTURE:
        raise _too_few(path, len(rows))
    return header, np.array(rows, dtype=np.complex128)


def _is_spoilt_sample(row: Sequence[complex | None], header: list[str]) -> bool:
    """A line above the first sample that is partly numbers. Settings and channels' names are whole ones."""
    numbers = [value for value in row if value is not None]
    headed = any(map(headings.is_i, header)) and any(map(headings.is_q, header))
    return (headed and bool(numbers)) or sum(value.real % 1 != 0 for value in numbers) >= len(header) / 2


def _at_once(lines: list[_Line], layout: _Layout, mark: str) -> NDArray[np.float64] | None:
    """Many lines, if all are alike and hold plain numbers in every cell from the first used."""
    delimiter, texts = layout.delimiter, [line.rstrip(layout.delimiter) for _, line in lines]
    widths = {len(text.split()) if delimiter == SPACES else text.count(delimiter) + 1 for text in texts}
    if widths != {layout.used[-1] + 1}:
        return None
    if mark == ",":
        if delimiter == "," or any("." in text for text in texts):
            return None
        texts = [text.replace(",", ".") for text in texts]
    try:
        parting = None if delimiter == SPACES else delimiter
        return np.loadtxt(texts, delimiter=parting, usecols=layout.used, comments=None, ndmin=2)
    except ValueError:
        return None


def _commented_header(line: str, layout: _Layout) -> list[str]:
    """NumPy and gnuplot write the headings as a comment. Empty for any other comment."""
    cells = layout.cells(line.lstrip("#%!/ \t").lower())
    header = [cells[n] for n in layout.used] if len(cells) == layout.width else []
    return header if any(map(headings.is_telling, header)) else []

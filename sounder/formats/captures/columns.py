"""Samples in text: one real or complex column, or I and Q, perhaps after a column of times.

An oscilloscope's export is such a table too, and its first two channels are I and Q.
"""

import csv
import re
import statistics
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.formats.captures.arrays import SHORTEST_CAPTURE
from sounder.formats.captures.capture import Capture
from sounder.formats.captures.scope import SETTINGS_LINES, ScopeExport, recognise_scope
from sounder.formats.tables.numbers import AMBIGUOUS, decimal_marks, parse_number, without_typography
from sounder.formats.text import is_comment, read_text, split_lines

_SECONDS = {
    "s": 1.0,
    "sec": 1.0,
    "second": 1.0,
    "seconds": 1.0,
    "ms": 1e-3,
    "us": 1e-6,
    "μs": 1e-6,
    "ns": 1e-9,
    "ps": 1e-12,
}
_TIME_HEADER = re.compile(rf"(?:t|time|x|x-axis)[\s_(\[/]+({'|'.join(_SECONDS)})[)\]]?")
_I_HEADER = re.compile(r"(i|re|real|in-?phase)(\b|_)")
_Q_HEADER = re.compile(r"(q|im|imag|imaginary|quadrature)(\b|_)")
_CHANNEL = re.compile(r"(?:ch|c|channel)[ _]?(\d+|[a-h]\b)")
_UNIT = re.compile(r"[ _]*(?:[ _](?:m?v|volts?)|[(\[](?:m?v|volts?)[)\]])$")
_VOLTAGE = re.compile(r"\s*[-+]?[\d.,]+(?:e[-+]?\d+)? ?[muμ]?v\s*", re.IGNORECASE)
_THOUSANDS = {".": re.compile(r"[,' ]\d{3}").search, ",": re.compile(r"[.' ]\d{3}").search}
_MILLIVOLTS = (" mv", "(mv)", "[mv]")
_SPACED_IMAGINARY = re.compile(r" ([-+]) (?=[\d.,eE+-]{1,40}[ij])")  # as MATLAB prints it: 1 + 2i
_SNIFFED_LINES = 200
_LARGEST_BYTES = 200_000_000

_Line = tuple[int, str]


def read_columns(path: Path, dataset: str | None = None) -> Iterator[Capture]:
    """`dataset` names the column to read, or the two that are I and Q, as in `CH3,CH4`."""
    text = unicodedata.normalize("NFKC", read_text(path, max_bytes=_LARGEST_BYTES))
    text = _SPACED_IMAGINARY.sub(r"\1", without_typography(text))
    lines = [
        (number, line.rstrip())
        for number, line in enumerate(split_lines(text, str(path)), 1)
        if line.strip(' \t,;"') and not (is_comment(line.lstrip()) or line.lstrip().startswith("!"))
    ]
    if len(lines) < SHORTEST_CAPTURE:
        raise _too_few(path, len(lines))
    sample = [line for _, line in lines[len(lines) // 2 :][:_SNIFFED_LINES]]
    delimiter = _delimiter(path, sample)
    header, table = _parse(path, lines, sample, delimiter)
    scope = recognise_scope(path, [_cells(line, delimiter) for _, line in lines[:SETTINGS_LINES]])
    if scope and len(scope.headings) == len(header):
        header = list(scope.headings)
    rate_hz = None
    clock = next((n for n, column in enumerate(table.real.T) if _rises(column)), None)
    if clock is not None and table.shape[1] > 1:
        rate_hz = _rate_hz(path, table[:, clock].real, header[clock], scope)
        # Channels saved one by one and pasted side by side each bring their times.
        kept = [n for n, column in enumerate(table.T) if not np.array_equal(column, table[:, clock])]
        header, table = [header[n] for n in kept], table[:, kept]
    if any(name.endswith(_MILLIVOLTS) for name in header):
        table = table * [1e-3 if name.endswith(_MILLIVOLTS) else 1.0 for name in header]
    warnings = scope.doubts(len(table)) if scope else ()
    if dataset is not None and any(header):
        chosen = _named(path, header, dataset)
        header, table = [header[n] for n in chosen], table[:, chosen]
    elif len(header) > 2 and (scope or all(_CHANNEL.match(name) for name in header)):
        warnings += (
            f"the first two of {len(header)} channels are taken as I and Q; --dataset names others, "
            f"as in {','.join(name.partition(' ')[0].upper() for name in header[-2:])}",
        )
        header, table = header[:2], table[:, :2]
    yield Capture(_samples(path, header, table), rate_hz, warnings=warnings)


def _named(path: Path, header: list[str], dataset: str) -> list[int]:
    def plain(name: str) -> str:
        name = _UNIT.sub("", name.strip().lower())
        return channel[1] if (channel := _CHANNEL.fullmatch(name)) else name

    names, wanted = [plain(name) for name in header], [plain(name) for name in dataset.split(",")]
    if len(wanted) > 2 or len(set(wanted)) < len(wanted) or any(names.count(name) != 1 for name in wanted):
        listed = ", ".join(_UNIT.sub("", name).upper() for name in header)
        raise InputError(f"{path} has no columns {dataset!r}; give --dataset one or two of: {listed}")
    return [names.index(name) for name in wanted]


def _too_few(path: Path, count: int) -> InputError:
    return InputError(
        f"{path} has too few lines of numbers for a capture ({count}); "
        "give one sample a line, or --sample-format if the file is binary"
    )


def _rises(column: NDArray[np.float64]) -> bool:
    """Whether it counts time or samples."""
    return bool(np.mean(column[1:] < column[:-1]) < 0.01 and np.mean(column[1:] > column[:-1]) > 0.05)


def _delimiter(path: Path, sample: list[str]) -> str:
    """What parts the cells. With anything but a comma, a comma is a decimal mark."""
    text = "\n".join(line.strip() for line in sample)
    for mark in ";\t|":
        if mark in text:
            return mark
    if "," not in text:
        return " "
    if "." in text or re.search(r',\s|,[-+"]|,\d+,|,$', text, re.MULTILINE):
        return ","
    # Only digits follow each comma: either decimals, or a second column that is never negative.
    if re.search(r'(?<![\d.])-0,|,0\d|\d[eE]|\d +[-\d]|"', text):
        return " "
    raise InputError(
        f"{path}: {sample[0].strip()[:40]!r} could be one number with a decimal comma or two whole numbers; "
        "write decimal points, or part the columns with semicolons"
    )


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in line.split()]
    cells = next(csv.reader([line], delimiter=delimiter)) if '"' in line else line.split(delimiter)
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def _number(cell: str, mark: str = "") -> complex | None:
    """Given the decimal `mark`, thousands may be parted by the other one or by spaces."""
    parted = mark and _THOUSANDS[mark](cell)
    if parted and (number := parse_number(cell.strip(), mark)) and not number[1]:
        return number[0]
    try:
        return float(cell)
    except ValueError:
        plain = re.sub(r"i$", "j", cell.strip()).replace(",", ".")
    # Python would read a heading "j" as a number, and a spreadsheet's negative "(0.5)" as positive.
    if plain == "j" or ("(" in plain and "j" not in plain):
        return None
    try:
        return complex(plain)
    except ValueError:
        return None


def _layout(path: Path, sample: list[str], delimiter: str) -> tuple[int, list[int]]:
    """How many cells a line has, and which hold numbers. The others are labels."""
    rows = [_cells(line, delimiter) for line in sample]
    width = statistics.mode(map(len, rows))
    used = []
    for n, cells in enumerate(zip(*(row for row in rows if len(row) == width), strict=True)):
        if any(_number(cell, mark) is not None for cell in cells for mark in ".,"):
            used.append(n)
        elif all(_VOLTAGE.fullmatch(cell) for cell in cells):
            raise InputError(f"{path}: samples such as {cells[0]!r} carry a unit; move it to the heading")
    return width, used


def _decimal_mark(path: Path, lines: list[_Line], delimiter: str, width: int, used: list[int]) -> str:
    """Empty where the samples show none."""

    def cells(some: Iterable[_Line]) -> Iterator[str]:
        rows = (_cells(line, delimiter) for _, line in some)
        return (row[n].strip() for row in rows if len(row) == width for n in used)

    middle = list(cells(lines[len(lines) // 2 :][:_SNIFFED_LINES]))
    marks = decimal_marks(middle)
    if not marks:
        mark = re.compile('[."]' if delimiter == "," else "[.,]").search
        marked = set(cells(line for line in lines if mark(line[1])))
        marks = decimal_marks(marked)
        doubtful = min(filter(AMBIGUOUS.fullmatch, marked), default="")
        # Samples that all have three decimals are just that. Among whole numbers, 1.234 may be one too.
        if doubtful and len(marks) != 1 and any(cell.lstrip("+-").isdigit() for cell in middle):
            raise InputError(
                f"{path}: {doubtful!r} stands among whole numbers, and could be a decimal or thousands; "
                "save the samples without thousands separators, or all with decimals"
            )
    return marks.pop() if len(marks) == 1 else ""


def _parse(
    path: Path, lines: list[_Line], sample: list[str], delimiter: str
) -> tuple[list[str], NDArray[np.complex128]]:
    """The headings, in lower case, and the numbers. No line is skipped once the numbers have begun."""
    width, used = _layout(path, sample, delimiter)
    mark = _decimal_mark(path, lines, delimiter, width, used)
    header = [""] * len(used)
    rows: list[list[complex | None]] = []
    for at, (number, line) in enumerate(lines if used else ()):
        cells = _cells(line, delimiter)
        row = [_number(cells[n], mark) for n in used] if len(cells) == width else [None]
        if None not in row:
            rows.append(list(row))
            at_once = len(rows) == _SNIFFED_LINES and mark != ","
            if at_once and (rest := _plain(lines[at + 1 :], delimiter, used)) is not None:
                return header, np.concatenate([np.array(rows, dtype=np.complex128), rest])
        elif rows or _is_spoilt_sample(row, header):
            raise InputError(
                f"{path}, line {number}: expected {len(used)} number{'s' * (len(used) != 1)}, "
                f"found {line.strip()[:60]!r}; correct or remove that line"
            )
        elif len(cells) == width:
            header = [
                _heading(above, cells[n].strip().lower()) for above, n in zip(header, used, strict=True)
            ]
        elif len(cells) == width + 1 and _Q_HEADER.fullmatch(cells[-1].strip().lower()):
            raise InputError(
                f"{path}, line {number}: the column {cells[-1]!r} has no values; export it again"
            )
    if len(rows) < SHORTEST_CAPTURE:
        raise _too_few(path, len(rows))
    return header, np.array(rows, dtype=np.complex128)


def _is_spoilt_sample(row: Sequence[complex | None], header: list[str]) -> bool:
    """A line above the first sample that is partly numbers. Settings and channels' names are whole ones."""
    numbers = [value for value in row if value is not None]
    headed = any(map(_I_HEADER.match, header)) and any(map(_Q_HEADER.match, header))
    return (headed and bool(numbers)) or sum(value.real % 1 != 0 for value in numbers) >= len(header) / 2


def _plain(lines: list[_Line], delimiter: str, used: list[int]) -> NDArray[np.float64] | None:
    """Many lines at once, if all are alike and hold plain numbers in every cell from the first used."""
    texts = [line.rstrip(delimiter) for _, line in lines]
    if delimiter == " " or {text.count(delimiter) for text in texts} != {used[-1]}:
        return None
    try:
        return np.loadtxt(texts, delimiter=delimiter, usecols=used, comments=None, ndmin=2)
    except ValueError:
        return None


def _heading(above: str, cell: str) -> str:
    """A row of units adds to the names above it."""
    if above and (cell == "-" or above.endswith(f"_{cell}")):
        return above
    is_unit = cell.strip("()[]") in (*_SECONDS, "v", "mv", "volt", "volts", "")
    return f"{above} {cell}".strip() if is_unit else cell


def _rate_hz(path: Path, times: NDArray[np.float64], heading: str, scope: ScopeExport | None) -> float | None:
    """None unless the heading or the scope's settings give the unit."""
    if not np.isfinite(times).all():
        raise InputError(
            f"{path}: the time of sample {np.isfinite(times).argmin() + 1} is not a number; correct it"
        )
    step = (times[-1] - times[0]) / (times.size - 1)
    error = np.abs(times - times[0] - step * np.arange(times.size))
    # Times printed with few digits are uneven by their rounding.
    rounded = np.any(np.diff(times) == 0)
    if not error.max() <= (np.diff(times).max() if rounded else 0.9 * step):
        raise InputError(
            f"{path}: the column of times is not evenly spaced, near sample {int(error.argmax()) + 1}; "
            "give evenly sampled data, or remove that column"
        )
    unit = _TIME_HEADER.fullmatch(heading)
    unit_s = _SECONDS[unit[1]] if unit else scope and scope.unit_s
    return float(1 / (step * unit_s)) if unit_s else None


def _samples(path: Path, header: list[str], table: NDArray[np.complex128]) -> NDArray[np.complex128]:
    if table.shape[1] == 1:
        return table[:, 0]
    named = [[n for n, name in enumerate(header) if part.match(name)] for part in (_I_HEADER, _Q_HEADER)]
    by_name = all(len(found) == 1 for found in named)
    if table.imag.any() or not (by_name or table.shape[1] == 2):
        raise InputError(
            f"{path} has {table.shape[1]} columns of samples; keep one, or head two of them I and Q"
        )
    i, q = (named[0][0], named[1][0]) if by_name else (0, 1)
    return np.asarray(table[:, i].real + 1j * table[:, q].real, dtype=np.complex128)

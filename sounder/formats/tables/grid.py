"""Finds the table in a file: its delimiter, its row of headings, and the rows that fit under them."""

import re
from bisect import bisect
from collections import Counter
from dataclasses import dataclass, replace
from itertools import accumulate, islice

from sounder.errors import InputError
from sounder.files import HDF5_SIGNATURE
from sounder.formats.tables.bulk import regular_columns
from sounder.formats.tables.headers import fold, is_unit, read_heading
from sounder.formats.tables.numbers import is_number
from sounder.formats.tables.rows import DELIMITERS, Row, check_size, sheet_rows, split_rows
from sounder.formats.text import decode, is_comment, split_lines

_SAMPLED_ROWS = 300
_SAMPLED_CHARACTERS = 300_000
# Lines at the top and foot that may be irregular, and those beside them that outvote them on the layout.
_TOP, _TOP_VOTERS = 400, 600
_FOOT, _FOOT_VOTERS = 40, 60
XLSX_SIGNATURE = b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old-style or encrypted Excel workbook; save it as xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    HDF5_SIGNATURE: "an HDF5 file, not a table; export it as CSV",
}
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_SUMMARY = re.compile(
    r"(grand|sub)?totals?|sum|summe|mean|average|avg|median|min(imum)?|max(imum)?|std?(dev)?|count|합계|평균|최[대소]"
).fullmatch
_REMARKS = re.compile(r"(comment|note|remark|비고)s?|").fullmatch
_LONGEST_FOOT = 10
_HAS_DIGIT = re.compile(r"\d").search


@dataclass(frozen=True)
class Grid:
    """Cells by column, one to a heading. Rows in `ragged` are blank, since theirs did not line up."""

    headings: list[str]
    columns: list[list[str]]
    lines: list[int]
    ragged: list[int]
    delimiter: str | None
    warnings: tuple[str, ...] = ()


def read_grid(data: bytes, name: str, *, encoding: str | None, sheet: str | None) -> Grid:
    if data.startswith(XLSX_SIGNATURE):
        return _arrange(sheet_rows(data, name, sheet), None, name)
    for signature, what in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"{name} is {what}")
    decoded = decode(data, name, encoding=encoding)
    lines = split_lines(decoded.text, name)
    delimiter = _find_delimiter(lines, name)
    if delimiter.strip(" "):
        check_size(len(lines), decoded.text.count(delimiter) // len(lines), name)
    grid = _in_bulk(lines, delimiter, name) or _arrange(
        list(split_rows(lines, delimiter, name)), delimiter, name
    )
    notes = list(grid.warnings)
    if decoded.guessed:
        notes.append(f"text read as {decoded.encoding}; if names look wrong, give --encoding")
    if grid.lines[-1] == len(lines) and _looks_cut(grid.columns[-1]):
        notes.append(f"line {len(lines)} ends the file in a short number; check that it was not cut off")
    return replace(grid, warnings=tuple(notes))


def _in_bulk(lines: list[str], delimiter: str, name: str) -> Grid | None:
    """The grid of the file's two ends, with its regular middle put back. None if it is not regular."""
    start, stop = _TOP + _TOP_VOTERS, len(lines) - _FOOT - _FOOT_VOTERS
    middle = regular_columns(lines[_TOP:-_FOOT], delimiter) if stop > start else None
    if middle is None:
        return None
    try:
        ends = list(split_rows(lines[:start] + lines[stop:], delimiter, name))
        grid = _arrange(
            [(n if n <= start else n + stop - start, cells) for n, cells in ends], delimiter, name
        )
    except InputError:
        return None
    at, width = bisect(grid.lines, start), len(grid.columns)
    voted = at >= _TOP_VOTERS and grid.lines[at - _TOP_VOTERS] == _TOP + 1
    if not voted or grid.ragged or len(middle) < width or any(map(any, middle[width:])):
        return None
    if any(map(is_number, grid.headings)):  # a row of data could then be taken for repeated headings
        return None
    columns = [
        own[:at] + cells[_TOP_VOTERS:-_FOOT_VOTERS] + own[at:]
        for own, cells in zip(grid.columns, middle, strict=False)
    ]
    check_size(len(columns[0]), width, name)
    return replace(
        grid, columns=columns, lines=[*grid.lines[:at], *range(start + 1, stop + 1), *grid.lines[at:]]
    )


def _looks_cut(cells: list[str]) -> bool:
    return is_number(cells[-1]) and len(cells[-1]) < min(map(len, cells[-50:-1]), default=0)


def _find_delimiter(lines: list[str], name: str) -> str:
    if declared := _DECLARED_DELIMITER.fullmatch(lines[0]):
        lines[0] = ""
        if declared[1] in DELIMITERS:
            return declared[1]
    sample = list(islice((line for line in lines if line.strip("\t;,| ")), _SAMPLED_ROWS))
    sample = sample[: bisect(list(accumulate(map(len, sample))), _SAMPLED_CHARACTERS)]
    return max(DELIMITERS, key=lambda delimiter: _merit(sample, delimiter, name))


def _merit(sample: list[str], delimiter: str, name: str) -> tuple[bool, int, int, int]:
    """How much like a table the lines look with this delimiter. Ties go to the earlier in DELIMITERS."""
    # Line by line, so that a stray quote is reported later with the right delimiter.
    rows = [row for line in sample for row in _line_or_nothing(line, delimiter, name)]
    at = _find_header(rows)
    body = [cells for _, cells in rows[0 if at is None else at + 1 :] if len(cells) > 1]
    numbers = sum(is_number(cell) for cells in body for cell in cells)
    if at is None:
        return numbers > 0, 0, 0, numbers
    header = rows[at][1]
    lined_up = sum(_filled(cells) <= len(header) and _filled(header) <= len(cells) for cells in body)
    # Between tabs, a label such as `Site 2` holds one more number if spaces split it, but no longer lines up.
    fit = (lined_up > len(body) / 2) + (delimiter == "\t" and lined_up == len(body) > 0)
    return numbers > 0, _role_count(header), fit, numbers


def _line_or_nothing(line: str, delimiter: str, name: str) -> list[Row]:
    try:
        return list(split_rows([line], delimiter, name))
    except InputError:
        return []


def _filled(cells: list[str]) -> int:
    """The width of a row without its empty end."""
    return next((width for width in range(len(cells), 0, -1) if cells[width - 1]), 0)


def _role_count(cells: list[str]) -> int:
    return sum(read_heading(cell).role is not None for cell in cells)


def _is_text(cells: list[str]) -> bool:
    return not any(map(is_number, cells))


def _find_header(rows: list[Row]) -> int | None:
    """The row naming the most known roles; failing that, the last row of words above the numbers."""
    sample = [cells for _, cells in rows[:_SAMPLED_ROWS]]
    counts = [sum(map(is_number, cells)) for cells in sample]
    merits = {}
    for at, cells in enumerate(sample):
        width = sum(map(bool, cells))
        if width < 2 or 2 * counts[at] >= width or _is_unit_row(cells) or _is_ruler(cells):
            continue
        roles = 0 if counts[at] and width < 4 else _role_count(cells)
        if roles or not (counts[at] or sum(map(bool, counts[:at])) > sum(map(bool, counts[at:]))):
            # Words of a title can be roles too, so a heading must have numbers right beneath it.
            beneath = [row for row in sample[at + 1 : at + 4] if _filled(row) <= len(cells) <= len(row) + 1]
            merits[at] = (min(roles, 2), bool(beneath), roles, width, -at if roles > 1 else at)
    return max(merits, key=merits.__getitem__, default=None)


def _is_unit_row(cells: list[str]) -> bool:
    words = [cell for cell in cells if cell.strip("-")]
    if not words:
        return any(cells)  # a dash for each column that has no unit
    return _role_count(words) < 2 and 2 * sum(map(is_unit, words)) > len(words)


def _holds_units(cells: list[str]) -> bool:
    """Right under the headings, half will do: an unknown unit beside them must not be passed over."""
    words = [cell for cell in cells if cell.strip("-")]
    return _is_text(cells) and (_is_unit_row(cells) or 2 * sum(map(is_unit, words)) == len(words))


def _is_ruler(cells: list[str]) -> bool:
    return any(len(cell) > 2 for cell in cells) and not "".join(cells).strip("-=_:+ ")


def _arrange(rows: list[Row], delimiter: str | None, name: str) -> Grid:
    check_size(1, max((len(cells) for _, cells in rows[:_SAMPLED_ROWS]), default=0), name)
    at = _find_header(rows)
    if at is None:
        start = next((i for i, (_, cells) in enumerate(rows) if not _is_text(cells)), len(rows))
        header, body = [], rows[start:]
    else:
        header, body = rows[at][1], rows[at + 1 :]
        _refuse_second_table(rows[:at], header, name, above=True)
    units = body.pop(0)[1] if body and _holds_units(body[0][1]) else []
    _refuse_second_table(body, header, name, above=False)
    _refuse_other_units(body, units, name)
    body, notes = _without_asides([row for row in body if not _is_furniture(row[1], header, units)])
    if not body:
        raise InputError(f"{name} holds no rows of numbers; check that it is the right file")
    header = header or [""] * Counter(len(cells) for _, cells in body).most_common(1)[0][0]
    check_size(len(body), len(header), name)
    ragged = _ragged(body, header, delimiter, name)
    if delimiter == "," and _may_have_spilled([cells for _, cells in body[:_SAMPLED_ROWS]], header):
        notes += (
            f"the rows have more cells than headings, and only digits under {header[-1]!r}: a decimal comma "
            "may have split a number in two; if so, save the file with semicolons between its cells",
        )
    width, broken = len(header), set(ragged)
    cells = [
        row if len(row) == width and i not in broken else ([] if i in broken else row)[:width]
        for i, (_, row) in enumerate(body)
    ]
    padded = [row if len(row) == width else row + [""] * (width - len(row)) for row in cells]
    columns = [[row[index] for row in padded] for index in range(width)]
    return Grid(_headings(header, units), columns, [number for number, _ in body], ragged, delimiter, notes)


def _may_have_spilled(rows: list[list[str]], header: list[str]) -> bool:
    """`10,80,5,` is a loss of 80,5 and no remark, or a loss of 80, a remark of 5 and a closing comma."""
    last = len(header) - 1
    wide = [cells for cells in rows if len(cells) > len(header)]
    return (
        2 * len(wide) > len(rows)
        and read_heading(header[last]).role is None
        and all(cells[last].isdigit() for cells in wide)
        and not any("." in cell and is_number(cell) for cells in wide for cell in cells)
    )


def _headings(header: list[str], units: list[str]) -> list[str]:
    names = [" ".join(cell.lstrip("#% ").split()) for cell in header]
    for i, unit in enumerate(units[: len(names)]):
        if unit.strip("-"):
            own, beneath = read_heading(names[i]).unit, unit.strip("()[]")
            names[i] += "" if own and fold(own) == fold(beneath) else f" ({beneath})"
    return names


def _is_furniture(cells: list[str], header: list[str], units: list[str]) -> bool:
    """A ruler, or the headings again where files were joined."""
    return not cells[0][:1].isdigit() and (cells in (header, units) or _is_ruler(cells))


def _without_asides(body: list[Row]) -> tuple[list[Row], tuple[str, ...]]:
    """Without comments, and the totals or averages under the table. Says which of them held numbers."""
    comments = {number for number, cells in body if is_comment(cells[0])}
    if len(comments) == len(body):  # then the mark belongs to the names: #1, #2
        comments = set()
    summaries = set()
    for number, cells in reversed(body[-_LONGEST_FOOT:] if len(body) > 1 else []):
        if _SUMMARY(fold(next(filter(None, cells)))):
            summaries.add(number)
        elif not _is_text(cells):
            break
    numeric = {number for number, cells in body if number in comments and sum(map(is_number, cells)) > 0}
    notes = tuple(
        f"left out as {what}: {len(lines)} of the rows, from line {min(lines)}"
        for what, lines in (("comments", numeric), ("totals or averages", summaries))
        if lines
    )
    asides = comments | summaries
    return [row for row in body if row[0] not in asides], notes


def _refuse_second_table(rows: list[Row], header: list[str], name: str, *, above: bool) -> None:
    """Columns that change order or unit part of the way down would be misread."""
    for at, (number, cells) in enumerate(rows):
        if cells[0][:1].isdigit() or _HAS_DIGIT(cells[-1][-1:]) or not _is_text(cells):
            continue
        if _role_count(cells) < 2 or list(map(fold, cells)) == list(map(fold, header)):
            continue
        if not above or any(sum(map(is_number, later)) > 1 for _, later in rows[at + 1 :]):
            raise InputError(f"{name}, line {number}: the file holds a second table; give each its own file")


def _refuse_other_units(body: list[Row], units: list[str], name: str) -> None:
    """A row of units part of the way down, as where files were joined, must repeat the first."""
    for number, cells in body:
        if cells[0][:1].isdigit() or _HAS_DIGIT("".join(cells)) or cells == units:
            continue
        if sum(map(is_unit, cells)) > 1 and _is_unit_row(cells):
            raise InputError(f"{name}, line {number}: the units change here; give each part its own file")


def _ragged(body: list[Row], header: list[str], delimiter: str | None, name: str) -> list[int]:
    """The rows whose cells cannot be matched to the headings."""
    if delimiter is None:
        return []
    usual = Counter(len(cells) for _, cells in body).most_common(1)[0][0]
    widest = max(usual, len(header))
    # A row may leave out its closing remarks, but a missing number could have been any of them.
    reaches = (
        max((i + 1 for i, cell in enumerate(cells) if is_number(cell)), default=0)
        for _, cells in body[:_SAMPLED_ROWS]
    )
    narrowest = min(Counter(reaches).most_common(1)[0][0], len(header))
    too_wide = [
        i
        for i, (_, cells) in enumerate(body)
        if len(cells) > len(header) and (any(cells[len(header) :]) or len(cells) > widest)
    ]
    # Headings that no row reaches mean that one of them was split, and the rest have shifted.
    unreached = header[max(len(cells) for _, cells in body) :]
    if len(too_wide) > max(len(body) / 5, 1) or not all(_REMARKS(fold(heading)) for heading in unreached):
        number, cells = body[min(too_wide, default=0)]
        raise InputError(
            f"{name}, line {number}: {len(cells)} cells stand under {len(header)} headings; "
            "give every column a heading, and quote cells that hold the separator (such as decimal commas)"
        )
    return sorted({*too_wide, *(i for i, (_, cells) in enumerate(body) if len(cells) < narrowest)})

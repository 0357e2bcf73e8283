"""A file's rows of text cells, each with the line number that an editor or spreadsheet shows."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date, time

from sounder.errors import InputError
from sounder.formats.tables.numbers import AMBIGUOUS, is_number
from sounder.formats.text import LARGEST_TEXT_BYTES

Row = tuple[int, list[str]]

SPACES = " "
WIDE_SPACES = "  "
DELIMITERS = ("\t", ";", ",", "|", SPACES, WIDE_SPACES)
MOST_CELLS = 100_000_000
MOST_COLUMNS = 5000
_SHEET_ROWS = 2**20
# Real workbooks unpack to some ten times their size.
_MOST_EXPANSION = 100
_SMALL_WORKBOOK_BYTES = 20_000_000

# A quoted cell, or a word with what belongs to it: `Distance (m)`, `61 m`, `2024-03-01 12:00:00`.
_SPACED_CELL = re.compile(
    r'"((?:[^"]|"")*)"|(\d+[-/.]\d+[-/.]\d+ \d+:\S+'
    r"|\S*\d (?:k?m|dBm?)(?!\S)|(?i:(?:path|rx|received|signal) (?=loss|level|power))?\S+"
    r"(?: [(\[][^()\[\]]{0,40}[)\]])?)"
)


def split_rows(lines: list[str], delimiter: str, name: str) -> Iterator[Row]:
    """The rows that hold anything, with their cells trimmed."""
    for number, cells in _split(lines, delimiter, name):
        trimmed = [cell.strip() for cell in cells]
        if any(trimmed):
            yield number, trimmed


def _split(lines: list[str], delimiter: str, name: str) -> Iterator[Row]:
    if delimiter == SPACES:
        for number, line in enumerate(lines, 1):
            joined = re.sub(r"^\s*([#%])\s+", r"\1", line)  # a comment mark is no cell of its own
            yield number, [quoted or bare for quoted, bare in _SPACED_CELL.findall(joined)]
    elif delimiter == WIDE_SPACES:
        for number, line in enumerate(lines, 1):
            yield number, re.split(r"\s{2,}|\t", line.strip())
    else:
        yield from _split_quoted(lines, delimiter, name)


def _split_quoted(lines: list[str], delimiter: str, name: str) -> Iterator[Row]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            # A cell may hold line breaks, but one that holds whole rows has swallowed them.
            if reader.line_num > number and _holds_rows(cells, lines[number - 1], delimiter):
                raise csv.Error
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f'{name}, line {number}: a quote (") is never closed; close or remove it') from None


def _holds_rows(cells: list[str], first_line: str, delimiter: str) -> bool:
    width = max(first_line.count(delimiter), len(cells) - 1, 1)
    inner = (line for cell in cells for line in cell.split("\n")[1:])
    return any(line.count(delimiter) >= width and re.search(r"\d", line) for line in inner)


def check_size(rows: int, columns: int, name: str) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(f"{name} has over {MOST_COLUMNS:,} columns; keep those that are needed")
    if rows * columns > MOST_CELLS:
        raise InputError(f"{name} has over {MOST_CELLS:,} cells; split it")


def sheet_rows(data: bytes, name: str, sheet: str | None) -> list[Row]:
    """The rows of an xlsx workbook's only sheet of numbers, or of the one called `sheet`."""
    try:
        sheets = _read_sheets(data, name, sheet)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{name} is not a readable xlsx workbook; save it again as xlsx or CSV") from error
    numeric = {
        title: rows for title, rows in sheets.items() if any(sum(map(is_number, row)) > 1 for _, row in rows)
    }
    sheets = numeric or sheets
    if len(sheets) > 1:
        raise InputError(f"{name} has several sheets ({', '.join(sheets)}); choose one with --sheet")
    return next(iter(sheets.values()), [])


def _read_sheets(data: bytes, name: str, wanted: str | None) -> dict[str, list[Row]]:
    import openpyxl  # slow to import, and most tables are text

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked_bytes = sum(member.file_size for member in archive.infolist())
    if unpacked_bytes > min(LARGEST_TEXT_BYTES, max(_MOST_EXPANSION * len(data), _SMALL_WORKBOOK_BYTES)):
        raise InputError(f"{name} unpacks to {unpacked_bytes / 1e6:,.0f} MB, over the limit; save it as CSV")
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, never values
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        chosen = [s for s in book.worksheets if wanted is None or s.title.casefold() == wanted.casefold()]
        if not chosen:
            raise InputError(f"{name} has no sheet {wanted!r}; give --sheet one of {book.sheetnames}")
        sheets: dict[str, list[Row]] = {}
        for sheet in chosen:
            sheet.reset_dimensions()  # the stated size may be wrong, which would cut rows off
            for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                if number > _SHEET_ROWS:
                    raise InputError(f"{name} has more rows than a sheet can; save it again as xlsx or CSV")
                if values.count(None) < len(values) and any(cells := _row_text(values)):
                    rows = sheets.setdefault(sheet.title, [])
                    rows.append((number, cells))
                    check_size(len(rows), len(cells), name)
    return sheets


def _row_text(values: Sequence[object]) -> list[str]:
    # Formatting alone can stretch a row to the sheet's last column.
    spare = values[MOST_COLUMNS:]
    return [
        _cell_text(value) for value in (values[:MOST_COLUMNS] if spare.count(None) == len(spare) else values)
    ]


def _cell_text(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    text = "" if value is None else str(value).strip()
    # A fourth decimal says that the point in 1.234 is no thousands separator.
    return text + "0" if isinstance(value, float) and AMBIGUOUS.fullmatch(text) else text

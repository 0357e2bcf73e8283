"""The fast way through the middle of a long table, where a program wrote every line alike."""

import re

from sounder.formats.tables.rows import SPACES, WIDE_SPACES
from sounder.formats.text import is_comment

_NUMBERS = re.compile(r"(?:[+-]?\d{1,20}(?:[.,]\d{1,20})?(?:[eE][+-]?\d{1,3})?\n)*+", re.ASCII)
_ASCII_SPACES = [character for character in map(chr, range(128)) if character.isspace()]
_SPACED_NUMBERS = re.compile(r"[0-9eE.,+\- \t]*+")


def regular_columns(lines: list[str], delimiter: str) -> list[list[str]] | None:
    """The cells by column, or None unless the lines are equally wide and each is surely a row of data.

    A column that holds a number in every line rules out blank lines, rulers and headings.
    """
    if delimiter == WIDE_SPACES:
        return None
    text = delimiter.join(lines)
    if delimiter == SPACES and _SPACED_NUMBERS.fullmatch(text):
        widths, cells = {len(line.split()) for line in lines}, text.split()
    elif delimiter != SPACES and '"' not in text:
        widths, cells = {line.count(delimiter) + 1 for line in lines}, text.split(delimiter)
    else:
        return None
    if len(widths) != 1:
        return None
    [width] = widths
    if not text.isascii() or any(space in text for space in _ASCII_SPACES if space != delimiter):
        cells = list(map(str.strip, cells))
    columns = [cells[index::width] for index in range(width)]
    numeric = next((i for i, each in enumerate(columns) if _NUMBERS.fullmatch("\n".join(each) + "\n")), None)
    if numeric is None or (numeric > 0 and any(map(is_comment, columns[0]))):
        return None
    return columns

"""Fixes from a saved NMEA log."""

import codecs
import io
import os
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from instruments.errors import LogError
from instruments.gnss.epochs import decode
from instruments.gnss.framing import Framer
from instruments.roles import Positions, Sentence

_CHUNK_CHARACTERS = 65_536
# Comments may quote sentences. A binary frame that starts with # by chance holds control bytes.
_COMMENT = re.compile(r"(?:\xef\xbb\xbf)?[ \t]*#[^\x00-\x08\x0e-\x1f]*")


def read_nmea_log(path: str | os.PathLike[str]) -> Positions:
    """One fix for each epoch with a position, in the order of the file. The sentences are not kept.

    Raises `LogError` for a file that cannot be read, or that holds no NMEA.
    """
    sentences = _sentences(Path(path))
    try:
        if (first := next(sentences, None)) is None:
            raise LogError(f"{path} holds no NMEA sentence; give a log with lines such as $GPGGA,...")
        positions = decode(chain([first], sentences))
    except OSError as error:
        raise LogError(f"{path}: {error.strerror}; give the name of an NMEA log") from error
    if positions.fixes:
        return positions
    return Positions(warnings=(*positions.warnings, "no GGA or RMC sentence in the log has a position"))


def _sentences(path: Path) -> Iterator[Sentence]:
    framer = Framer()
    with (
        path.open("rb") as raw,
        io.TextIOWrapper(raw, _encoding(raw.peek(_CHUNK_CHARACTERS)), errors="replace") as text,
    ):
        while line := text.readline(_CHUNK_CHARACTERS):
            if not _COMMENT.fullmatch(line):
                yield from framer.feed(line)
    yield from framer.feed("\n")


def _encoding(head: bytes) -> str:
    """Sentences are ASCII, so only the width of a character matters."""
    if re.search(rb"\$[A-Z]{5},", head):
        return "latin-1"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if wide := re.search(rb"\$(?:\0[A-Z]){5}\0,", head):
        return "utf-16-be" if wide.start() % 2 else "utf-16-le"
    return "latin-1"

"""Fixes from a saved NMEA log."""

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
_COMMENT = re.compile(r"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[ \t]*#[^\x00-\x08\x0e-\x1f]*")


def read_nmea_log(path: str | os.PathLike[str]) -> Positions:
    """One fix for each epoch with a position, in the order of the file. The sentences are not kept."""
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
    with path.open("rb") as raw:
        head = raw.peek(_CHUNK_CHARACTERS)
        wide = head.startswith((b"\xff\xfe", b"\xfe\xff")) or b"$\0G\0" in head
        with io.TextIOWrapper(raw, encoding="latin-1") as text:
            while line := text.readline(_CHUNK_CHARACTERS):
                if wide:  # NMEA is ASCII, so UTF-16 and UTF-32 only add zeros
                    line = line.replace("\0", "")
                if not _COMMENT.fullmatch(line):
                    yield from framer.feed(line)
    yield from framer.feed("\n")

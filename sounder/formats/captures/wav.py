"""WAV and RF64 files, as SDR programs record them: I on the left channel and Q on the right.

scipy's reader trusts the header's length, which a recorder that was stopped, or passed 4 GB, leaves wrong.
"""

import struct
from collections.abc import Iterator
from pathlib import Path

from sounder.errors import InputError
from sounder.formats.captures.capture import SHORTEST_CAPTURE, Capture
from sounder.formats.captures.raw import raw_samples, sample_type

_WORDS = {(1, 8): "u8", (1, 16): "i16", (1, 32): "i32", (3, 32): "f32", (3, 64): "f64"}  # by tag and bits
_EXTENSIBLE = 0xFFFE
_UNSTATED_BYTES = 0xFFFFFFFF
_HEADER_BYTES = 2**20


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def read_wav(path: Path) -> Iterator[Capture]:
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    try:
        chunks = _chunks(header)
        offset_bytes, stated_bytes = chunks[b"data"]
        tag, channels, rate_hz, _, _, bits = struct.unpack_from("<HHIIHH", header, chunks[b"fmt "][0])
        if tag == _EXTENSIBLE:
            (tag,) = struct.unpack_from("<H", header, chunks[b"fmt "][0] + 24)
        if b"ds64" in chunks:
            (stated_bytes,) = struct.unpack_from("<Q", header, chunks[b"ds64"][0] + 8)
    except (KeyError, struct.error):
        raise InputError(f"{path} is not a whole WAV file; record or export it again") from None
    if (tag, bits) not in _WORDS or channels not in (1, 2):
        raise InputError(
            f"{path} has {channels} channels of {bits} bits in WAV format {tag}; "
            "save I and Q as two channels of 16-bit integers or 32-bit floats"
        )
    kind = sample_type("rc"[channels - 1] + _WORDS[tag, bits], str(path))
    held_bytes = path.stat().st_size - offset_bytes
    trusted = stated_bytes <= held_bytes and _ends_a_chunk(path, offset_bytes + stated_bytes)
    count = (stated_bytes if trusted else held_bytes) // kind.size_bytes
    if count < SHORTEST_CAPTURE:
        raise InputError(f"{path} holds {count} samples; check that the capture was saved")
    warnings = []
    if not trusted and stated_bytes != _UNSTATED_BYTES:
        warnings.append(
            f"its header states {stated_bytes // kind.size_bytes} samples; the {count} that it holds are read"
        )
    samples = raw_samples(path, kind, offset_bytes, count)
    yield Capture(samples, float(rate_hz) or None, warnings=tuple(warnings))


def _ends_a_chunk(path: Path, offset_bytes: int) -> bool:
    """Whether the file ends there, or goes on with notes and not with samples."""
    with path.open("rb") as file:
        file.seek(offset_bytes + offset_bytes % 2)
        head = file.read(8)
        room_bytes = path.stat().st_size - file.tell()
    return not head or (head[:4].rstrip().isalnum() and int.from_bytes(head[4:], "little") <= room_bytes)


def _chunks(header: bytes) -> dict[bytes, tuple[int, int]]:
    """The offset and stated size of each chunk, as far as the samples."""
    found: dict[bytes, tuple[int, int]] = {}
    offset = 12
    while b"data" not in found:
        name, size = struct.unpack_from("<4sI", header, offset)
        found[name] = offset + 8, size
        offset += 8 + size + size % 2
    return found

"""SigMF recordings and archives. Samples are streamed by the raw reader, so any size fits in memory."""

import hashlib
import tarfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from pydantic import BaseModel, Field, ValidationError

from sounder.errors import InputError
from sounder.formats.captures.capture import Capture
from sounder.formats.captures.raw import format_doubts, raw_samples, sample_type
from sounder.formats.documents import parse_json
from sounder.formats.text import decode, read_text

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
_LARGEST_META_BYTES = 100_000_000
# Hashing a larger file would take longer than analysing it.
_LARGEST_HASHED_BYTES = 100_000_000


class _Global(BaseModel):
    datatype: str = Field(alias="core:datatype")
    sample_rate_hz: float | None = Field(None, alias="core:sample_rate", gt=0, allow_inf_nan=False)
    channels: int = Field(1, alias="core:num_channels", ge=1, le=1024)
    first_index: int = Field(0, alias="core:offset", ge=0)
    trailing_bytes: int = Field(0, alias="core:trailing_bytes", ge=0)
    dataset: str | None = Field(None, alias="core:dataset")
    sha512: str | None = Field(None, alias="core:sha512")


class _Segment(BaseModel):
    start: int = Field(0, alias="core:sample_start", ge=0)
    header_bytes: int = Field(0, alias="core:header_bytes", ge=0)
    frequency_hz: float | None = Field(None, alias="core:frequency", allow_inf_nan=False)


class _Meta(BaseModel):
    header: _Global = Field(alias="global")
    captures: list[_Segment] = []


@dataclass(frozen=True)
class _Data:
    path: Path
    offset_bytes: int
    size_bytes: int


def read_sigmf(path: Path) -> Iterator[Capture]:
    """One capture for each channel of each segment, since a segment may start after a break."""
    meta, data = _open_archive(path) if path.suffix.lower() == ARCHIVE else _open_pair(path)
    header = meta.header
    kind = sample_type(header.datatype, f"{path}: core:datatype")
    frame_bytes = kind.size_bytes * header.channels
    segments = meta.captures or [_Segment.model_validate({})]
    framing_bytes = header.trailing_bytes + sum(segment.header_bytes for segment in segments)
    total, spare = divmod(data.size_bytes - framing_bytes, frame_bytes)
    # Writers differ on whether sample_start counts from core:offset.
    base = header.first_index if segments[0].start >= header.first_index else 0
    edges = [*(segment.start - base for segment in segments), total]
    if total <= 0 or edges != sorted(edges):
        raise InputError(
            f"{path}: its captures do not fit in order into the {max(total, 0)} samples of {data.path.name}; "
            "the data is cut short, or belongs to other metadata"
        )
    warnings = ["the data ends in the middle of a sample; it may be cut short"] if spare else []
    if header.sha512 and data.size_bytes <= _LARGEST_HASHED_BYTES and _sha512(data) != header.sha512.lower():
        warnings.append("the data does not match its core:sha512; it has been changed or damaged")
    skipped = data.offset_bytes
    first_bytes = skipped + segments[0].header_bytes
    warnings += format_doubts(data.path, kind, first_bytes, total, f"its core:datatype, {header.datatype}")
    for segment, start, stop in zip(segments, edges, edges[1:], strict=False):
        skipped += segment.header_bytes
        for channel in range(header.channels):
            samples = raw_samples(
                data.path,
                kind,
                skipped + start * frame_bytes,
                stop - start,
                channel=channel,
                channels=header.channels,
            )
            name = f"channel {channel}" if header.channels > 1 else ""
            yield Capture(samples, header.sample_rate_hz, name, tuple(warnings), segment.frequency_hz or None)


def _open_pair(path: Path) -> tuple[_Meta, _Data]:
    meta_path = path if path.suffix.lower() == META else path.with_suffix(META)
    meta = _parse(read_text(meta_path, max_bytes=_LARGEST_META_BYTES), meta_path)
    name = meta.header.dataset or path.with_suffix(DATA).name
    if meta.header.dataset and (PureWindowsPath(name).name != name or "\0" in name):
        raise InputError(f"{meta_path}: core:dataset must be the bare name of a file in the same folder")
    data_path = path.parent / name
    if not data_path.is_file():
        raise InputError(f"{meta_path}: its samples, {name}, are missing; keep the two files in one folder")
    return meta, _Data(data_path, 0, data_path.stat().st_size)


def _open_archive(path: Path) -> tuple[_Meta, _Data]:
    """Reads in place; nothing is extracted."""
    try:
        with tarfile.open(path, "r:") as archive:
            files = [member for member in archive if member.isfile() and not member.issparse()]
    except tarfile.TarError as error:
        raise InputError(f"{path} is not a whole, uncompressed SigMF archive ({error}); unpack it") from None
    metas, datas = ([member for member in files if member.name.endswith(end)] for end in (META, DATA))
    if len(metas) != 1 or len(datas) != 1 or metas[0].size > _LARGEST_META_BYTES:
        raise InputError(f"{path} does not hold exactly one SigMF recording; unpack it and name one")
    with path.open("rb") as file:
        file.seek(metas[0].offset_data)
        text = decode(file.read(metas[0].size), str(path)).text
    return _parse(text, path), _Data(path, datas[0].offset_data, datas[0].size)


def _parse(text: str, path: Path) -> _Meta:
    try:
        return _Meta.model_validate(parse_json(text, str(path)))
    except ValidationError as error:
        first = error.errors()[0]
        problem = f"{'/'.join(map(str, first['loc']))}: {first['msg']}" if first["loc"] else "not an object"
    raise InputError(f"{path} is not valid SigMF metadata ({problem}); correct it, or export it again")


def _sha512(data: _Data) -> str:
    with data.path.open("rb") as file:
        file.seek(data.offset_bytes)
        return hashlib.sha512(file.read(data.size_bytes)).hexdigest()

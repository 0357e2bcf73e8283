"""SigMF 1.2: captures end to end in one data file, each a segment with its time and position."""

import hashlib
import json
import math
import re
import tarfile
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.files import replacing
from sounder.formats.captures.sigmf import ARCHIVE, DATA, META

SUFFIXES = (META, DATA, ARCHIVE)
SIGNATURE = re.compile(rb'"core:recorder": "sounder export"')

_BLOCK_SAMPLES = 1 << 20


@dataclass(frozen=True)
class Segment:
    """`read(start, stop)` gives samples. `facts` go under the `sounder:` extension. NaN is not known."""

    read: Callable[[int, int], NDArray[Any]]
    sample_count: int
    sample_rate_hz: float
    frequency_hz: float
    utc_s: float
    lat: float
    lon: float
    label: str
    facts: Mapping[str, Any]


def sigmf_paths(path: Path) -> tuple[Path, ...]:
    """The files that this name stands for, the one with the metadata first."""
    return (path,) if path.suffix.lower() == ARCHIVE else (path.with_suffix(META), path.with_suffix(DATA))


def write_sigmf(path: Path, segments: Sequence[Segment], header: Mapping[str, Any]) -> None:
    """`header` adds to the global object."""
    if len(rates_hz := sorted({segment.sample_rate_hz for segment in segments})) > 1:
        listed = " and ".join(f"{rate_hz:.10g}" for rate_hz in rates_hz[:3])
        raise InputError(f"{path}: SigMF has one sample rate, and the captures have {listed} Hz; use .mat")
    if path.suffix.lower() != ARCHIVE:
        meta_path, data_path = sigmf_paths(path)
        with replacing(meta_path) as meta, replacing(data_path) as data:
            _write_pair(meta, data, segments, header)
        return
    with replacing(path) as scratch, tempfile.TemporaryDirectory(dir=path.parent) as folder:
        meta, data = (Path(folder, path.stem + suffix) for suffix in (META, DATA))
        _write_pair(meta, data, segments, header)
        with tarfile.open(scratch, "w", format=tarfile.PAX_FORMAT) as archive:
            for part in (meta, data):
                member = tarfile.TarInfo(f"{path.stem}/{part.name}")
                member.size, member.mtime = part.stat().st_size, int(part.stat().st_mtime)
                with part.open("rb") as file:
                    archive.addfile(member, file)


def _write_pair(meta: Path, data: Path, segments: Sequence[Segment], header: Mapping[str, Any]) -> None:
    digest, captures, annotations, start = hashlib.sha512(), [], [], 0
    with data.open("wb") as file:
        for segment in segments:
            for first in range(0, segment.sample_count, _BLOCK_SAMPLES):
                block = segment.read(first, first + _BLOCK_SAMPLES).astype("<c8").tobytes()
                digest.update(block)
                file.write(block)
            captures.append(_capture(segment, start))
            if segment.label:
                extent = {"core:sample_start": start, "core:sample_count": segment.sample_count}
                annotations.append(extent | {"core:label": segment.label})
            start += segment.sample_count
    own = {
        "core:recorder": "sounder export",
        "core:version": "1.2.0",
        "core:datatype": "cf32_le",
        "core:sample_rate": segments[0].sample_rate_hz,
        "core:sha512": digest.hexdigest(),
        "core:extensions": [{"name": "sounder", "version": "1.0.0", "optional": True}],
    }
    content = {"global": {**own, **header}, "captures": captures, "annotations": annotations}
    meta.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def _capture(segment: Segment, start: int) -> dict[str, Any]:
    capture: dict[str, Any] = {"core:sample_start": start}
    if math.isfinite(segment.frequency_hz):
        capture["core:frequency"] = segment.frequency_hz
    if math.isfinite(segment.utc_s):
        capture["core:datetime"] = f"{datetime.fromtimestamp(segment.utc_s, UTC):%Y-%m-%dT%H:%M:%S.%f}Z"
    if math.isfinite(segment.lat + segment.lon):
        capture["core:geolocation"] = {"type": "Point", "coordinates": [segment.lon, segment.lat]}
    return capture | {f"sounder:{name}": value for name, value in segment.facts.items()}


def says_simulated(start: bytes) -> bool:
    """Whether metadata, or an archive, that begins so is of a simulated recording."""
    return b'"sounder:simulated": true' in start

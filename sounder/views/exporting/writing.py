"""Choosing the format from the name, and writing it over nothing but an earlier export."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from sounder.errors import InputError
from sounder.files import check_replaceable, replacing
from sounder.formats.exports import delimited, geojson, kml, matlab, sigmf
from sounder.formats.exports.rows import Rows
from sounder.pathloss import LoadOptions
from sounder.store import is_recording, open_recording
from sounder.views.exporting.frames import is_plain, read_rows
from sounder.views.exporting.iq import export_iq
from sounder.views.exporting.recorded import checked_purpose

_WRITERS: dict[str, tuple[Callable[[Path, Rows], None], re.Pattern[bytes]]] = {
    ".csv": (delimited.write_csv, delimited.SIGNATURE),
    ".geojson": (geojson.write_geojson, geojson.SIGNATURE),
    ".json": (geojson.write_geojson, geojson.SIGNATURE),
    ".kml": (kml.write_kml, kml.SIGNATURE),
    ".kmz": (kml.write_kmz, kml.SIGNATURE),
    ".mat": (matlab.write_mat, matlab.SIGNATURE),
}
_SNIFFED_BYTES = 4096
_SAMPLE_BYTES = 8
_MANY_PLACEMARKS = 100_000
_SPREADSHEET_ROWS = 1_048_575


@dataclass(frozen=True)
class Exported:
    """`rows` counts captures in SigMF, whose metadata and samples may be two `files`."""

    files: tuple[Path, ...]
    rows: int
    warnings: tuple[str, ...]


def export(
    path: str | os.PathLike[str],
    out: str | os.PathLike[str],
    options: LoadOptions | None = None,
    *,
    purpose: str = "measurement",
    records: str | None = None,
    threshold_db: float = 20.0,
) -> Exported:
    """Write a recording or a table as CSV, GeoJSON, KML, KMZ, MAT or SigMF, by the ending of `out`."""
    path, out, options = Path(path), Path(out), options or LoadOptions()
    suffix = out.suffix.lower()
    if suffix in sigmf.SUFFIXES:
        return _export_sigmf(path, out, options, purpose, records)
    if suffix not in _WRITERS:
        raise InputError(f"{out}: end the name with .csv, .geojson, .kml, .kmz, .mat, .sigmf-meta or .sigmf")
    write, signature = _WRITERS[suffix]
    _check_target([out], path, signature)
    rows = read_rows(path, options, purpose, records, threshold_db)
    if suffix not in (".csv", ".mat"):
        rows = _placed(rows, keep_all=write is geojson.write_geojson)
    elif suffix == ".csv" and len(rows.frame) > _SPREADSHEET_ROWS:
        rows = _warned(rows, "a spreadsheet cannot hold this many rows; --local-mean makes fewer")
    if suffix == ".mat" and "capture" in rows.frame and not records and is_recording(path):
        write = partial(_write_with_iq, path)
    with replacing(out, [path]) as scratch:
        write(scratch, rows)
    return Exported((out,), len(rows.frame), rows.warnings)


def _export_sigmf(path: Path, out: Path, options: LoadOptions, purpose: str, records: str | None) -> Exported:
    files = sigmf.sigmf_paths(out)
    _check_target(files, path, sigmf.SIGNATURE)
    if not is_recording(path):
        raise InputError(f"{path} is not a recording, and SigMF is for a recording's IQ; use .csv or .mat")
    if records or options.local_mean or not is_plain(options):
        raise InputError("SigMF holds the samples as recorded, and takes no --records, link or filter")
    with open_recording(path) as recording:
        count, warnings = export_iq(recording, out, checked_purpose(purpose))
    return Exported(files, count, tuple(warnings))


def _check_target(files: Sequence[Path], source: Path, signature: re.Pattern[bytes]) -> None:
    """A slip in the name must not destroy someone's measurements. The first file vouches for the others."""
    for file in files:
        check_replaceable(file, [source])
    if existing := [file for file in files if file.exists() and file.stat().st_size]:
        with existing[0].open("rb") as opened:
            if not signature.search(opened.read(_SNIFFED_BYTES)):
                raise InputError(f"{existing[0]} exists and is not an export; choose another name")


def _placed(rows: Rows, *, keep_all: bool) -> Rows:
    frame = rows.frame
    if (
        not {"lat", "lon"} <= set(frame.columns)
        or not (placed := (frame["lat"] + frame["lon"]).notna()).any()
    ):
        raise InputError(
            f"{rows.conditions['source']} has no positions for a map; export it as .csv or .mat, "
            "or give them with --track or, in a table, --column lat=NAME --column lon=NAME"
        )
    # Some loggers count longitude to 360, which neither format allows.
    frame = frame.assign(lon=frame["lon"].where(frame["lon"] <= 180, frame["lon"] - 360))
    rows = replace(rows, frame=frame if keep_all else frame[placed])
    if missing := int((~placed).sum()):
        rows = _warned(
            rows, f"{missing} rows have no position, and {'no geometry' if keep_all else 'no dot'}"
        )
    if not keep_all and len(rows.frame) > _MANY_PLACEMARKS:
        rows = _warned(rows, f"viewers are slow with {len(rows.frame):,} dots; --local-mean makes fewer")
    return rows


def _warned(rows: Rows, warning: str) -> Rows:
    return replace(rows, warnings=(*rows.warnings, warning))


def _write_with_iq(source: Path, out: Path, rows: Rows) -> None:
    if rows.frame["sample_count"].sum() * _SAMPLE_BYTES > matlab.LARGEST_VARIABLE_BYTES:
        raise InputError(f"{source} has over 2 GB of IQ, which MAT cannot hold; export it as .sigmf-meta")
    with open_recording(source) as recording:
        captures = {capture.index: capture for capture in recording.captures(purpose=None)}
        matlab.write_mat(out, rows, {"iq": (captures[index].read() for index in rows.frame["capture"])})

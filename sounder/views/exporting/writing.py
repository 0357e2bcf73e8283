"""Choosing the format from the name, and writing it over nothing but an earlier export."""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from sounder.errors import InputError
from sounder.files import OwnKind, check_replaceable, replacing
from sounder.formats.exports import delimited, geojson, kml, matlab, sigmf
from sounder.formats.exports.rows import Rows
from sounder.pathloss import LoadOptions
from sounder.store import is_recording, open_recording
from sounder.units import DEFAULT_THRESHOLD_DB
from sounder.views.exporting.frames import read_rows
from sounder.views.exporting.iq import export_iq
from sounder.views.exporting.losses import is_plain
from sounder.views.exporting.recorded import checked_purpose

_WRITERS: dict[str, tuple[Callable[[Path, Rows], None], re.Pattern[bytes]]] = {
    ".csv": (delimited.write_csv, delimited.SIGNATURE),
    ".geojson": (geojson.write_geojson, geojson.SIGNATURE),
    ".json": (geojson.write_geojson, geojson.SIGNATURE),
    ".kml": (kml.write_kml, kml.SIGNATURE),
    ".kmz": (kml.write_kmz, kml.SIGNATURE),
    ".mat": (matlab.write_mat, matlab.SIGNATURE),
}
_AN_EXPORT = "an export"
_DOTS_ONLY = (".kml", ".kmz")
_SAMPLE_BYTES = 8
_MANY_PLACEMARKS = 100_000
_SPREADSHEET_ROWS = 1_048_575


@dataclass(frozen=True)
class Exported:
    """The `files` written (SigMF may take two), their `rows` (captures, in SigMF), and the `warnings`."""

    files: tuple[Path, ...]
    rows: int
    warnings: tuple[str, ...]


def export(
    path: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    options: LoadOptions | None = None,
    purpose: str = "measurement",
    records: str | None = None,
    threshold_db: float = DEFAULT_THRESHOLD_DB,
) -> Exported:
    """Write a recording or a table as CSV, GeoJSON, KML, KMZ, MAT or SigMF, by the ending of `out`.

    `options` are those of `fit_path_loss`; with `local_mean`, a row is a local mean. Of a recording,
    `purpose` picks the readings (measurement, calibration, reference, noise or unverified), `records` names
    a table to write in their place, such as fixes, and `threshold_db` is for its captures' delay spread.
    """
    path, out, options = Path(path), Path(out), options or LoadOptions()
    suffix = out.suffix.lower()
    if suffix in sigmf.SUFFIXES:
        return _export_sigmf(path, out, options, purpose, records)
    if suffix not in _WRITERS:
        raise InputError(f"{out}: end the name with .csv, .geojson, .kml, .kmz, .mat, .sigmf-meta or .sigmf")
    write, signature = _WRITERS[suffix]
    check_replaceable(out, [path], own=OwnKind(_AN_EXPORT, signature))
    rows = read_rows(path, options, purpose, records, threshold_db)
    if suffix not in (".csv", ".mat") and not rows.placed:
        raise InputError(
            f"{path.name} has no positions for a map; export it as .csv or .mat, "
            "or give them with --track or, in a table, --column lat=NAME --column lon=NAME"
        )
    rows = replace(rows, warnings=(*rows.warnings, *_format_warnings(rows, suffix)))
    if suffix == ".mat" and "sample_count" in rows.columns and not records and is_recording(path):
        write = partial(_write_with_iq, path)
    with replacing(out, [path]) as scratch:
        write(scratch, rows)
    return Exported((out,), rows.placed if suffix in _DOTS_ONLY else rows.count, rows.warnings)


def _format_warnings(rows: Rows, suffix: str) -> Iterator[str]:
    if suffix == ".csv" and rows.count > _SPREADSHEET_ROWS:
        yield "a spreadsheet cannot hold this many rows; --local-mean makes fewer"
    if suffix not in (".csv", ".mat") and (missing := rows.count - rows.placed):
        yield f"{missing} rows have no position, and {'no dot' if suffix in _DOTS_ONLY else 'no geometry'}"
    if suffix in _DOTS_ONLY and rows.placed > _MANY_PLACEMARKS:
        yield f"viewers are slow with {rows.placed:,} dots; --local-mean makes fewer"


def _export_sigmf(path: Path, out: Path, options: LoadOptions, purpose: str, records: str | None) -> Exported:
    files = sigmf.sigmf_paths(out)
    for file in files:
        # Samples have no signature, so the metadata beside them must vouch for them.
        vouched = file != files[0] and files[0].exists() and files[0].stat().st_size
        check_replaceable(file, [path], own=None if vouched else OwnKind(_AN_EXPORT, sigmf.SIGNATURE))
    if not is_recording(path):
        raise InputError(f"{path} is not a recording, and SigMF is for a recording's IQ; use .csv or .mat")
    if records or options.local_mean or not is_plain(options):
        raise InputError("SigMF holds the samples as recorded, and takes no --records, link or filter")
    with open_recording(path) as recording:
        count, warnings = export_iq(recording, out, checked_purpose(purpose))
    return Exported(files, count, tuple(warnings))


def _write_with_iq(source: Path, out: Path, rows: Rows) -> None:
    frame = rows.whole()
    if frame["sample_count"].sum() * _SAMPLE_BYTES > matlab.LARGEST_VARIABLE_BYTES:
        raise InputError(f"{source} has over 2 GB of IQ, which MAT cannot hold; export it as .sigmf-meta")
    with open_recording(source) as recording:
        captures = {capture.index: capture for capture in recording.captures(purpose=None)}
        matlab.write_mat(out, rows, {"iq": (captures[index].read() for index in frame["capture"])})

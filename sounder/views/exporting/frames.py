"""From a file of either kind to tidy rows."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from sounder.errors import InputError
from sounder.formats.exports.rows import Rows
from sounder.pathloss import LoadOptions, load_measurements
from sounder.store import is_recording, open_recording
from sounder.units import DEFAULT_THRESHOLD_DB
from sounder.views.exporting.assembly import Piece, assemble
from sounder.views.exporting.losses import is_plain, named_warnings, point_frame
from sounder.views.exporting.recorded import (
    as_analysed,
    checked_purpose,
    conditions_of,
    piece_reader,
    record_piece,
    with_point_labels,
)
from sounder.views.exporting.tabled import table_piece
from sounder.views.provenance import is_simulated


def read_frame(
    path: str | os.PathLike[str],
    *,
    options: LoadOptions | None = None,
    purpose: str = "measurement",
    records: str | None = None,
    threshold_db: float = DEFAULT_THRESHOLD_DB,
) -> pd.DataFrame:
    """The rows that `export` writes, with the same arguments. `attrs` has their conditions and `warnings`."""
    rows = read_rows(Path(path), options or LoadOptions(), purpose, records, threshold_db)
    frame = rows.whole()
    frame.attrs = rows.about
    return frame


def read_rows(
    path: Path, options: LoadOptions, purpose: str, records: str | None, threshold_db: float
) -> Rows:
    recorded = is_recording(path)
    if (records or purpose != "measurement") and (options.local_mean or not recorded):
        raise InputError("--records and --purpose are for a recording, without --local-mean")
    if records and (purpose != "measurement" or not is_plain(options)):
        raise InputError("--records gives them as they were recorded, and takes no purpose, link or filter")
    if not recorded:
        piece = _local_means(path, options) if options.local_mean else table_piece(path, options)
        conditions: dict[str, Any] = {"source": path.name} | (
            {"simulated": True} if is_simulated(path) else {}
        )
        return assemble(lambda: [piece], path.stem, conditions)
    with open_recording(path) as recording:
        conditions = conditions_of(recording)
        if records:
            piece = record_piece(recording, records)
        elif options.local_mean:
            # A mean must not straddle two areas, or it could carry neither label.
            if "area" in recording.column("marks", "kind") and "area" not in options.by:
                options = replace(options, by=(*options.by, "area"))
            piece = _local_means(path, options)
            piece = replace(
                piece, frame=with_point_labels(as_analysed(piece.frame, recording, options), recording)
            )
        else:
            read = piece_reader(recording, options, checked_purpose(purpose), threshold_db)
            return assemble(read, path.stem, conditions)
    return assemble(lambda: [piece], path.stem, conditions)


def _local_means(path: Path, options: LoadOptions) -> Piece:
    groups, frames = load_measurements(path, options=options), []
    for points in groups:
        frame = point_frame(points).assign(group=points.name)
        for name, values in points.labels.items():
            frame[f"label_{name}" if name in frame else name] = values
        frames.append(frame.sort_values("time_s", kind="stable"))
    frame = pd.concat(frames, ignore_index=True).dropna(axis="columns", how="all")
    if frame.empty:
        raise InputError(f"{path}: no reading is left to average ({'; '.join(named_warnings(groups))})")
    return Piece(frame, named_warnings(groups), [points.link for points in groups])

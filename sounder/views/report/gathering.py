"""From files to findings, by the analyses of `fit`, `compare` and `pdp`. A bad file stops no other."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sounder.errors import InputError
from sounder.geo import distance_m
from sounder.pathloss import Filters, Link, LoadOptions
from sounder.pathloss.tuning import CompareOptions
from sounder.store import describe, is_recording, open_recording
from sounder.units import DEFAULT_THRESHOLD_DB
from sounder.views.provenance import is_simulated
from sounder.views.report.findings import LEFT_OUT, Findings, Sounding, unsaid
from sounder.views.report.fitting import fit_files, fit_subgroups, rank_models
from sounder.wideband import delay_profiles
from sounder.wideband.groups import group_profiles

if TYPE_CHECKING:
    from sounder.formats.footprints.shapes import Footprints

_FEWEST_PLACES = 3
_LEAST_DISTANCE_RATIO = 2.0
_MOST_LABEL_VALUES = 12


def gather(
    paths: Sequence[Path],
    options: LoadOptions | None = None,
    compare: CompareOptions | None = None,
    threshold_db: float = DEFAULT_THRESHOLD_DB,
) -> Findings:
    """Raises InputError if there is nothing to show of any file."""
    options, compare = options or LoadOptions(), compare or CompareOptions()
    if not paths:
        raise InputError("no file was given; name a recording or a table")
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("a file is given twice, and would count twice; name each file once")
    if not 0 < threshold_db < np.inf:
        raise InputError("--threshold counts down from the peak; write it like 20dB")
    distinct = len({path.name for path in paths}) == len(paths)
    found = Findings({path: path.name if distinct else str(path) for path in paths})
    fit_files(found, [path for path in paths if _read(found, path, options, threshold_db)], options)
    if len(found.left_out) == len(paths):
        raise InputError(found.failed_files[0].reason)
    found.simulated = [path for path in paths if path not in found.left_out and is_simulated(path)]
    if found.loss:
        fit_subgroups(found, options)
        rank_models(found, compare)
        found.buildings = found.attempt("No buildings are drawn", lambda: _buildings(compare))
    return found


def _read(found: Findings, path: Path, options: LoadOptions, threshold_db: float) -> bool:
    """Describes a recording and finds its profiles. Returns whether the file is one to fit."""
    name = found.names[path]
    if not is_recording(path):
        return True
    if (summary := found.attempt(LEFT_OUT, lambda: describe(path), path)) is None:
        return False
    found.recordings[path] = summary
    found.warnings += (text if name in text else f"{name}: {text}" for text in summary.warnings)
    if summary.iq_samples:
        found.attempt("gives no profiles", lambda: _sound(found, path, options, threshold_db), path)
    if summary.level_samples:
        return True
    if not summary.iq_samples:
        found.blame(
            path, "gives nothing", "it holds no levels and no captures; its events show how the run went"
        )
        return False
    spans = found.attempt("gives no path loss", lambda: _spans_distances(path, options), path)
    if spans is False:
        found.remarks.append(
            f"{name} gives no exponent: its captures are not known to span enough distances."
        )
    return bool(spans)


def _sound(found: Findings, path: Path, options: LoadOptions, threshold_db: float) -> None:
    name, result = found.names[path], delay_profiles(path, threshold_db=threshold_db)
    members = result.points or result.profiles
    [overall] = group_profiles(members)
    labels = dict.fromkeys([*options.by, "frequency_hz", *(key for each in members for key in each.labels)])
    by_label = {}
    for label in labels:
        try:
            groups = group_profiles(members, label)
        except InputError:
            found.warnings += [f"{name}: no profile has the label {label!r}"] * (label in options.by)
            continue
        if label in options.by or 1 < len(groups) <= _MOST_LABEL_VALUES:
            by_label[label] = groups
    found.soundings.append(Sounding(name, path, result, overall, by_label, options.link != Link()))
    doubts = (*result.warnings, *(text.removeprefix("all: ") for text in overall.warnings))
    for text in unsaid(doubts, found.recordings[path].warnings):
        found.warnings.append(text.replace(str(path), name) if str(path) in text else f"{name}: {text}")
    if options.filters != Filters():
        found.warnings.append(f"{name}: the filters apply to path loss only, and not to delay spread")
    if "frequency_hz" in by_label:
        found.remarks.append(
            f"The delay spreads of {name} are over all its frequencies; each is given below."
        )


def _spans_distances(path: Path, options: LoadOptions) -> bool:
    """A sounding from one spot, or along one street far away, is not meant to give an exponent."""
    with open_recording(path) as recording:
        captures, tx, link = recording.captures(), recording.setup.transmitter, options.link
    if options.track or options.tx_track:
        return True
    if len({capture.header.point for capture in captures} - {""}) >= _FEWEST_PLACES:
        return True
    lat, lon = (tx.lat, tx.lon) if link.tx_lat is None else (link.tx_lat, link.tx_lon)
    if lat is None or lon is None:
        return tx.moving
    away_m = distance_m(lat, lon, [each.lat for each in captures], [each.lon for each in captures])
    away_m = away_m[np.isfinite(away_m)]
    return bool(len(away_m) >= _FEWEST_PLACES and away_m.max() >= _LEAST_DISTANCE_RATIO * away_m.min())


def _buildings(compare: CompareOptions) -> "Footprints | None":
    if compare.buildings is None:
        return None
    from sounder.formats.footprints.reading import read_footprints  # slow to import

    return read_footprints(Path(compare.buildings))

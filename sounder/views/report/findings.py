"""Everything that a report says, worked out from its files. A file that fails leaves the others standing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from sounder.errors import InputError
from sounder.geo import distance_m
from sounder.pathloss import GroupFit, LoadOptions, Measurements, PathLoss, fit_path_loss, load_measurements
from sounder.pathloss.tuning import CompareOptions, Comparison, compare_measurements
from sounder.store import Summary, describe, is_recording, open_recording
from sounder.views.figures.ranking import choice
from sounder.views.provenance import SIMULATED, is_simulated
from sounder.views.report.blocks import why
from sounder.wideband import DelayProfiles, delay_profiles
from sounder.wideband.groups import DelayGroup, group_profiles

_Found = TypeVar("_Found")
_FEWEST_PLACES = 3
_LEAST_DISTANCE_RATIO = 2.0
_MOST_LABEL_VALUES = 12


@dataclass(frozen=True)
class Sounding:
    """The profiles of one recording. `overall` is of its points if it has any, as in `pdp`."""

    name: str
    path: Path
    result: DelayProfiles
    overall: DelayGroup
    by_label: dict[str, tuple[DelayGroup, ...]]


@dataclass
class Findings:
    """`failures` are analyses that could not be made. `remarks` are those that the files do not call for."""

    names: dict[Path, str]
    simulated: list[Path] = field(default_factory=list)
    recordings: dict[Path, Summary] = field(default_factory=dict)
    soundings: list[Sounding] = field(default_factory=list)
    fitted: list[Path] = field(default_factory=list)
    loss: PathLoss | None = None
    areas: PathLoss | None = None
    comparisons: list[Comparison] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @property
    def groups(self) -> tuple[GroupFit, ...]:
        return self.loss.groups if self.loss else ()

    def files_of(self, group: str) -> list[Path]:
        """The file that a group of points is named after or, if it is pooled, all that were fitted."""
        named = [p for p in self.fitted if f"{group}: ".startswith((f"{p.name}: ", f"{p}: "))]
        return named or self.fitted

    def mark(self, paths: list[Path]) -> str:
        """What a figure of these files says of itself, since it may be copied out of the page."""
        simulated = [self.names[path] for path in paths if path in self.simulated]
        if not simulated:
            return ""
        return SIMULATED if len(simulated) == len(paths) else f"Simulated in part: {', '.join(simulated)}."

    def attempt(self, what: str, work: Callable[[], _Found]) -> _Found | None:
        try:
            return work()
        except Exception as error:
            self.failures.append(f"{what}: {why(error)}")
            return None


def gather(
    paths: Sequence[Path], options: LoadOptions, compare: CompareOptions, threshold_db: float
) -> Findings:
    if not paths:
        raise InputError("no file was given; name a recording or a table")
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("a file is given twice, and would count twice; name each file once")
    if not 0 < threshold_db < np.inf:
        raise InputError("--threshold counts down from the peak; write it like 20dB")
    distinct = len({path.name for path in paths}) == len(paths)
    found = Findings({path: path.name if distinct else str(path) for path in paths})
    found.simulated = [path for path in paths if is_simulated(path)]
    with_loss = [path for path in paths if _read(found, path, options, threshold_db)]
    if with_loss:
        _fit(found, with_loss, options)
    if not found.recordings and not found.loss:
        raise InputError(found.failures[0].partition("left out: ")[2] or found.failures[0])
    if found.loss:
        _fit_areas(found, options)
        _compare(found, compare)
    return found


def _read(found: Findings, path: Path, options: LoadOptions, threshold_db: float) -> bool:
    """Describes a recording and finds its profiles. Returns whether the file is one to fit."""
    name = found.names[path]
    if not is_recording(path):
        return True
    if (summary := found.attempt(f"{name} is left out", lambda: describe(path))) is None:
        return False
    found.recordings[path] = summary
    found.warnings += (text if name in text else f"{name}: {text}" for text in summary.warnings)
    if summary.iq_samples:
        found.attempt(f"{name} gives no profiles", lambda: _sound(found, path, options, threshold_db))
    if summary.level_samples:
        return True
    if not summary.iq_samples:
        found.failures.append(f"{name} holds no levels and no captures; its events show how the run went")
        return False
    if not (spans := found.attempt(f"{name} gives no path loss", lambda: _spans_distances(path, options))):
        found.remarks.append(f"{name} gives no exponent: its captures cover too small a range of distances.")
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
    found.soundings.append(Sounding(name, path, result, overall, by_label))
    own = found.recordings[path].warnings
    for text in (*result.warnings, *(text.removeprefix("all: ") for text in overall.warnings)):
        if not text.endswith(own):
            found.warnings.append(text.replace(str(path), name) if str(path) in text else f"{name}: {text}")
    if options.filters != LoadOptions().filters:
        found.warnings.append(f"{name}: the filters apply to path loss only, and not to delay spread")
    if "frequency_hz" in by_label:
        found.remarks.append(
            f"The delay spreads of {name} are over all its frequencies; each is given below."
        )


def _spans_distances(path: Path, options: LoadOptions) -> bool:
    """A sounding from one spot, or along one street far away, is not meant to give an exponent."""
    with open_recording(path) as recording:
        captures, tx, link = recording.captures(), recording.setup.transmitter, options.link
    if len({capture.header.point for capture in captures} - {""}) >= _FEWEST_PLACES:
        return True
    lat, lon = (tx.lat, tx.lon) if link.tx_lat is None else (link.tx_lat, link.tx_lon)
    if lat is None or lon is None:
        return tx.moving
    away_m = distance_m(lat, lon, [each.lat for each in captures], [each.lon for each in captures])
    away_m = away_m[np.isfinite(away_m)]
    return len(away_m) >= _FEWEST_PLACES and away_m.max() >= _LEAST_DISTANCE_RATIO * away_m.min()


def _fit(found: Findings, paths: list[Path], options: LoadOptions) -> None:
    try:
        found.loss = fit_path_loss(paths, options)
    except Exception as error:
        # Only now is each file read alone, to find those that are to blame.
        blamed = {paths[0]: why(error)} if len(paths) == 1 else _unreadable(paths, options)
        for path, reason in blamed.items():
            fate = "gives no path loss" if path in found.recordings else "is left out"
            found.failures.append(f"{found.names[path]} {fate}: {reason}")
        if paths := [path for path in paths if path not in blamed]:
            found.loss = found.attempt("Path loss is left out", lambda: fit_path_loss(paths, options))
    if found.loss:
        found.fitted = paths
        said = tuple(text for summary in found.recordings.values() for text in summary.warnings)
        alone = f"{found.names[paths[0]]}: " if len(paths) == 1 < len(found.names) else ""
        found.warnings += (alone + text for text in found.loss.warnings if not text.endswith(said))


def _unreadable(paths: list[Path], options: LoadOptions) -> dict[Path, str]:
    reasons = {}
    for path in paths:
        try:
            load_measurements(path, options)
        except Exception as error:
            reasons[path] = why(error)
    return reasons


def _fit_areas(found: Findings, options: LoadOptions) -> None:
    """The areas that the operator named on the way, unless the user has chosen other groups."""
    marked = []
    for path in (path for path in found.fitted if path in found.recordings and not options.by):
        with open_recording(path) as recording:
            marked += [path] * (len(set(recording.column("sweeps", "area"))) > 1)
    if marked:
        by_area = replace(options, by=("area",))
        found.areas = found.attempt("Areas are not fitted", lambda: fit_path_loss(marked, by_area))
    if found.areas and found.loss:
        said = found.loss.warnings
        found.warnings += (f"by area, {text}" for text in found.areas.warnings if not text.endswith(said))


def _compare(found: Findings, options: CompareOptions) -> None:
    asked = options != CompareOptions()
    for relative in (False, True):
        alike = [g.measurements for g in found.groups if g.fits.floating and g.relative == relative]
        if len(alike) > 1 and isinstance(together := _comparison(alike, options), Comparison):
            found.comparisons.append(together)
            continue
        # What stops them being ranked together need not stop each alone.
        unranked: dict[str, list[str]] = {}
        for points in alike:
            if isinstance(result := _comparison([points], options), Comparison):
                found.comparisons.append(result)
            else:
                unranked.setdefault(result, []).append(points.name)
        for reason, names in unranked.items():
            text = f"No models are ranked for {', '.join(names)}: {reason}"
            (found.failures if asked or "itself failed" in reason else found.remarks).append(text)
    said = tuple(text for group in found.groups for text in group.warnings)
    for result in found.comparisons:
        aside = other_models_doubts(result)
        found.warnings += (
            f"models: {text}" for text in result.warnings if text not in aside and not text.endswith(said)
        )


def other_models_doubts(result: Comparison) -> list[str]:
    """Those about models that no answer names. On the first page they would bury the ones that matter."""
    leading = [(each.models[0], choice(each)) for each in (result, *result.groups) if each.models]
    named = {(score.model, score.variant) for pair in leading for score in pair}
    theirs = {
        text for score in result.models if (score.model, score.variant) in named for text in score.warnings
    }
    others = {text for score in result.models for text in score.warnings} - theirs
    return [text for text in result.warnings if text in others]


def _comparison(parts: list[Measurements], options: CompareOptions) -> Comparison | str:
    try:
        return compare_measurements(parts, options)
    except Exception as error:
        return why(error)

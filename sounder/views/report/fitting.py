"""The exponents and the rankings of a report."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from sounder.errors import InputError
from sounder.pathloss import LoadOptions, Measurements, fit_path_loss, load_measurements
from sounder.pathloss.analysis import GroupFit, fit_measurements
from sounder.pathloss.tuning import CompareOptions, Comparison, compare_models
from sounder.store import open_recording
from sounder.store.records import Point
from sounder.views.figures.ranking import model_to_tune
from sounder.views.report.blocks import why
from sounder.views.report.findings import LEFT_OUT, Findings, unsaid

_SIGHT = "line_of_sight"
_SIGHT_NAMES = {"1": "in sight", "0": "out of sight"}


def fit_files(found: Findings, paths: list[Path], options: LoadOptions) -> None:
    """Fits them as `fit` does, but without those that would stop it."""
    while paths and found.loss is None:
        try:
            found.loss = fit_path_loss(paths, options=options)
        except Exception as error:
            # Only now is each file read alone, to find those that are to blame.
            unreadable = _unreadable(paths, options) if len(paths) > 1 else {}
            blamed = unreadable or dict.fromkeys(paths, why(error))
            for path, reason in blamed.items():
                found.blame(path, "gives no path loss" if path in found.recordings else LEFT_OUT, reason)
            paths = [path for path in paths if path not in blamed]
    if found.loss:
        found.fitted = paths
        said = [text for summary in found.recordings.values() for text in summary.warnings]
        alone = f"{found.names[paths[0]]}: " if len(paths) == 1 < len(found.names) else ""
        found.warnings += (alone + text for text in unsaid(found.loss.warnings, said))


def _unreadable(paths: list[Path], options: LoadOptions) -> dict[Path, str]:
    reasons = {}
    for path in paths:
        try:
            load_measurements(path, options=options)
        except Exception as error:
            reasons[path] = why(error)
    return reasons


def fit_subgroups(found: Findings, options: LoadOptions) -> None:
    """By area and by line of sight, where a recording has several, unless the user has chosen the groups."""
    recordings = [path for path in found.fitted if path in found.recordings and not options.by]
    varied = {path: _varied_labels(path) for path in recordings}
    said = {text for group in found.groups for text in group.warnings}
    for label in ("area", _SIGHT):
        words, paths = label.replace("_", " "), [path for path in recordings if label in varied[path]]
        work = partial(_fitted_by, label, paths, options)
        if paths and (groups := found.attempt(f"There are no fits by {words}", work)):
            if len(paths) == 1 < len(found.fitted):
                groups = [replace(group, name=f"{found.names[paths[0]]}: {group.name}") for group in groups]
            found.subgroups[words] = groups
            found.warnings += (
                f"by {words}, {group.name}: {text}"
                for group in groups
                for text in unsaid(group.warnings, said)
            )


def _varied_labels(path: Path) -> list[str]:
    with open_recording(path) as recording:
        areas = {area for table in ("sweeps", "captures") for area in recording.column(table, "area")}
        sights = {point.line_of_sight for point in recording.records(Point)} - {None}
    return [label for label, values in (("area", areas), (_SIGHT, sights)) if len(values) > 1]


def _fitted_by(label: str, paths: list[Path], options: LoadOptions) -> list[GroupFit]:
    groups = [
        fit_measurements(each) for each in load_measurements(paths, options=replace(options, by=(label,)))
    ]
    if label != _SIGHT:
        return groups
    return [replace(g, name=re.sub(r"\b[01]$", lambda flag: _SIGHT_NAMES[flag[0]], g.name)) for g in groups]


def rank_models(found: Findings, options: CompareOptions) -> None:
    """Over all the groups, as `compare` does, but with relative losses apart from absolute ones."""
    for relative in (False, True):
        # A group too small or too faint for an exponent still counts towards the errors.
        alike = [group.measurements for group in found.groups if group.relative == relative]
        if len(alike) > 1:
            try:
                found.comparisons.append(compare_models(alike, compare=options))
                continue
            except Exception as error:
                # What stops them being ranked together need not stop each alone.
                together = why(error)
            if _rank_each(found, alike, options):
                found.warnings.append(
                    f"models: the groups are ranked one by one, and not together: {together}"
                )
        else:
            _rank_each(found, alike, options)
    said = [text for group in found.groups for text in group.warnings]
    for result in found.comparisons:
        aside = other_models_doubts(result)
        whose = f"models of {result.name}" if len(found.comparisons) > 1 else "models"
        found.warnings += (f"{whose}: {text}" for text in unsaid(result.warnings, said) if text not in aside)


def _rank_each(found: Findings, groups: list[Measurements], options: CompareOptions) -> bool:
    """Whether any could be ranked. That none suits is only a remark, unless a ranking was asked for."""
    unranked: dict[tuple[str, bool], list[str]] = {}
    before = len(found.comparisons)
    for points in groups:
        try:
            found.comparisons.append(compare_models(points, compare=options))
        except Exception as error:
            grave = options != CompareOptions() or not isinstance(error, InputError)
            unranked.setdefault((why(error), grave), []).append(points.name)
    for (reason, grave), names in unranked.items():
        text = f"No models are ranked for {', '.join(names)}: {reason}"
        (found.failures if grave else found.remarks).append(text)
    return len(found.comparisons) > before


def other_models_doubts(result: Comparison) -> list[str]:
    """Those about models that no answer names. On the first page they would bury the ones that matter."""
    leading = [(each.models[0], model_to_tune(each)) for each in (result, *result.groups) if each.models]
    named = {(score.model, score.variant) for pair in leading for score in pair}
    theirs = {
        text for score in result.models if (score.model, score.variant) in named for text in score.warnings
    }
    others = {text for score in result.models for text in score.warnings} - theirs
    return [text for text in result.warnings if text in others]

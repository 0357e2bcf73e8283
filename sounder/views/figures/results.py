"""The figure that suits each kind of result."""

import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from sounder.errors import InputError
from sounder.views.figures import style
from sounder.views.figures.saving import check_plot_path, save_figure
from sounder.views.provenance import SIMULATED, is_simulated

if TYPE_CHECKING:
    from sounder.pathloss import PathLoss
    from sounder.pathloss.analysis import GroupFit
    from sounder.pathloss.tuning import Comparison
    from sounder.wideband import DelayProfile, DelayProfiles

Files = Iterable[str | os.PathLike[str]]
_ALONE_INCHES = 5.2, 3.8
_MOST_GROUPS = 48


def plot(result: object, *, sources: Files = ()) -> Figure:
    """The figure of a fit, a comparison, profiles, a prediction, a coverage map or a trace.

    If any of `sources`, the files behind it, is simulated, the figure says so.
    """
    note = SIMULATED if any(is_simulated(Path(source)) for source in sources) else ""
    # By name, so that drawing one kind of result does not import the code behind all the others.
    given: Any = result
    match type(result).__name__:
        case "PathLoss" | "GroupFit":
            return _fit_figure(given, note)
        case "Comparison":
            return _comparison_figure(given, note)
        case "DelayProfiles" | "DelayProfile":
            return _delay_figure(given, note)
        case "Prediction" | "Coverage" as kind:
            from sounder.views.figures.predicted import coverage_figure, prediction_figure

            return prediction_figure(given) if kind == "Prediction" else coverage_figure(given)
        case "Trace" if hasattr(result, "scene"):
            from sounder.views.figures.traced import trace_figure

            return trace_figure(given)
    raise InputError(
        f"a {type(result).__name__} has no figure; give what fit, compare, pdp, predict or trace finds"
    )


def save_plot(result: object, path: str | os.PathLike[str], *, sources: Files = ()) -> tuple[str, ...]:
    """Write the figure of `result` as PNG, SVG or PDF, by the name's ending, and return any warnings."""
    files = [Path(source) for source in sources]
    check_plot_path(Path(path), files)
    return save_figure(plot(result, sources=files), Path(path))


def overview_panels(groups: "Iterable[GroupFit]") -> list[style.Panel]:
    """The groups together, as many to a panel as colours tell apart, and never on different scales."""
    from sounder.views.figures.loss import draw_groups

    filled, panels = [group for group in groups if group.points], list[style.Panel]()
    for alike in ([g for g in filled if not g.relative], [g for g in filled if g.relative]):
        for first in range(0, len(alike), style.MOST_SERIES):
            panels.append(partial(draw_groups, groups=alike[first : first + style.MOST_SERIES]))
    return panels


def _fit_figure(result: "PathLoss | GroupFit", note: str) -> Figure:
    from sounder.views.figures.loss import draw_fit

    groups = [group for group in getattr(result, "groups", [result]) if group.points]
    if not groups:
        raise InputError("there are no points to draw; the result's `dropped` says why")
    if len(groups) > _MOST_GROUPS:
        note += f" The first {_MOST_GROUPS} of {len(groups)} groups."
    if any(group.points > style.MOST_DOTS for group in groups):
        note += f" An even sample of {style.MOST_DOTS:,} points is drawn; all are fitted."
    panels = overview_panels(groups[:_MOST_GROUPS]) if groups[1:] else [partial(draw_fit, group=groups[0])]
    return style.compose(panels, note=note.strip(), inches=_ALONE_INCHES)


def _comparison_figure(result: "Comparison", note: str) -> Figure:
    from sounder.views.figures import ranking

    panels = (ranking.draw_models, ranking.draw_ranking)
    return style.compose([partial(panel, result=result) for panel in panels], note=note, inches=(4.6, 3.7))


def _delay_figure(result: "DelayProfiles | DelayProfile", note: str) -> Figure:
    from sounder.views.figures import delay
    from sounder.wideband import DelayProfile

    if isinstance(result, DelayProfile):
        return style.compose([partial(delay.draw_profile, profile=result)], note=note, inches=_ALONE_INCHES)
    if len(result.profiles) == 1 or not any(profile.valid for profile in result.profiles):
        return _delay_figure(result.profiles[0], note)
    shown = delay.typical(result.points or result.profiles)
    panels: list[style.Panel] = [
        partial(delay.draw_profile, profile=shown),
        partial(delay.draw_waterfall, profiles=result.profiles),
    ]
    if sum(group.count for group in result.groups) > 1:
        panels.append(partial(delay.draw_spread_cdf, groups=result.groups))
        if shown.spread_by_threshold:
            panels.append(partial(delay.draw_spread_by_threshold, profile=shown))
    return style.compose(
        panels, note=f"{note} The profile shown is the nearest to the median spread.".strip()
    )

"""Loss against distance, with the fitted lines."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from sounder.models.formulas.free_space import free_space
from sounder.pathloss import Measurements
from sounder.pathloss.analysis import GroupFit
from sounder.pathloss.fitting.floors import FloorFit
from sounder.pathloss.fitting.lines import CloseInFit, FloatingFit
from sounder.views.figures import style
from sounder.views.figures.style import BLACK, COLOURS, DASHES, GREEN, GREY, MARKERS, SKY, VERMILION

AT_FLOOR = "at the floor: this loss or more"
_CURVE_POINTS = 200
_LETTER_INCHES, _KEY_INCHES, _ROW_INCHES = 0.06, 0.55, 0.16  # in a legend


def loss_name(points: Measurements) -> str:
    return "Path loss less an unknown constant (dB)" if points.relative else "Path loss (dB)"


def draw_points(
    axes: Axes,
    points: Measurements,
    colour: str = SKY,
    *,
    chosen: NDArray[np.bool_] | bool = True,
    marker: str = "o",
    name: str = "",
    among_others: bool = False,
) -> None:
    """Those at the floor are arrowheads at their bound, and grey unless the points are `among_others`."""
    heard, lost = style.thinned(chosen & ~points.at_floor), style.thinned(chosen & points.at_floor)
    look = style.dots(len(points))
    look["alpha"] *= 0.5 if among_others and len(points) > _CURVE_POINTS else 1  # or they hide their line
    axes.plot(
        points.distance_m[heard], points.loss_db[heard], marker=marker, color=colour, label=name, **look
    )
    if len(lost):
        look["markersize"] *= 1.4
        axes.plot(
            points.distance_m[lost],
            points.floor_loss_db[lost],
            "^",
            color=colour if among_others else GREY,
            **look,
        )


def floor_key(groups: Sequence[Measurements]) -> list[Line2D]:
    censored = any(points.at_floor.any() for points in groups)
    return [Line2D([], [], linestyle="", marker="^", color=GREY, label=AT_FLOOR)] if censored else []


def draw_fit(axes: Axes, group: GroupFit) -> None:
    """One group, with every fit that its data bear out."""
    points, fits = group.measurements, group.fits
    distance_m = np.geomspace(points.distance_m.min(), points.distance_m.max(), _CURVE_POINTS)
    if fits.floors:
        _draw_floors(axes, group)
    else:
        draw_points(axes, points, name=f"{group.points:,} {'local means' if group.averaged else 'points'}")
    if line := fits.floating:
        name = "all floors: " * bool(fits.floors) + _described(line)
        axes.plot(distance_m, line.loss_db(distance_m), color=BLACK if fits.floors else VERMILION, label=name)
    if (close := fits.close_in) and not fits.floors:
        name = f"close-in: {_described(close)}"
        axes.plot(distance_m, close.loss_db(distance_m), "--", color=BLACK, linewidth=1.1, label=name)
    if (dual := fits.dual_slope) and dual.supported:
        name = style.figures(f"dual-slope: n = {dual.near_exponent:.2f}, then {dual.far_exponent:.2f}")
        axes.plot(distance_m, dual.loss_db(distance_m), "-.", color=GREEN, label=name)
    if points.link.frequency_hz and not points.relative:
        free_db = free_space(distance_m, points.link.frequency_hz)
        axes.plot(distance_m, free_db, ":", color=GREY, linewidth=1.1, label="free space")
    axes.set(ylabel=loss_name(points), title=style.label(group.name))
    finish_loss_axes(axes, floor_key([points]))


def draw_groups(axes: Axes, groups: Sequence[GroupFit]) -> None:
    """Up to `MOST_SERIES` groups, all absolute or all relative, each with its floating-intercept line."""
    keys = []
    for number, group in enumerate(groups):
        colour, marker, dash = COLOURS[number], MARKERS[number], DASHES[number % len(DASHES)]
        draw_points(axes, group.measurements, colour, marker=marker, among_others=True)
        name = style.label(group.name, 20)
        if (line := group.fits.floating) and (ends_m := group.distance_range_m):
            axes.plot(ends_m, line.loss_db(ends_m), color="white", linewidth=3, zorder=3)
            axes.plot(ends_m, line.loss_db(ends_m), linestyle=dash, color=colour, zorder=4)
            name += f": {_described(line)}"
        keys.append(Line2D([], [], color=colour, marker=marker, markersize=4, linestyle=dash, label=name))
    axes.set(ylabel=loss_name(groups[0].measurements))
    finish_loss_axes(axes, [*keys, *floor_key([group.measurements for group in groups])])


def finish_loss_axes(axes: Axes, keys: Sequence[Line2D]) -> None:
    """Leaves room at the top, so that the legend hides no point unless it is very long."""
    style.log_distance_axis(axes)
    (near_m, far_m), (low_db, high_db) = axes.get_xlim(), axes.get_ylim()
    names = [*axes.get_legend_handles_labels()[1], *(str(key.get_label()) for key in keys)]
    width_inches, height_inches = axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi
    across = (_KEY_INCHES + _LETTER_INCHES * max(map(len, names), default=0)) / width_inches
    drawn = np.concatenate([np.reshape(line.get_xydata(), (-1, 2)) for line in axes.lines])
    beneath_db = drawn[drawn[:, 0] < near_m * (far_m / near_m) ** across, 1].max(initial=low_db)
    free_share = max(1 - _ROW_INCHES * (len(names) + 1) / height_inches, 0.55)
    axes.set_ylim(low_db, max(high_db, low_db + (beneath_db - low_db) / free_share))
    style.legend(axes, "upper left", keys)


def _described(fit: FloatingFit | CloseInFit | FloorFit) -> str:
    low, high = fit.exponent_ci95
    return style.figures(f"n = {fit.exponent:.2f} ({low:.2f} to {high:.2f}), σ = {fit.sigma_db:.1f} dB")


def _draw_floors(axes: Axes, group: GroupFit) -> None:
    points, fit = group.measurements, group.fits.floors
    assert fit is not None
    factors = [(0.0, 0.0), *((each.floors, each.attenuation_db) for each in fit.factors)]
    shown = [floors for floors, _ in factors[: style.MOST_SERIES - 2]]
    for colour, marker, (floors, added_db) in zip(COLOURS, MARKERS, factors[: len(shown)], strict=False):
        name = f"{floors:g} floor{'s' * (floors != 1)} away" if floors else f"same floor: {_described(fit)}"
        name += f": {added_db:+.1f} dB" if floors and added_db is not None else ""
        here = abs(points.floors) == floors
        draw_points(axes, points, colour, chosen=here, marker=marker, name=name)
        if added_db is not None:
            ends_m = np.array([points.distance_m[here].min(), points.distance_m[here].max()])
            line_db = fit.intercept_db + added_db + 10 * fit.exponent * np.log10(ends_m)
            axes.plot(ends_m, line_db, color=colour, linewidth=1)
    if (others := ~np.isin(abs(points.floors), shown)).any():
        draw_points(axes, points, GREY, chosen=others, name="other floors")

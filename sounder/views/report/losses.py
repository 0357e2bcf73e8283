"""The section on path loss: the route, the fits, and what they leave."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from sounder.pathloss.analysis import GroupFit
from sounder.pathloss.fitting.fits import Fits
from sounder.pathloss.fitting.frequencies import MultiFrequencyFit
from sounder.pathloss.measurements import pool
from sounder.views.figures import loss, maps, scatter, style, timeline
from sounder.views.figures.results import overview_panels
from sounder.views.report.answers import exponents
from sounder.views.report.blocks import Heading, Note, Section, interval, number, si, table
from sounder.views.report.findings import Findings

if TYPE_CHECKING:
    from sounder.formats.footprints.shapes import Footprints

_DETAILED_GROUPS = 6
_OVERVIEW_PANELS = 4
_FEWEST_FOR_SCATTER = 10
_FIT_HEADER = ("Fit", "Exponent", "95 % interval", "Loss at 1 m", "Sigma")


def losses(section: Section, found: Findings) -> None:
    groups, buildings = [group for group in found.groups if group.points], found.buildings
    section.simulated = found.simulated_note(found.fitted)
    if len(groups) > 1:
        section.attempt("The groups together", _overview, groups, buildings)
    for fit in found.loss.multi_frequency if found.loss else ():
        section.attempt("The fit over frequencies", _frequencies, fit)
    for label, subgroups in found.subgroups.items():
        section.add(exponents(label.capitalize(), subgroups, f"By {label}"))
        _together(section, subgroups, f"Loss against distance, by {label}.")
    for group in groups[:_DETAILED_GROUPS]:
        section.add(Heading(group.name))
        section.simulated = found.simulated_note(found.files_of(group.name))
        section.attempt(f"The figures of {group.name}", _figures, group, buildings)
        # A scope's levels need not be in dBm, and the waterfall shows a sounding's course.
        if not {each.path for each in found.soundings} & set(found.files_of(group.name)):
            section.attempt(f"The levels of {group.name}", _levels, group)
        section.attempt(f"The fits of {group.name}", _tables, group)
    if rest := groups[_DETAILED_GROUPS:]:
        section.add(Heading(f"The other {len(rest)} groups"))
        rows = ([group.name, *row] for group in rest for row in _fit_rows(group.fits))
        note = "For the figures of one of these, choose it with --only."
        section.add(table("", ("Group", *_FIT_HEADER), rows, note, words=(0, 1)))


def _overview(section: Section, groups: list[GroupFit], buildings: "Footprints | None") -> None:
    # Losses from different transmitters, or at different frequencies, would paint over each other.
    links = {(g.link.tx_lat, g.link.tx_lon, g.link.frequency_hz, g.relative) for g in groups}
    if (
        len(links) == 1
        and groups[0].link.tx_lat is not None
        and all(maps.has_map(g.measurements) for g in groups)
    ):
        points = pool([group.measurements for group in groups], "")
        draw = partial(maps.draw_route, points=points, name=loss.loss_name(points), buildings=buildings)
        section.draw("The routes of all the groups.", draw)
    _together(section, groups, "Loss against distance, with each group's line.")


def _together(section: Section, groups: Iterable[GroupFit], caption: str) -> None:
    panels = overview_panels(groups)
    for panel in panels[:_OVERVIEW_PANELS]:
        section.draw(caption, panel)
    if len(panels) > _OVERVIEW_PANELS:
        section.add(Note("There are too many groups to draw them all.", "small"))


def _sample(group: GroupFit) -> str:
    return f" An even sample of {style.MOST_DOTS:,} is drawn." * (group.points > style.MOST_DOTS)


def _figures(section: Section, group: GroupFit, buildings: "Footprints | None") -> None:
    points, line = group.measurements, group.fits.floating
    sample = _sample(group)
    if maps.has_map(points):
        draw = partial(maps.draw_route, points=points, name=loss.loss_name(points), buildings=buildings)
        floors = " Points on all floors are drawn." * (group.fits.floors is not None)
        section.draw(f"Where the points were measured.{floors}{sample}", draw)
    caption = f"Loss against distance. The exponent n has its 95 % interval in brackets.{sample}"
    section.draw(caption, partial(loss.draw_fit, group=group))
    if line and group.points >= _FEWEST_FOR_SCATTER:
        section.draw(
            "Residuals of the floating fit.", partial(scatter.draw_residuals, points=points, line=line)
        )
        section.draw("Their distribution.", partial(scatter.draw_residual_cdf, points=points, line=line))
    if shadowing := group.shadowing:
        section.draw(
            "How far shadowing stays correlated.", partial(scatter.draw_shadowing, shadowing=shadowing)
        )
    if fading := group.fading:
        caption = f"Fading, {fading.depth_db:.1f} dB deep from the median to the 1 % level."
        section.draw(caption, partial(scatter.draw_fading, fading=fading))


def _levels(section: Section, group: GroupFit) -> None:
    points, sample = group.measurements, _sample(group)
    if timeline.has_timeline(points) and not np.isfinite(points.east_m).any():
        caption = f"The {'local mean' if group.averaged else 'level'} as the run went on.{sample}"
        section.draw(caption, partial(timeline.draw_levels, points=points))


def _tables(section: Section, group: GroupFit) -> None:
    fits = group.fits
    note = "Losses are relative: all are off by one constant. " * group.relative + " ".join(_fit_notes(fits))
    section.add(table("Fits", _FIT_HEADER, _fit_rows(fits), note))
    if not fits.floating:
        section.add(Note(note))
    lacking = (f"No figure for {name}: {reason}." for name, reason in group.reasons.items())
    section.add(Note(" ".join(lacking), "small") if group.reasons and fits.floating else None)
    header = ("Through", "Loss", "95 % interval", "Points", "Remark")
    section.add(table("Floors and walls", header, _obstacles(fits), words=(0, -1)))


def _fit_rows(fits: Fits) -> Iterator[list[object]]:
    if line := fits.floating:
        yield _row("floating intercept", line.exponent, line.exponent_ci95, line.intercept_db, line.sigma_db)
    if close := fits.close_in:
        name = f"close-in, on {'the loss measured' if close.reference == 'measured' else 'free space'}"
        at_1_m_db = float(close.loss_db(1.0))
        yield _row(
            f"{name} at {close.reference_m:g} m",
            close.exponent,
            close.exponent_ci95,
            at_1_m_db,
            close.sigma_db,
        )
    if (dual := fits.dual_slope) and dual.supported:
        near = f"dual-slope, up to {si(dual.breakpoint_m, 'm', 3)}"
        yield _row(near, dual.near_exponent, dual.near_exponent_ci95, dual.intercept_db, dual.sigma_db)
        yield _row("dual-slope, beyond", dual.far_exponent, dual.far_exponent_ci95, None, dual.sigma_db)
    for name, fit in (("on the transmitter's floor", fits.floors), ("with walls counted", fits.walls)):
        if fit:
            yield _row(name, fit.exponent, fit.exponent_ci95, fit.intercept_db, fit.sigma_db)


def _row(
    name: str, n: float, ends: tuple[float, float], loss_db: float | None, sigma_db: float
) -> list[object]:
    return [name, number(n, 3), interval(ends), number(loss_db, 2, "dB"), number(sigma_db, 2, "dB")]


def _fit_notes(fits: Fits) -> Iterator[str]:
    if (dual := fits.dual_slope) and dual.supported:
        yield f"The breakpoint's 95 % interval is {interval(dual.breakpoint_ci95_m, 1)} m."
    elif dual:
        yield f"No breakpoint is supported: {dual.reason}."
    if (walls := fits.walls) and walls.cv_rmse_db is not None:
        errors = (number(each, 2, "dB") for each in (walls.cv_rmse_db, walls.cv_rmse_without_walls_db))
        yield "The error on unseen ground is {} with walls, and {} without.".format(*errors)
    yield from (f"No {name.replace('_', '-')} fit: {reason}." for name, reason in fits.reasons.items())


def _obstacles(fits: Fits) -> Iterator[list[object]]:
    for each in fits.floors.factors if fits.floors else ():
        name = f"{each.floors:g} floor{'s' * (each.floors != 1)}"
        remark = "too few points" * (each.attenuation_db is None)
        yield [
            name,
            number(each.attenuation_db, 2, "dB"),
            interval(each.attenuation_ci95_db),
            each.points,
            remark,
        ]
    for wall in fits.walls.losses if fits.walls else ():
        loss_db = number(wall.loss_db, 2, "dB")
        yield [wall.name, loss_db, interval(wall.loss_ci95_db), wall.points, wall.reason or ""]


def _frequencies(section: Section, fit: MultiFrequencyFit) -> None:
    close = fit.close_in
    weighted = f"close-in at {si(close.mean_frequency_hz, 'Hz')}, slope {number(close.slope, 3)}"
    rows = [
        _row("distance, at 1 GHz", fit.exponent, fit.exponent_ci95, fit.intercept_db, fit.sigma_db),
        _row("frequency", fit.frequency_exponent, fit.frequency_exponent_ci95, None, fit.sigma_db),
        _row(weighted, close.exponent, close.exponent_ci95, None, close.sigma_db),
    ]
    span = " to ".join(si(end_hz, "Hz") or "" for end_hz in fit.frequency_range_hz)
    section.add(table(f"Over {span}: {fit.name}", _FIT_HEADER, rows))

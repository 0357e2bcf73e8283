"""The section on path loss: the route, the fits, and what they leave."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from sounder.pathloss.analysis import GroupFit
from sounder.pathloss.fitting.frequencies import MultiFrequencyFit
from sounder.pathloss.measurements import pool
from sounder.views.figures import loss, maps, scatter, style, timeline
from sounder.views.figures.results import overview_panels
from sounder.views.fit_tables import (
    FIT_HEADER,
    OBSTACLE_HEADER,
    Row,
    fit_notes,
    fit_rows,
    frequency_rows,
    frequency_span,
    obstacle_rows,
)
from sounder.views.report.answers import exponents
from sounder.views.report.blocks import Heading, Note, Section, table
from sounder.views.report.findings import Findings

if TYPE_CHECKING:
    from sounder.formats.footprints.shapes import Footprints

_DETAILED_GROUPS = 6
_OVERVIEW_PANELS = 4
_FEWEST_FOR_SCATTER = 10
_FIT_HEADER = tuple(map(str.capitalize, FIT_HEADER))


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
        rows = ([group.name, *row] for group in rest for row in _typeset(fit_rows(group.fits)))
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
    notes = (f"{text[0].upper()}{text[1:]}." for text in fit_notes(fits))
    note = "Losses are relative: all are off by one constant. " * group.relative + " ".join(notes)
    section.add(table("Fits", _FIT_HEADER, _typeset(fit_rows(fits)), note))
    if not fits.floating:
        section.add(Note(note))
    lacking = (f"No figure for {name}: {reason}." for name, reason in group.reasons.items())
    section.add(Note(" ".join(lacking), "small") if group.reasons and fits.floating else None)
    header = tuple(map(str.capitalize, OBSTACLE_HEADER))
    section.add(table("Floors and walls", header, _typeset(obstacle_rows(fits)), words=(0, -1)))


def _frequencies(section: Section, fit: MultiFrequencyFit) -> None:
    section.add(table(f"Over {frequency_span(fit)}: {fit.name}", _FIT_HEADER, _typeset(frequency_rows(fit))))


def _typeset(rows: Iterable[Row]) -> Iterator[list[object]]:
    """With true minus signs in the figures. The first cell may be a user's label."""
    for name, *cells in rows:
        yield [name, *(cell and re.sub(r"-(?=\d)", "−", cell).replace(" dB", "\u00a0dB") for cell in cells)]

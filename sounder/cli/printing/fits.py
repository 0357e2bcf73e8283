"""What `sounder fit` prints."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from sounder.cli.output import show, show_table
from sounder.views.fit_tables import (
    FIT_HEADER,
    OBSTACLE_HEADER,
    fit_notes,
    fit_rows,
    frequency_rows,
    frequency_span,
    obstacle_rows,
)

if TYPE_CHECKING:
    from sounder.pathloss.analysis import GroupFit
    from sounder.pathloss.fitting.frequencies import MultiFrequencyFit


def show_group(group: "GroupFit") -> None:
    facts = [f"{group.points} {'local means' if group.averaged else 'points'}"]
    if group.distance_range_m:
        facts.append("{:.1f} to {:.1f} m".format(*group.distance_range_m))
    if group.censored:
        facts.append(f"{group.censored} at the floor")
    if group.noise_dbm is not None:
        facts.append(f"noise {group.noise_dbm:.1f} dBm")
    facts += [f"{count} dropped ({reason})" for reason, count in group.dropped.items()]
    show(f"{group.name}: {', '.join(facts)}")
    if rows := list(fit_rows(group.fits)):
        show_table(FIT_HEADER, rows)
    if obstacles := list(obstacle_rows(group.fits)):
        show("")
        show_table(OBSTACLE_HEADER, obstacles)
    for note in (*fit_notes(group.fits), *_scatter_notes(group)):
        show(note)
    show("")


def show_frequencies(fit: "MultiFrequencyFit") -> None:
    show(f"{fit.name}, {frequency_span(fit)}: {fit.points} points")
    show_table(FIT_HEADER, frequency_rows(fit))
    show("")


def _scatter_notes(group: "GroupFit") -> Iterator[str]:
    if fading := group.fading:
        rice = "" if fading.rice_k is None else f", Rice K {fading.rice_k:.2f}"
        in_db = "" if fading.rice_k_db is None else f" ({fading.rice_k_db:.1f} dB)"
        yield f"fade depth {fading.depth_db:.1f} dB (median to 1 %){rice}{in_db}"
    if shadowing := group.shadowing:
        yield f"shadowing decorrelates over {shadowing.decorrelation_m:.1f} m"

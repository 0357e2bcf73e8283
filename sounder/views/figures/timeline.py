"""A run as it went: the level against time, and the spectra taken on the way."""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
from matplotlib.axes import Axes

from sounder.pathloss import Measurements
from sounder.store.records import Trace
from sounder.units import format_si
from sounder.views.figures import style
from sounder.views.figures.style import BLUE, GREY, VERMILION

_COLUMNS = 500


def has_timeline(points: Measurements) -> bool:
    known_s = points.time_s[np.isfinite(points.time_s + points.level_dbm)]
    return bool(known_s.size and np.ptp(known_s) > 0)


def draw_levels(axes: Axes, points: Measurements) -> None:
    known = np.isfinite(points.time_s + points.level_dbm)
    start_s, span_s = points.time_s[known].min(), np.ptp(points.time_s[known])
    units = ((86400, "days"), (3600, "h"), (60, "min"))
    scale_s, unit = next((each for each in units if span_s > 3 * each[0]), (1, "s"))
    look = style.dots(len(points))
    for chosen, marker, colour, name in (
        (~points.at_floor, "o", BLUE, ""),
        (points.at_floor, "v", GREY, "at the floor"),
    ):
        if len(shown := style.thinned(known & chosen)):
            elapsed = (points.time_s[shown] - start_s) / scale_s
            axes.plot(elapsed, points.level_dbm[shown], marker=marker, color=colour, label=name, **look)
    low_dbm, high_dbm = axes.get_ylim()
    if points.noise_dbm is not None and points.noise_dbm > low_dbm - (high_dbm - low_dbm):
        axes.axhline(points.noise_dbm, color=VERMILION, linestyle=":", label="noise")
    start = datetime.fromtimestamp(start_s, UTC)
    axes.set(xlabel=f"Time from {start:%Y-%m-%d %H:%M:%S} UTC ({unit})", ylabel="Received level (dBm)")
    style.legend(axes, "upper right")


def draw_spectra(axes: Axes, traces: Sequence[Trace], count: int) -> None:
    """`traces` are an even sample of `count`, all with one centre, span and length."""
    first = traces[0]
    starts = np.unique(np.linspace(0, first.level_dbm.size - 1, _COLUMNS).astype(int))
    image = np.fmax.reduceat(np.array([trace.level_dbm for trace in traces]), starts, axis=1)
    scale_hz, unit = (1e6, "MHz") if first.span_hz >= 4e6 else (1e3, "kHz")
    half = first.span_hz / 2 / scale_hz
    drawn = axes.imshow(
        image, extent=(-half, half, count - 0.5, -0.5), aspect="auto", interpolation="nearest"
    )
    style.colour_bar(axes, drawn, "Level (dBm)")
    centre = format_si(first.frequency_hz, "Hz", 10)
    axes.set(xlabel=f"Offset from {centre} ({unit})", ylabel="Spectrum, in order")
    axes.locator_params(axis="y", integer=True)
    axes.grid(False)

"""Results drawn as matplotlib figures, with no global state."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogFormatter

from sounder.geo import LocalFrame
from sounder.pathloss import GroupFit, Measurements
from sounder.wideband import DelayProfile

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_SKY, _BLUE, _VERMILION, _GREEN, _GREY = "#56B4E9", "#0072B2", "#D55E00", "#009E73", "#777777"
_SHORTEST_VIEW_SAMPLES = 40


def route_figure(points: Measurements) -> Figure:
    """The points that have a position, coloured by loss, about the transmitter if its place is known."""
    placed = np.isfinite(points.lat + points.lon)
    lat, lon, link = points.lat[placed], points.lon[placed], points.link
    figure, axes = _figure()
    if link.tx_lat is not None and link.tx_lon is not None:
        frame = LocalFrame(link.tx_lat, link.tx_lon)
        axes.plot(0, 0, "^", color=_VERMILION, markersize=9, label="transmitter", zorder=3)
        axes.legend(loc="upper right")
    else:
        frame = LocalFrame(lat[0], lon[0])
    dots = axes.scatter(*frame.to_metres(lat, lon), c=points.loss_db[placed], s=8, cmap="viridis_r")
    figure.colorbar(dots, label=_loss_label(points))
    axes.set(xlabel=f"East of {frame.lon:.5f}° (m)", ylabel=f"North of {frame.lat:.5f}° (m)")
    axes.set_aspect("equal", adjustable="datalim")
    return figure


def loss_figure(group: GroupFit) -> Figure:
    """Loss against distance, with the fitted lines."""
    points, fits = group.measurements, group.fits
    figure, axes = _figure()
    heard = ~points.at_floor
    name = "local means" if points.averaged else "points"
    axes.plot(points.distance_m[heard], points.loss_db[heard], ".", color=_SKY, markersize=3, label=name)
    if not heard.all():
        floor = (points.distance_m[~heard], points.floor_loss_db[~heard])
        axes.plot(*floor, "^", color=_GREY, markersize=3, label="at the floor")
    ends_m = group.distance_range_m
    for label, fit, style, colour in (
        ("floating intercept", fits.floating, "-", _VERMILION),
        ("close-in", fits.close_in, "--", "black"),
    ):
        if fit and ends_m:
            axes.plot(
                ends_m, fit.loss_db(ends_m), style, color=colour, label=f"{label}, n = {fit.exponent:.2f}"
            )
    axes.set(xscale="log", xlabel="Distance (m)", ylabel=_loss_label(points))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
    axes.legend(loc="upper left")
    return figure


def profile_figure(profile: DelayProfile) -> Figure:
    """A valid power-delay profile around its paths, with threshold and noise floor."""
    step_s = profile.delay_s[1] - profile.delay_s[0]
    span_s = max(2 * profile.paths[-1].delay_s, _SHORTEST_VIEW_SAMPLES * step_s)
    shown = (profile.delay_s >= -span_s / 5) & (profile.delay_s <= span_s)
    figure, axes = _figure()
    axes.plot(profile.delay_s[shown], profile.power_db[shown], color=_BLUE, linewidth=1, label="profile")
    paths = [(path.delay_s, path.power_db) for path in profile.paths]
    axes.plot(*zip(*paths, strict=True), "o", color=_VERMILION, label="paths")
    axes.axhline(-profile.threshold_db, color=_GREEN, linestyle="--", label="threshold")
    if profile.noise_floor_db is not None:
        axes.axhline(profile.noise_floor_db, color=_GREY, linestyle=":", label="noise floor")
        axes.set_ylim(profile.noise_floor_db - 10, 5)
    axes.set(xlabel="Delay after the first path", ylabel="Power against the peak (dB)")
    axes.xaxis.set_major_formatter(EngFormatter(unit="s"))
    axes.legend(loc="upper right")
    return figure


def _figure() -> tuple[Figure, Axes]:
    figure = Figure(figsize=(6, 4.2), layout="constrained")
    axes = figure.add_subplot()
    axes.grid(alpha=0.3)
    return figure, axes


def _loss_label(points: Measurements) -> str:
    return "Path loss less an unknown constant (dB)" if points.relative else "Path loss (dB)"

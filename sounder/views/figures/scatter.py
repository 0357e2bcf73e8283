"""What the fitted line leaves: residuals, shadowing and fading."""

import numpy as np
from matplotlib.axes import Axes
from scipy.special import chndtr, ndtr

from sounder.geo import Floats
from sounder.pathloss import Measurements
from sounder.pathloss.fading import Fading
from sounder.pathloss.fitting.lines import FloatingFit
from sounder.pathloss.fitting.shadowing import Shadowing
from sounder.views.figures import style
from sounder.views.figures.loss import floor_key
from sounder.views.figures.style import BLACK, BLUE, GREY, SKY, VERMILION

_CDF_POINTS = 400
_RESIDUAL = "Measured less fitted loss (dB)"


def draw_residuals(axes: Axes, points: Measurements, line: FloatingFit) -> None:
    residual_db, look = _residual_db(points, line), style.dots(len(points))
    for chosen, marker, colour in ((~points.at_floor, "o", SKY), (points.at_floor, "^", GREY)):
        shown = style.thinned(chosen)
        axes.plot(points.distance_m[shown], residual_db[shown], marker=marker, color=colour, **look)
    axes.axhline(0, color=VERMILION)
    for sign, name in ((1, f"± σ = {line.sigma_db:.1f} dB"), (-1, "")):
        axes.axhline(sign * line.sigma_db, color=BLACK, linestyle="--", linewidth=0.8, label=name)
    axes.set(ylabel=_RESIDUAL)
    axes.margins(y=0.15)
    style.log_distance_axis(axes)
    style.legend(axes, "lower left", floor_key([points]), ncols=2)


def residual_cdf(points: Measurements, line: FloatingFit) -> tuple[Floats, Floats]:
    """Kaplan and Meier's estimate, which counts a point at the floor as lying somewhere above its bound."""
    residual_db = _residual_db(points, line)
    order = np.lexsort([points.at_floor, residual_db])
    heard = ~points.at_floor[order]
    above = np.cumprod(1 - heard / np.arange(len(order), 0, -1))
    return residual_db[order][heard], 1 - above[heard]


def draw_residual_cdf(axes: Axes, points: Measurements, line: FloatingFit) -> None:
    residual_db, share = residual_cdf(points, line)
    shown = style.thinned(np.ones(len(share), bool), _CDF_POINTS)
    name = "measured, allowing for the floor" if points.at_floor.any() else "measured"
    axes.step(residual_db[shown], 100 * share[shown], where="post", color=BLUE, label=name)
    if line.sigma_db > 0:
        sigmas = np.linspace(-3, 3, 100)
        name = f"normal, σ = {line.sigma_db:.1f} dB"
        axes.plot(sigmas * line.sigma_db, 100 * ndtr(sigmas), "--", color=BLACK, linewidth=1, label=name)
    axes.set(xlabel=_RESIDUAL, ylabel="Share at or below (%)", ylim=(0, 100))
    axes.locator_params(axis="x", nbins=6)
    style.legend(axes, "upper left")


def draw_shadowing(axes: Axes, shadowing: Shadowing) -> None:
    apart_m = shadowing.separation_m
    axes.plot(apart_m, shadowing.correlation, "o", color=BLUE, markersize=3.5, label="measured")
    curve_m = np.geomspace(apart_m[0], apart_m[-1], 100)
    curve = shadowing.correlated_share * np.exp(-curve_m / shadowing.decorrelation_m)
    axes.plot(curve_m, curve, color=VERMILION, label=f"exponential over {shadowing.decorrelation_m:.1f} m")
    axes.set(ylabel="Correlation of the residuals")
    style.log_distance_axis(axes, "Separation")
    style.legend(axes)


def draw_fading(axes: Axes, fading: Fading) -> None:
    power = np.sort(fading.power_ratio)
    ranks = np.unique(np.geomspace(1, len(power), _CDF_POINTS).astype(int))
    axes.plot(10 * np.log10(power[ranks - 1]), 100 * ranks / len(power), color=BLUE, label="measured")
    level_db = np.linspace(-35, 10, 150)
    ratio = 10 ** (level_db / 10)
    axes.plot(level_db, -100 * np.expm1(-ratio), "--", color=BLACK, linewidth=1, label="Rayleigh")
    if k := fading.rice_k:
        rice = chndtr(2 * (k + 1) * ratio, 2, 2 * k)
        axes.plot(level_db, 100 * rice, "-.", color=VERMILION, linewidth=1, label=f"Rice, K = {k:.2f}")
    axes.set(xlabel="Level against the local mean (dB)", ylabel="Share at or below (%)", yscale="log")
    axes.set(xlim=(-35, 10), ylim=(0.1, 100))
    axes.yaxis.set_major_formatter("{x:g}")
    style.legend(axes, "upper left")


def _residual_db(points: Measurements, line: FloatingFit) -> Floats:
    return np.where(points.at_floor, points.floor_loss_db, points.loss_db) - line.loss_db(points.distance_m)

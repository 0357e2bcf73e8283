"""Models against measurements: their curves, their errors, and the corrections by band."""

import numpy as np
from matplotlib.axes import Axes

from sounder.geo import Floats
from sounder.pathloss.tuning import Comparison
from sounder.pathloss.tuning.results import ModelScore, favourite
from sounder.views.figures import loss, style
from sounder.views.figures.style import BLACK, BLUE, GREEN, ORANGE, PURPLE, VERMILION

_MOST_BARS = 10
_BINS = 30


def model_name(score: ModelScore) -> str:
    return f"{score.model} {score.variant}".strip()


def model_to_tune(result: Comparison) -> ModelScore:
    """The model to tune, or the first ranked if none could be checked on unseen ground."""
    return favourite(result.models) or result.models[0]


def draw_models(axes: Axes, result: Comparison) -> None:
    """Each point has its own prediction, so a curve runs through the means over short stretches."""
    points, chosen = result.measurements, model_to_tune(result)
    loss.draw_points(axes, points, name="measured")
    looks = () if points.relative else ((VERMILION, "--"), (GREEN, "-."), (PURPLE, ":"))
    for score, (colour, dash) in zip(result.models, looks, strict=False):
        curve = _binned(points.distance_m, score.predicted_db)
        axes.plot(*curve, dash, color=colour, label=style.label(model_name(score)))
    if np.isfinite(chosen.tuned_db).any():
        curve = _binned(points.distance_m, chosen.tuned_db)
        axes.plot(*curve, color=BLACK, label=f"{style.label(model_name(chosen))}, tuned")
    axes.set(ylabel=loss.loss_name(points), title=style.label(result.name))
    loss.finish_loss_axes(axes, loss.floor_key([points]))


def draw_ranking(axes: Axes, result: Comparison) -> None:
    scores, relative = result.models[:_MOST_BARS], result.measurements.relative
    places = np.arange(len(scores))
    before_db = np.array([score.std_db if relative else score.rmse_db for score in scores], float)
    after_db = np.array([score.tuned.cv_rmse_db for score in scores], float)
    axes.barh(
        places - 0.2, before_db, 0.4, color=BLUE, label="offset removed" if relative else "as published"
    )
    axes.barh(places + 0.2, after_db, 0.4, color=ORANGE, label="tuned, on unseen ground")
    axes.set_yticks(places, [style.label(model_name(score), 30) for score in scores], fontsize=7)
    axes.set(xlabel="RMS error (dB)", ylim=(len(scores) - 0.4, -0.6 - 0.17 * max(len(scores), 3)))
    axes.grid(False, axis="y")
    if len(scores) < len(result.models):
        axes.set_title(f"The first {len(scores)} of {len(result.models)}")
    style.legend(axes, "upper right")


def draw_bands(axes: Axes, result: Comparison) -> None:
    points, score = result.measurements, model_to_tune(result)
    scale_m, unit = style.length_unit(points.distance_m.max())
    shown, error_db = style.thinned(~points.at_floor), points.loss_db - score.predicted_db
    look = style.dots(len(points))
    axes.plot(points.distance_m[shown] / scale_m, error_db[shown], marker="o", color=style.SKY, **look)
    ends = np.array([(band.from_m, band.to_m) for band in score.bands]).reshape(-1, 2) / scale_m
    corrections_db = [band.correction_db for band in score.bands]
    axes.hlines(
        corrections_db, ends[:, 0], ends[:, 1], color=VERMILION, lw=2, label="band correction", zorder=3
    )
    axes.axhline(0, color=BLACK, linewidth=0.8)
    axes.set(xlabel=f"Distance ({unit})", ylabel="Measured less predicted loss (dB)")
    axes.set_title(style.label(model_name(score)))
    axes.margins(y=0.15)
    style.legend(axes, "upper right")


def _binned(distance_m: Floats, loss_db: Floats) -> tuple[Floats, Floats]:
    known = np.isfinite(loss_db)
    x = np.log10(distance_m[known])
    bins = np.digitize(x, np.histogram_bin_edges(x, _BINS)[1:-1])
    count, total_x, total_db = (np.bincount(bins, weights) for weights in (None, x, loss_db[known]))
    filled = count > 0
    return 10 ** (total_x[filled] / count[filled]), total_db[filled] / count[filled]

"""A model's predictions: against distance, or over a map."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sounder.models import Coverage, Prediction
from sounder.units import format_si
from sounder.views.figures import maps, style
from sounder.views.figures.style import BLACK, BLUE, SKY, VERMILION


def prediction_figure(result: Prediction) -> Figure:
    return style.compose([partial(_draw_losses, result=result)], note=_conditions(result), inches=(5.2, 3.7))


def coverage_figure(result: Coverage) -> Figure:
    name = "level_dbm" if "level_dbm" in result.layers else "loss_db"
    panels = [partial(_draw_layer, result=result, name=n) for n in (name, "chance") if n in result.layers]
    note = _conditions(result.prediction) + " White: terrain not known." * bool(result.unknown_cells)
    return style.compose(panels, note=note, inches=(5.0, 4.3))


def _conditions(result: Prediction) -> str:
    name = f"{result.model} {result.variant}".strip() + " (tuned)" * (result.correction_db is not None)
    facts = [format_si(hertz, "Hz")] if (hertz := result.settings.get("frequency_hz")) else []
    for key, end in (("tx_height_m", "transmitter"), ("rx_height_m", "receiver")):
        facts += [f"{end} at {result.settings[key]:g} m"] if key in result.settings else []
    outside = f" Outside the model's range: {(~result.in_range).sum():,} of {result.in_range.size:,} points."
    return ", ".join([f"Predicted by {name}", *facts]) + "." + outside * (not result.in_range.all())


def _draw_losses(axes: Axes, result: Prediction) -> None:
    loss_db, valid = result.loss_db.ravel(), result.in_range.ravel()
    at = np.arange(1.0, loss_db.size + 1) if result.distance_m is None else result.distance_m.ravel()
    order, look = np.argsort(at), style.dots(loss_db.size)
    # Among places, loss is no function of distance, and a line through them would mislead.
    if result.lat is None and result.distance_m is not None:
        axes.plot(at[order], loss_db[order], color=BLUE, linewidth=1)
        if result.sigma_db is not None:
            low_db, high_db = (loss_db + sign * result.sigma_db.ravel() for sign in (-1, 1))
            axes.fill_between(at[order], low_db[order], high_db[order], color=SKY, alpha=0.25, label="± σ")
    for chosen, marker, colour, name in (
        (valid, "o", BLUE, "within the model's range"),
        (~valid, "X", VERMILION, "outside its range"),
    ):
        if len(shown := style.thinned(chosen)):
            axes.plot(at[shown], loss_db[shown], marker=marker, color=colour, label=name, **look)
    axes.set(xlabel="Point", ylabel="Path loss (dB)")
    if result.distance_m is None:
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    else:
        style.log_distance_axis(axes)
    style.legend(axes, "upper left")


def _draw_layer(axes: Axes, result: Coverage, name: str) -> None:
    values, level_dbm = result.layers[name], result.conditions.get("threshold_dbm")
    if name == "chance":
        title = f"Chance of exceeding {level_dbm:g} dBm (%)".replace("-", "−")
        maps.draw_grid(axes, result.grid, 100 * values, title, "cividis", (0, 100))
    elif name == "level_dbm":
        maps.draw_grid(axes, result.grid, values, "Received level (dBm)", maps.LEVEL_COLOURS)
    else:
        maps.draw_grid(axes, result.grid, values, "Path loss (dB)")
    if (
        name == "level_dbm"
        and level_dbm is not None
        and (values > level_dbm).any() & (values < level_dbm).any()
    ):
        axes.contour(
            *result.grid.centres_m(), values, [level_dbm], colors=BLACK, linewidths=0.5, linestyles="-"
        )
        axes.plot([], [], color=BLACK, linewidth=0.8, label=f"{level_dbm:g} dBm".replace("-", "−"))
    maps.draw_station(axes, 0, 0)
    maps.finish_map(axes, result.grid.frame)

"""What the ray tracer found."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from sounder.units import format_si
from sounder.views.figures import maps, style
from sounder.views.figures.style import BLACK, BLUE, GREY, SKY

if TYPE_CHECKING:
    from sounder.rays import Trace
    from sounder.rays.results import Rays

_MEAN_LOSS = "Mean path loss (dB)"
_FEW_RECEIVERS = 8
_MOST_RAYS = 30
_RAY_RANGE_DB = 40.0


def trace_figure(result: "Trace") -> Figure:
    scene, panels = result.scene, list[style.Panel]([partial(_draw_map, result=result)])
    if result.grid is None and len(result.rx_m) > _FEW_RECEIVERS:
        panels.append(partial(_draw_along, result=result))
    elif result.grid is None and any(result.paths or ()):
        panels.append(partial(_draw_arrivals, result=result))
    note = f"Traced at {format_si(scene.frequency_hz, 'Hz')} from a height of {scene.tx_m[2]:g} m. "
    note += f"Limits: interactions {scene.max_interactions}, diffractions {scene.max_diffractions}"
    note += f", loss {scene.max_loss_db:g} dB." if scene.max_loss_db else "."
    note += " Receivers show their mean loss." * (result.grid is None and len(result.rx_m) <= _FEW_RECEIVERS)
    note += " White: no ray within them." if result.grid and _unreached(result) else ""
    note += " Low buildings, or one under the mast, are drawn but cast no shadow." * _leaves_out(result)
    return style.compose(panels, note=note, inches=(5.6, 4.5) if len(panels) == 1 else (4.6, 3.9))


def _leaves_out(result: "Trace") -> bool:
    from sounder.rays.standing import Standing

    return not Standing(result.scene).kept(result.rx_m[:, 2].max()).all()


def _unreached(result: "Trace") -> bool:
    from sounder.rays.results import ReceiverStatus

    return bool((result.status == ReceiverStatus.NO_PATH).any())


def _draw_map(axes: Axes, result: "Trace") -> None:
    scene, reached = result.scene, np.isfinite(result.mean_loss_db)
    few = result.grid is None and len(reached) <= _FEW_RECEIVERS
    if result.grid:
        maps.draw_grid(axes, result.grid, result.mean_loss_db, _MEAN_LOSS)
    elif reached.any() and not few:
        maps.draw_values(axes, result.rx_m[reached, :2].T, result.mean_loss_db[reached], _MEAN_LOSS)
    maps.draw_station(axes, *scene.tx_m[:2])
    if result.grid is None and not reached.all():
        axes.plot(*result.rx_m[~reached, :2].T, "x", color=BLACK, markersize=3, mew=0.6, label="no value")
    for number, place_m in enumerate(result.rx_m if few else ()):
        name = f"{number + 1}: {result.mean_loss_db[number]:.1f} dB" if reached[number] else f"{number + 1}"
        if reached[number]:
            axes.plot(*place_m[:2], style.MARKERS[number], color=style.COLOURS[number], mec="white", zorder=6)
        box = {"boxstyle": "round,pad=0.15", "color": "white", "alpha": 0.8}
        axes.annotate(
            name,
            place_m[:2],
            xytext=(0, 7),
            textcoords="offset points",
            ha="center",
            bbox=box,
            fontsize=8,
            zorder=7,
        )
        axes.margins(0.15)
        if result.paths and len(rays := result.paths[number]):
            _draw_rays(axes, rays, np.array(scene.tx_m), place_m, style.COLOURS[number])
    west_m, south_m, east_m, north_m = scene.footprints.bounds_m
    drawn_m = max(axes.dataLim.width, axes.dataLim.height)
    small = max(east_m - west_m, north_m - south_m) < 1.5 * drawn_m
    maps.draw_buildings(axes, scene.footprints, widen=result.grid is None and small)
    maps.finish_map(axes, scene.footprints.frame)


def _draw_rays(axes: Axes, rays: "Rays", tx_m: np.ndarray, rx_m: np.ndarray, colour: str) -> None:
    """The strongest, each the bolder the stronger it is."""
    strongest = np.argsort(-rays.gain_db)[:_MOST_RAYS]
    weight = np.clip(1 + (rays.gain_db[strongest] - rays.gain_db.max()) / _RAY_RANGE_DB, 0, 1)
    lines = [np.vstack([tx_m, rays.points_m[ray].reshape(-1, 3), rx_m])[:, :2] for ray in strongest]
    collection = LineCollection(lines, color=colour, linewidths=0.3 + weight, zorder=1.5)
    collection.set_alpha(0.2 + 0.6 * weight)
    axes.add_collection(collection)
    axes.autoscale_view()


def _draw_along(axes: Axes, result: "Trace") -> None:
    along_m = np.append(0, np.cumsum(np.hypot(*np.diff(result.rx_m[:, :2], axis=0).T)))
    scale_m, unit = style.length_unit(along_m[-1])
    axes.plot(along_m / scale_m, result.loss_db, ".-", color=SKY, lw=0.6, ms=1.5, label="coherent sum")
    axes.plot(along_m / scale_m, result.mean_loss_db, ".-", color=BLACK, lw=1, ms=1.5, label="sum of powers")
    axes.set(xlabel=f"Along the receivers ({unit})", ylabel="Path loss (dB)")
    gaps = [Patch(color="#e4e4e4", label="no value")] if np.isnan(result.mean_loss_db).any() else []
    blank, whole_height = np.isnan(result.mean_loss_db).tolist(), axes.get_xaxis_transform()
    axes.fill_between(along_m / scale_m, 0, 1, where=blank, transform=whole_height, color="#e4e4e4", zorder=0)
    style.legend(axes, "best", gaps)


def _draw_arrivals(axes: Axes, result: "Trace") -> None:
    reached = [(number, rays) for number, rays in enumerate(result.paths or ()) if len(rays)]
    scale_s, unit = style.time_unit(max(rays.delay_s.max() for _, rays in reached))
    low_db = min(max(rays.gain_db.min(), rays.gain_db.max() - _RAY_RANGE_DB) for _, rays in reached) - 5
    for number, rays in reached:
        shown = rays.gain_db > low_db
        delay, gain_db = rays.delay_s[shown] / scale_s, rays.gain_db[shown]
        colour = style.COLOURS[number] if len(reached) > 1 else BLUE
        axes.vlines(delay, low_db, gain_db, color=colour if len(reached) == 1 else GREY, linewidth=0.4)
        axes.plot(delay, gain_db, style.MARKERS[number], color=colour, ms=3, label=f"receiver {number + 1}")
    axes.set(xlabel=f"Delay ({unit})", ylabel="Gain of the ray (dB)", ylim=(low_db, None))
    style.legend(axes, "upper right")

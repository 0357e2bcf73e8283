"""Maps in metres east and north: a route, a coverage map, and traced rays among buildings."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.path import Path as Outline
from matplotlib.ticker import FuncFormatter, MaxNLocator

from sounder.geo import Floats, LocalFrame
from sounder.views.figures import style
from sounder.views.figures.style import BLACK, GREY, VERMILION

if TYPE_CHECKING:
    from sounder.formats.footprints.shapes import Footprints
    from sounder.formats.grids import MapGrid
    from sounder.pathloss import Measurements

# Bright is always a strong signal.
LOSS_COLOURS, LEVEL_COLOURS = "viridis_r", "viridis"
_MOST_TRANSMITTERS = 50
_VECTOR_BUILDINGS = 300
_CLIPPED_PERCENT = 0.5


def has_map(points: "Measurements") -> bool:
    return bool(
        np.isfinite(points.lat + points.lon).any() or np.isfinite(points.east_m + points.north_m).any()
    )


def draw_route(axes: Axes, points: "Measurements", name: str, buildings: "Footprints | None" = None) -> None:
    """The points coloured by loss, at whichever end moved."""
    frame, rx_m, tx_m = _route_places(points, buildings)
    stops_m = np.unique(tx_m[:, np.isfinite(tx_m).all(axis=0)], axis=1)
    fixed = "transmitter"
    if (
        stops_m.shape[1] > _MOST_TRANSMITTERS
        and np.nanmax(np.nanstd(rx_m, axis=1)) < np.std(stops_m, 1).max()
    ):
        rx_m, stops_m, fixed = tx_m, np.nanmedian(rx_m, axis=1, keepdims=True), "receiver"
    placed = np.isfinite(rx_m).all(axis=0)
    look = style.dots(len(points))
    heard, lost = style.thinned(placed & ~points.at_floor), style.thinned(placed & points.at_floor)
    if len(lost):
        axes.plot(*rx_m[:, lost], "o", color="#b5b5b5", label="at the floor", zorder=1.5, **look)
    if len(heard):
        draw_values(axes, rx_m[:, heard], points.loss_db[heard], name)
    if 0 < stops_m.shape[1] <= _MOST_TRANSMITTERS:
        draw_station(axes, stops_m[0], stops_m[1], fixed)
    if buildings and frame and buildings.frame:
        draw_buildings(axes, buildings)
    finish_map(axes, frame, " from the transmitter")


def _route_places(points: "Measurements", buildings: "Footprints | None") -> tuple[Any, Floats, Floats]:
    placed = np.flatnonzero(np.isfinite(points.lat + points.lon))
    if not len(placed):
        return None, np.array([points.east_m, points.north_m]), np.zeros((2, len(points)))
    link = points.link
    if buildings and buildings.frame:
        frame = buildings.frame
    elif link.tx_lat is not None and link.tx_lon is not None:
        frame = LocalFrame(link.tx_lat, link.tx_lon)
    else:
        frame = LocalFrame(*(round(float(each[placed[0]]), 4) for each in (points.lat, points.lon)))
    ends = ((points.lat, points.lon), (points.tx_lat, points.tx_lon))
    rx_m, tx_m = (np.array(frame.to_metres(*end)) for end in ends)
    return frame, rx_m, tx_m


def draw_values(axes: Axes, places_m: Floats, values: Floats, name: str) -> None:
    """Losses as dots, at the east and north in the rows of `places_m`."""
    look = style.dots(len(values))
    size, raster = (look["markersize"] + 1.2) ** 2, look["rasterized"]
    dots = axes.scatter(
        places_m[0], places_m[1], c=values, s=size, cmap=LOSS_COLOURS, lw=0, rasterized=raster, zorder=2
    )
    style.colour_bar(axes, dots, name)


def draw_grid(
    axes: Axes,
    grid: "MapGrid",
    values: Floats,
    name: str,
    colours: str = LOSS_COLOURS,
    span: tuple[float, float] | None = None,
) -> None:
    """With no `span`, the few most extreme cells are left to the pointed ends of the scale."""
    west_m, south_m, east_m, north_m = grid.bounds_m
    known = values[np.isfinite(values)]
    if known.size:
        scale = Normalize(*span or np.percentile(known, [_CLIPPED_PERCENT, 100 - _CLIPPED_PERCENT]))
        extent = west_m, east_m, south_m, north_m
        cells = values.reshape(grid.shape)
        axes.imshow(cells, origin="lower", extent=extent, cmap=colours, norm=scale, interpolation="nearest")
        style.colour_bar(axes, ScalarMappable(scale, colours), name, extend="neither" if span else "both")
    axes.set(xlim=(west_m, east_m), ylim=(south_m, north_m), aspect="equal")
    axes.grid(False)


def draw_buildings(axes: Axes, footprints: "Footprints", *, widen: bool = False) -> None:
    """With `widen`, the map grows to hold them all."""
    import shapely

    outlines = [
        Outline.make_compound_path(
            *(Outline(shapely.get_coordinates(ring), closed=True) for ring in shapely.get_rings(polygon))
        )
        for polygon in shapely.orient_polygons([building.outline for building in footprints.buildings])
    ]
    blocks = PathCollection(outlines, facecolor="#d9d9d9", edgecolor=GREY, linewidth=0.3, zorder=1.2)
    blocks.set_rasterized(len(outlines) > _VECTOR_BUILDINGS)
    lines = [shapely.get_coordinates(wall.line) for wall in footprints.walls]
    for collection in (blocks, LineCollection(lines, color=BLACK, linewidth=1.2, zorder=1.3)):
        axes.add_collection(collection, autolim=False)
    if widen and footprints.shapes:
        axes.update_datalim(np.reshape(footprints.bounds_m, (2, 2)))
        axes.autoscale_view()


def draw_station(axes: Axes, east_m: Any, north_m: Any, name: str = "transmitter") -> None:
    look = {"color": VERMILION, "markeredgecolor": "white", "markeredgewidth": 0.7, "markersize": 9}
    axes.add_line(Line2D(np.ravel(east_m), np.ravel(north_m), linestyle="", marker="^", label=name, zorder=5))
    axes.lines[-1].set(**look)
    axes.autoscale_view()


def finish_map(axes: Axes, frame: LocalFrame | None, origin: str = "") -> None:
    """Equal scales, ticks in a unit that suits, and the legend above the map, where it hides nothing.

    With no `frame`, the axes are x and y, and `origin` says where they count from.
    """
    if axes.get_autoscalex_on():
        axes.set_aspect("equal", adjustable="datalim")
    scale_m, unit = style.length_unit(max(np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(
            FuncFormatter(lambda at_m, _: f"{at_m / scale_m + 0:.10g}".replace("-", "−"))
        )
    east = f"East of {abs(frame.lon):.5f}° {'W' if frame.lon < 0 else 'E'}" if frame else f"x{origin}"
    north = f"North of {abs(frame.lat):.5f}° {'S' if frame.lat < 0 else 'N'}" if frame else f"y{origin}"
    axes.set(xlabel=f"{east} ({unit})", ylabel=f"{north} ({unit})")
    look: dict[str, Any] = {
        "ncols": 3,
        "frameon": False,
        "borderaxespad": 0.1,
        "handletextpad": 0.2,
        "columnspacing": 0.8,
    }
    style.legend(axes, "lower left", bbox_to_anchor=(0, 1), **look)

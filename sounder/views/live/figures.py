"""The three Bokeh figures, empty. The page's scripts find their parts by name, and fill them."""

from functools import cache
from typing import Any

from bokeh.embed import json_item
from bokeh.models import (
    BasicTickFormatter,
    ColumnDataSource,
    LinearColorMapper,
    PanTool,
    Range1d,
    WheelZoomTool,
    WMTSTileSource,
)
from bokeh.models.annotations.geometry import Span
from bokeh.models.annotations.legends import ColorBar
from bokeh.models.renderers.tile_renderer import TileRenderer
from bokeh.palettes import Viridis256
from bokeh.plotting import figure

from sounder.formats.mbtiles import DEEPEST_ZOOM

_INK, _GREY, _BLUE, _RED = "#15202b", "#7b8794", "#0067a5", "#c62400"
_PALE = "#9fb0c0"
_FONT = "system-ui, sans-serif"


@cache
def figures(*, tiled: bool) -> dict[str, Any]:
    plots = {"map": _map(tiled), "curve": _curve(), "loss": _loss()}
    return {name: json_item(plot) for name, plot in plots.items()}


def _source(name: str, *columns: str) -> dict[str, Any]:
    return {"source": ColumnDataSource({column: [] for column in columns or ("x", "y")}, name=name)}


def _figure(**options: Any) -> Any:
    ranges: dict[str, Any] = {"x_range": Range1d(start=1, end=10), "y_range": Range1d(start=1, end=10)}
    plot: Any = figure(sizing_mode="stretch_both", toolbar_location=None, tools="", **ranges, **options)
    plot.yaxis.ticker.desired_num_ticks = 5
    for axes, name in ((plot.xaxis, "x_axis"), (plot.yaxis, "y_axis")):
        axes[0].update(name=name, axis_label_text_font_style="normal", minor_tick_line_color=None)
        axes[0].update(axis_label_text_font=_FONT, axis_label_text_font_size="14px")
        axes[0].update(major_label_text_font=_FONT, major_label_text_font_size="13px")
    return plot


def _map(tiled: bool) -> Any:
    plot = _figure(min_border=4, background_fill_color="#f4f5f2")
    plot.grid.visible = plot.axis.visible = False
    plot.xaxis.axis_label, plot.yaxis.axis_label = "x (m)", "y (m)"
    zoom = WheelZoomTool(zoom_on_axis=False)
    plot.add_tools(PanTool(), zoom)
    plot.toolbar.active_scroll = zoom
    if tiled:
        source = WMTSTileSource(url="/tiles/{Z}/{X}/{Y}.png", max_zoom=DEEPEST_ZOOM)
        plot.renderers.append(TileRenderer(tile_source=source, name="tiles", alpha=0.75, visible=False))
    plot.multi_polygons(
        "xs", "ys", fill_color="#cfd3d6", line_color="#a9b0b6", **_source("solids", "xs", "ys")
    )
    plot.multi_line("xs", "ys", line_color=_GREY, line_width=2, **_source("walls", "xs", "ys"))
    plot.scatter("x", "y", size=6, color=_PALE, line_color=None, **_source("earlier"))
    colours = LinearColorMapper(palette=Viridis256, low=-100, high=-40, name="colours")
    by_level = {"field": "level", "transform": colours}
    plot.scatter("x", "y", marker="x", size=8, line_width=1.5, color=_GREY, **_source("floor"))
    plot.scatter(
        "x", "y", size=10, fill_color=by_level, line_color=None, **_source("good", "x", "y", "level")
    )
    plot.scatter("x", "y", size=16, fill_color="white", line_color=_GREY, line_width=2, **_source("planned"))
    plot.scatter(
        "x", "y", size=20, fill_color=by_level, line_color=_INK, **_source("done", "x", "y", "level")
    )
    plot.scatter("x", "y", marker="square", size=9, color=_RED, **_source("overload"))
    plot.scatter(
        "x", "y", marker="diamond", size=18, fill_color="#e040a0", line_color=_INK, **_source("marks")
    )
    plot.scatter("x", "y", marker="triangle", size=22, fill_color=_INK, line_color="white", **_source("tx"))
    ring = _source("here", "x", "y", "colour")
    plot.scatter("x", "y", size=30, fill_color=None, line_color="colour", line_width=4, **ring)
    # A Text glyph never reads its text as markup or mathematics, as a Label would.
    words: dict[str, Any] = {"text_font": {"value": _FONT}, "text_font_size": "14px", "text_color": _INK}
    words |= {"background_fill_color": "white", "background_fill_alpha": 0.7, "anchor": {"field": "anchor"}}
    labels = _source("labels", "x", "y", "text", "anchor", "offset")
    plot.text("x", "y", "text", x_offset="offset", y_offset=-9, **words, **labels)
    bar = ColorBar(color_mapper=colours, name="bar", title="Level", width=14, padding=6)
    bar.update(title_text_font_style="normal", title_text_font_size="14px", major_label_text_font_size="13px")
    bar.update(title_text_font=_FONT, major_label_text_font=_FONT)
    plot.add_layout(bar, "right")
    return plot


def _curve() -> Any:
    plot = _figure(min_border_right=20)
    plot.line("x", "y", color=_BLUE, line_width=1.5, **_source("line"))
    plot.add_layout(Span(name="threshold", line_color=_RED, line_dash="dashed", location=0, visible=False))
    return plot


def _loss() -> Any:
    plot = _figure(
        min_border_right=20, x_axis_type="log", x_axis_label="Distance (m)", y_axis_label="Loss (dB)"
    )
    plot.xaxis.formatter = BasicTickFormatter(use_scientific=False)
    plot.xaxis.ticker = [step * 10**power for power in range(-1, 7) for step in (1, 2, 5)]
    plot.scatter("x", "y", marker="x", size=7, color=_GREY, **_source("floor"))
    plot.scatter(
        "x", "y", size="size", color=_BLUE, alpha=0.6, line_color=None, **_source("good", "x", "y", "size")
    )
    plot.line("x", "y", color=_INK, line_width=2.5, **_source("fit"))
    plot.scatter("x", "y", size=16, fill_color=None, line_color=_RED, line_width=3, **_source("newest"))
    return plot

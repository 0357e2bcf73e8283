"""One look for every figure: colours, sizes, axes, and text that stays text."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator
from numpy.typing import NDArray

from sounder.views.figures.fonts import choose_fonts

Panel = Callable[[Axes], object]

# Okabe and Ito's colours, which colour-blind readers can tell apart. Markers and dashes serve in grey print.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, GREY, BLACK = "#CC79A7", "#56B4E9", "#777777", "#000000"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, GREY)
MARKERS = ("o", "s", "D", "v", "P", "X", "<", ">")
DASHES: tuple[Any, ...] = ("-", "--", "-.", ":")
MOST_SERIES = len(COLOURS)
MOST_DOTS = 20_000

_PANEL_INCHES = 4.3, 3.3
_VECTOR_DOTS = 1500
_LONGEST_LABEL = 44
_RC: dict[Any, Any] = {
    "font.family": ["DejaVu Sans"],
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "figure.constrained_layout.wspace": 0.06,
    "figure.constrained_layout.hspace": 0.05,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.6,
    "legend.fontsize": 7.5,
    "legend.framealpha": 0.85,
    "legend.edgecolor": "#cccccc",
    "lines.linewidth": 1.4,
    "text.parse_math": False,
    "text.usetex": False,
    "timezone": "UTC",
    "svg.fonttype": "none",
    "svg.image_inline": True,
    "svg.hashsalt": "sounder",
}


def styled(pdf_font_type: int = 42) -> AbstractContextManager[None]:
    """Our settings, whatever the user's matplotlibrc says, and theirs again afterwards."""
    settings: dict[Any, Any] = {
        key: value for key, value in mpl.rcParamsDefault.items() if "backend" not in key
    }
    return mpl.rc_context(settings | _RC | {"pdf.fonttype": pdf_font_type})


def compose(
    panels: Sequence[Panel], *, columns: int = 2, note: str = "", inches: tuple[float, float] = _PANEL_INCHES
) -> Figure:
    """A figure of panels, each `inches` wide and high, with `note` in small print below."""
    columns = min(columns, len(panels))
    rows = math.ceil(len(panels) / columns)
    with styled():
        figure = Figure(figsize=(inches[0] * columns, inches[1] * rows), layout="compressed")
        for number, panel in enumerate(panels, 1):
            panel(figure.add_subplot(rows, columns, number))
        if note:
            lines = textwrap.fill(note, int(17 * figure.get_figwidth()))
            figure.supxlabel(lines, x=0.01, ha="left", fontsize=7, color="#555555")
        choose_fonts(figure)
    return figure


def label(text: object, longest: int = _LONGEST_LABEL) -> str:
    """A user's text on one line, shortened in the middle, since names differ at either end."""
    letters = unicodedata.normalize("NFC", " ".join(str(text).split()))
    shown = "".join("\ufffd" if unicodedata.category(c) in ("Cc", "Cs", "Cn") else c for c in letters)
    if len(shown) > longest:
        shown = f"{shown[: longest // 2]}…{shown[1 - longest // 2 :]}"
    # A legend leaves out whatever begins with an underscore.
    return "\u200b" + shown if shown.startswith("_") else shown


def figures(text: str) -> str:
    """Our own numbers, with the minus sign that the axes use."""
    return re.sub(r"-(?=\d)", "−", text)


def thinned(chosen: NDArray[np.bool_], most: int = MOST_DOTS) -> NDArray[np.intp]:
    """The places of an even sample of the chosen points."""
    places = np.flatnonzero(chosen)
    return places if len(places) <= most else places[np.linspace(0, len(places) - 1, most).astype(np.intp)]


def dots(count: int) -> dict[str, Any]:
    """How to plot that many points: the more, the smaller and fainter, and as an image in a vector file."""
    size, alpha = (4.5, 0.9) if count < 100 else (2.6, 0.7) if count < 2000 else (1.6, 0.45)
    look = {"linestyle": "", "markersize": size, "alpha": alpha, "markeredgewidth": 0}
    return look | {"rasterized": count > _VECTOR_DOTS}


def legend(axes: Axes, where: Any = "best", extra: Iterable[Artist] = (), **more: Any) -> None:
    handles = [*axes.get_legend_handles_labels()[0], *extra]
    if not handles:
        return
    for handle in axes.legend(handles=handles, loc=where, **more).legend_handles:
        if isinstance(handle, mpl.lines.Line2D):
            handle.set(alpha=1, markersize=min(max(handle.get_markersize(), 4), 7), rasterized=False)


def length_unit(longest_m: float) -> tuple[float, str]:
    return (1e3, "km") if longest_m >= 3000 else (1.0, "m")


def time_unit(longest_s: float) -> tuple[float, str]:
    units = ((1.0, "s"), (1e-3, "ms"), (1e-6, "µs"))
    return next((unit for unit in units if longest_s >= 2 * unit[0]), (1e-9, "ns"))


def log_distance_axis(axes: Axes, name: str = "Distance") -> None:
    """For data in metres that is already drawn, with ticks that read as plain numbers."""
    axes.set_xscale("log")
    near_m, far_m = axes.get_xlim()
    scale_m, unit = length_unit(far_m if near_m >= 50 else 0)
    decades = math.log10(far_m / near_m)
    steps = (1,) if decades > 2.6 else (1, 2, 5) if decades > 1.3 else (1, 2, 3, 5, 7)
    axes.xaxis.set_major_locator(LogLocator(subs=steps))
    if decades < 0.7:
        axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))
        axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value_m, _: f"{value_m / scale_m:.10g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel(f"{name} ({unit})")


def colour_bar(axes: Axes, image: Any, name: str, **more: Any) -> None:
    bar = axes.figure.colorbar(image, ax=axes, label=name, aspect=28, pad=0.02, **more)
    bar.outline.set_linewidth(0.5)

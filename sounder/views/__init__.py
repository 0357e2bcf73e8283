"""Figures, the report, exports, and results as tables in a notebook."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sounder.views.notebook import as_frame, show_as_tables

if TYPE_CHECKING:
    from sounder.views.exporting.frames import read_frame
    from sounder.views.exporting.writing import Exported, export
    from sounder.views.figures.results import plot, save_plot
    from sounder.views.report.page import Report, write_report

__all__ = ["Exported", "Report", "as_frame", "export", "plot", "read_frame", "save_plot", "write_report"]

# Loaded when first used, so that an export or the live page does not wait for matplotlib.
_HOMES = {
    "Exported": "exporting.writing",
    "export": "exporting.writing",
    "read_frame": "exporting.frames",
    "plot": "figures.results",
    "save_plot": "figures.results",
    "Report": "report.page",
    "write_report": "report.page",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


show_as_tables()

"""`--plot`, for every command whose result has a figure."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from sounder.cli.output import say


def _checked(path: Path | None) -> Path | None:
    """While the options are read, so that a wrong name does not cost a long analysis."""
    if path is not None:
        from sounder.views.figures.saving import check_plot_path

        check_plot_path(path)
    return path


Plot = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", callback=_checked, help="Draw the result: .png, .svg or .pdf."),
]


def draw(result: object, path: Path | None, sources: Iterable[Path] = ()) -> tuple[str, ...]:
    """Writes the figure if one was asked for, and returns its warnings."""
    if path is None:
        return ()
    from sounder.views import save_plot

    warnings = save_plot(result, path, sources=sources)
    say(f"wrote {path}")
    return warnings

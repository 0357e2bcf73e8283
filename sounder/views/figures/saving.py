"""A figure as a file, or as an image inside a page."""

import base64
import io
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

from matplotlib.figure import Figure

from sounder.errors import InputError
from sounder.files import check_replaceable, replacing
from sounder.views.figures.fonts import choose_fonts, uses_other_fonts
from sounder.views.figures.style import styled

# Without a date, the same result gives the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None},
}
_PAPER_DPI, _PAGE_DPI = 300, 140


def check_plot_path(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise before a long analysis what saving its figure would raise."""
    if path.suffix.lower()[1:] not in _METADATA:
        raise InputError(f"{path}: a figure is PNG, SVG or PDF; end the name with .png, .svg or .pdf")
    check_replaceable(path, inputs)


def save_figure(figure: Figure, path: Path) -> tuple[str, ...]:
    """Returns a warning if some characters cannot be drawn."""
    check_plot_path(path)
    kind = path.suffix.lower()[1:]
    with replacing(path) as scratch, scratch.open("wb") as file:
        missing = _render(figure, file, kind, _PAPER_DPI)
    if not missing or kind == "svg":
        return ()
    return (f"{path.name}: no installed font has {missing[:20]!r}; install Noto Sans for it, or write .svg",)


def data_url(figure: Figure) -> str:
    """SVG whose text is text, so that the browser's fonts show it."""
    image = io.BytesIO()
    _render(figure, image, "svg", _PAGE_DPI)
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode("ascii")


def _render(figure: Figure, file: IO[bytes], kind: str, dpi: int) -> str:
    missing = choose_fonts(figure)
    # Publishers ask for TrueType, but a fallback font may be of a kind that cannot be embedded so.
    with styled(3 if uses_other_fonts(figure) else 42), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(file, format=kind, dpi=dpi, metadata=_METADATA[kind])
    return missing

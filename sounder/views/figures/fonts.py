"""Installed fonts for the characters that matplotlib's own font lacks, such as Korean."""

import functools
from pathlib import Path

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

OWN_FAMILY = "DejaVu Sans"


def choose_fonts(figure: Figure) -> str:
    """Gives each text the fonts that it needs, and returns the characters that no font here has."""
    missing: set[str] = set()
    for text in figure.findobj(Text):
        families = {character: _family_with(character) for character in text.get_text() if character > "~"}
        missing |= {character for character, family in families.items() if family is None}
        # The last name is for an SVG's viewer, which has fonts of its own.
        text.set_fontfamily([*dict.fromkeys([OWN_FAMILY, *filter(None, families.values())]), "sans-serif"])
        text.set_parse_math(False)
    return "".join(sorted(missing))


def uses_other_fonts(figure: Figure) -> bool:
    return any(set(text.get_fontfamily()) - {OWN_FAMILY, "sans-serif"} for text in figure.findobj(Text))


@functools.cache
def _family_with(character: str) -> str | None:
    return next((name for name, file in _candidates() if ord(character) in _characters(file)), None)


@functools.cache
def _candidates() -> list[tuple[str, str]]:
    upright = {
        font.name: font.fname
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight in (400, "normal") and font.stretch == "normal"
    }
    # These hold a stand-in for every character, or only bitmaps.
    usable = [name for name in upright if not any(word in name for word in ("Last", "Emoji"))]
    usable.sort(key=lambda name: (name != OWN_FAMILY, "Sans" not in name and "Gothic" not in name, name))
    return [(name, upright[name]) for name in usable]


@functools.cache
def _characters(file: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(file).get_charmap()) if Path(file).is_file() else frozenset()
    except (OSError, RuntimeError):
        return frozenset()

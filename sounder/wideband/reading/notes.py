"""The warnings of many profiles, each said once."""

import re
from collections.abc import Iterator, Sequence

from sounder.wideband.results import DelayProfile

_LISTED = 8
_MOST_VARIANTS = 2
_FIGURE = re.compile(r"[-+]?\d[\d.]*")


def gather_warnings(whose: str, kind: str, named: Sequence[tuple[str, DelayProfile]]) -> Iterator[str]:
    """Each message with the names of the profiles that it is about, unless it is about them all."""
    alike: dict[str, dict[str, list[str]]] = {}
    for name, profile in named:
        for message in (*profile.warnings, *([f"not valid: {profile.reason}"] if profile.reason else [])):
            alike.setdefault(_FIGURE.sub("", message), {}).setdefault(message, []).append(name)
    every = {name for name, _ in named}
    for variants in alike.values():
        if len(variants) > _MOST_VARIANTS:
            first, names = next(iter(variants)), {name for some in variants.values() for name in some}
            message = f"{first} (these figures are those of {kind} {variants[first][0]}; each has its own)"
            variants = {message: [name for name, _ in named if name in names]}
        for message, repeated in variants.items():
            about = list(dict.fromkeys(repeated))
            more = f" and {len(about) - _LISTED} more" * (len(about) > _LISTED)
            which = "" if set(about) == every else f", {kind} {', '.join(about[:_LISTED])}{more}"
            yield f"{whose}{which}: {message}"

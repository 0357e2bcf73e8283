"""JSON and TOML as people edit them, within limits on nesting."""

import json
import re
import tomllib
from typing import Any

from sounder.errors import InputError

_STRING = r'"(?:[^"\\\n]|\\.)*+"?'
_COMMENT = re.compile(rf"{_STRING}|(//[^\n]*|/\*.*?(?:\*/|\Z))", re.DOTALL)
_LAST_COMMA = re.compile(rf"{_STRING}|[\[{{,]\s*+,|(,)(?=\s*+[\]}}])")
_MOST_KEY_PARTS = 100
# tomllib's cost grows with the square of a key's parts.
_DEEP_KEY = re.compile(
    rf"""^[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{_MOST_KEY_PARTS}}}""", re.MULTILINE
)


def parse_json(text: str, name: str) -> Any:
    """Comments and a comma after the last item are allowed. One key with two values is not."""
    try:
        try:
            return _strict_json(text, name)
        except json.JSONDecodeError:
            return _strict_json(_LAST_COMMA.sub(_blanked, _COMMENT.sub(_blanked, text)), name)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{name}, {place} is not JSON ({error.msg}); correct it") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise _too_deep(name) from None


def parse_toml(text: str, name: str) -> dict[str, Any]:
    """A slip of syntax is left to the caller, as TOMLDecodeError."""
    if _DEEP_KEY.search(text):
        raise _too_deep(name)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        raise
    except (RecursionError, ValueError):
        raise _too_deep(name) from None


def _strict_json(text: str, name: str) -> Any:
    def once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if members.setdefault(key, value) is not value and members[key] != value:
                raise InputError(f"{name}: {key[:40]!r} is given twice, with different values; remove one")
        return members

    return json.loads(text, object_pairs_hook=once)


def _blanked(match: re.Match[str]) -> str:
    """Spaces in its place, so that messages keep their line and column."""
    return "\n".join(" " * len(line) for line in match[0].split("\n")) if match[1] else match[0]


def _too_deep(name: str) -> InputError:
    return InputError(f"{name} nests too deeply, or has an endless number; check that it is the right file")

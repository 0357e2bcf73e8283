"""Cuts NMEA sentences out of a stream that may also hold binary frames and damage."""

import re

from instruments.roles import Sentence

_MAX_CHARACTERS = 400  # the standard says 82, which RTK receivers pass
_SENTENCE = re.compile(
    rf"\$[A-Z][A-Z0-9]{{2,9}},[ -#%-)+-~]{{0,{_MAX_CHARACTERS}}}(?P<checksum>\*[0-9A-Fa-f]{{2}})?"
)
_UNFINISHED = re.compile(rf"\$[ -#%-)+-~]{{0,{_MAX_CHARACTERS}}}(?:\*[0-9A-Fa-f]?)?\Z")


class Framer:
    """Gives each sentence the time at which its `$` arrived, however the stream was split."""

    def __init__(self) -> None:
        self._held = ""
        self._held_since_s: float | None = None

    def feed(self, text: str, monotonic_s: float | None = None) -> list[Sentence]:
        stream = self._held + text
        first_s = self._held_since_s if self._held else monotonic_s
        unfinished = _UNFINISHED.match(stream, max(stream.rfind("$"), 0))
        end = unfinished.start() if unfinished else len(stream)
        self._held, self._held_since_s = stream[end:], monotonic_s if end else first_s
        return [
            Sentence(match[0], monotonic_s if match.start() else first_s)
            for match in _SENTENCE.finditer(stream, 0, end)
        ]

"""A run's events as warnings, and which of them stay with the recording's results."""

import re
from collections import Counter

from sounder.store.records import Event

# Readings that count may be wrong: the carrier drifted, say, or an instrument called itself uncalibrated.
DOUBT = "doubt"
DOPPLER = "doppler"
LASTING_KINDS = (DOUBT, DOPPLER)

_MOST_WARNINGS = 100


def event_text(event: Event) -> str:
    return event.message if event.role in event.message.lower() else f"{event.role}: {event.message}"


class Warnings:
    """Each kind of warning once, with a count. Two that differ only in their numbers are one kind."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}
        self._counts: Counter[str] = Counter()

    def add(self, message: str) -> bool:
        """True for the first of its kind."""
        kind = re.sub(r"[-+]?\d[\d.]*", "", message)
        if kind not in self._first and len(self._first) >= _MOST_WARNINGS:
            kind = message = "there are other warnings too, among the recording's events"
        self._first.setdefault(kind, message)
        self._counts[kind] += 1
        return self._counts[kind] == 1

    def summary(self) -> list[str]:
        return [
            text if self._counts[kind] == 1 else f"{text} (the first of {self._counts[kind]} like it)"
            for kind, text in self._first.items()
        ]

"""When a far transmitter was known to be on the air, and which readings that vouches for."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from sounder.geo import Floats

ON_AIR, OFF_AIR = "on air", "off air"
MISMATCH = "mismatch"  # the kind of event that says how the two ends' campaigns differ


def confirmed_spans(events: Iterable[tuple[int, str, str, float]]) -> list[tuple[float, float]]:
    """From a log's run, role, kind and UTC of each event: each RF on, to the last check that bore it out."""
    spans: list[tuple[float, float]] = []
    open_run = None
    for run, role, kind, utc_s in events:
        if role != "generator":
            continue
        if kind == "rf on":
            spans.append((utc_s, utc_s))
            open_run = run
        elif kind == "confirmed" and run == open_run:
            spans[-1] = (spans[-1][0], utc_s)
        elif kind in ("fault", "rf off"):
            open_run = None
    return [(start_s, end_s) for start_s, end_s in spans if end_s > start_s]


class Airtime:
    """The spans that attached logs left among a recording's events."""

    def __init__(self, kinds: NDArray[np.object_], utc_s: Floats) -> None:
        pairs = np.flatnonzero((kinds[:-1] == ON_AIR) & (kinds[1:] == OFF_AIR))
        order = pairs[np.argsort(utc_s[pairs])]
        self.known = bool(pairs.size)
        self._starts_s = np.append(-np.inf, utc_s[order])
        self._ends_s = np.maximum.accumulate(np.append(-np.inf, utc_s[order + 1]))

    def covers(self, from_s: Floats, to_s: Floats) -> NDArray[np.bool_]:
        return np.asarray(to_s <= self._ends_s[np.searchsorted(self._starts_s, from_s, "right") - 1])

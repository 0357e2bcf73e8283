"""Faults that show in the samples themselves."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sounder.formats.captures.capture import Samples

_CHUNK_SAMPLES = 2**20
_CLIPPED_SHARE = 0.001
_FEWEST_CLIPPED = 8
# A clipped signal piles up at its extremes: more samples lie there than at the next few levels together.
_NEXT_LEVELS = 4
# With fewer levels than this, a made or coarsely quantised signal rests at its extremes by nature.
_FEWEST_LEVELS = 33


class Health:
    """Gathers what is wrong with the samples that it is shown."""

    def __init__(self) -> None:
        self.real = True
        self._missing = 0
        self._clipped: list[float] = []

    def inspect(self, samples: Samples, start: int, stop: int) -> None:
        for first in range(start, stop, _CHUNK_SAMPLES):
            chunk = np.asarray(samples[first : min(first + _CHUNK_SAMPLES, stop)])
            finite = chunk[np.isfinite(chunk)]
            self._missing += chunk.size - finite.size
            self.real = self.real and not finite.imag.any()
            self.look_for_clipping(finite)

    def look_for_clipping(self, finite: NDArray[Any]) -> None:
        if finite.size and (share := max(map(_share_clipped, (finite.real, finite.imag)))):
            self._clipped.append(share)

    @property
    def clipped(self) -> bool:
        return bool(self._clipped)

    @property
    def warnings(self) -> tuple[str, ...]:
        warnings = []
        if self._missing:
            warnings.append(f"{self._missing} of the samples are not numbers, and were taken as silence")
        if self._clipped:
            warnings.append(
                f"up to {max(self._clipped):.1%} of the samples sit at the highest or lowest value: the "
                "receiver seems to have clipped, which changes path powers and makes false paths; "
                "lower its gain"
            )
        return tuple(warnings)


def inspect_samples(samples: Samples, *, most: int | None = None) -> Health:
    health = Health()
    health.inspect(samples, 0, min(len(samples), most or len(samples)))
    return health


def _share_clipped(values: NDArray[Any]) -> float:
    count = np.count_nonzero((values == values.max()) | (values == values.min()))
    if count <= max(_CLIPPED_SHARE * values.size, _FEWEST_CLIPPED):
        return 0.0
    _, counts = np.unique(values, return_counts=True)
    inside = counts[1 : 1 + _NEXT_LEVELS].sum() + counts[-1 - _NEXT_LEVELS : -1].sum()
    return float(count / values.size) if counts.size >= _FEWEST_LEVELS and count > inside else 0.0

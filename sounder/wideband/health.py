"""Faults that show in the samples themselves."""

from dataclasses import dataclass

import numpy as np

from sounder.formats.captures import Samples

_CHUNK_SAMPLES = 2**20
_CLIPPED_SHARE = 0.02
# With fewer levels than this, a made or coarsely quantised signal rests at its extremes by nature.
_FEWEST_LEVELS = 33


@dataclass(frozen=True)
class Health:
    real: bool
    warnings: tuple[str, ...]


def inspect_samples(samples: Samples) -> Health:
    real, missing, clipped = True, 0, 0.0
    for start in range(0, len(samples), _CHUNK_SAMPLES):
        chunk = np.asarray(samples[start : start + _CHUNK_SAMPLES])
        finite = chunk[np.isfinite(chunk)]
        missing += chunk.size - finite.size
        real = real and not finite.imag.any()
        for part in (finite.real, finite.imag):
            if part.size and (share := _share_at_extremes(part)) > max(clipped, _CLIPPED_SHARE):
                clipped = share
    warnings = []
    if missing:
        warnings.append(f"{missing} of the samples are not numbers, and were taken as silence")
    if clipped:
        warnings.append(
            f"{clipped:.0%} of the samples sit at the highest or lowest value: the receiver seems to have "
            "clipped, which changes path powers and makes false paths; lower its gain"
        )
    return Health(real, tuple(warnings))


def _share_at_extremes(values: np.ndarray) -> float:
    count = np.count_nonzero((values == values.max()) | (values == values.min()))
    if count <= max(_CLIPPED_SHARE * values.size, 8) or np.unique(values).size < _FEWEST_LEVELS:
        return 0.0
    return float(count / values.size)

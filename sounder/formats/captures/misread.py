"""Signs that integers are read in the wrong format. The code often survives that, and its paths do not."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_FEWEST_WORDS = 1024
_FEWEST_LEVELS = 5  # a made signal has fewer, and may rest anywhere
_NEAR = 1 / 16  # of full scale
_HOLLOW = 4
_NOTABLE_SHARE = 0.02
_BINS = 8
_FLAT = 0.75


def what_is_amiss(words: NDArray[Any]) -> str | None:
    """How `words`, which may be I and Q in turn, differ from a receiver's; or None."""
    if words.dtype.kind == "f" or words.size < _FEWEST_WORDS or np.unique(words).size < _FEWEST_LEVELS:
        return None
    limits = np.iinfo(words.dtype)
    # Clipping piles samples on the very ends, so those tell nothing.
    inside = words[(words > limits.min) & (words < limits.max)].astype(np.float64)
    sizes = np.abs(2 * (inside - limits.min) / (limits.max - limits.min) - 1)
    ends, middle = int(np.sum(sizes > 1 - _NEAR)), int(np.sum(sizes < _NEAR))
    if ends > max(_HOLLOW * middle, _NOTABLE_SHARE * words.size):
        other = "signed" if words.dtype.kind == "u" else "unsigned"
        return f"crowd both ends of their range, as if they were {other}"
    # With a low byte that never changes, the other order is smaller without being truer.
    if np.ptp(words & 0x7F) and 2 * words.byteswap().std() < words.std():
        return "are far smaller in the other byte order"
    for part in (words[::2], words[1::2]):
        counts, _ = np.histogram(part, _BINS, (limits.min, limits.max))
        if counts.min() > _FLAT * counts.max():
            return "fill their range evenly, as the low bytes of wider numbers do"
    return None

"""Random numbers from the world's one seed."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """Each user of chance has its own, so that a new one leaves the others' numbers as they were."""

    CHANNEL = 0
    ANALYZER = 1
    GPS = 2
    TRANSMITTER_GPS = 3
    POINTS = 4


def random_stream(seed: int, stream: Stream, *branch: int) -> np.random.Generator:
    return np.random.default_rng([seed, int(stream), *branch])

"""Delay parameters of ITU-R P.1407, from delays and linear powers."""

import math

import numpy as np

from sounder.wideband.correlator import Real


def mean_delay(delays: Real, powers: Real) -> float:
    return float(np.average(delays, weights=powers))


def rms_spread(delays: Real, powers: Real) -> float:
    return math.sqrt(np.average((delays - mean_delay(delays, powers)) ** 2, weights=powers))

"""Synthetic drives with a known exponent, written without any of the code under test."""

import numpy as np
from scipy.signal import lfilter

TX_LAT, TX_LON = 0.5, 30.0
# The length of a degree on WGS84 at that latitude.
NORTH_M, EAST_M = 110_574.4, 111_315.3


def degrees(east_m, north_m):
    return TX_LAT + north_m / NORTH_M, TX_LON + east_m / EAST_M


def spiral(step_m=5.0, nearest_m=50.0, farthest_m=1000.0, turns=2.0):
    """East and north of the transmitter, evenly spaced along the road."""
    growth = np.log(farthest_m / nearest_m) / (2 * np.pi * turns)
    radius_m = np.arange(nearest_m, farthest_m, step_m * growth / np.hypot(1, growth))
    angle = np.log(radius_m / nearest_m) / growth
    return radius_m * np.cos(angle), radius_m * np.sin(angle)


def shadowing_db(rng, count, step_m, sigma_db=6.0, decorrelation_m=50.0):
    """Gudmundson's model: correlation falls exponentially along the road."""
    keep = np.exp(-step_m / decorrelation_m)
    noise = rng.normal(size=count)
    noise[1:] *= np.sqrt(1 - keep**2)
    return sigma_db * lfilter([1], [1, -keep], noise)


def rayleigh_db(rng, count):
    return 10 * np.log10(rng.exponential(size=count))

"""The fit that follows a run, on levels whose answer is known in closed form."""

import pickle

import numpy as np
import pytest

from sounder.campaign.watching.live_loss import LiveLoss
from sounder.store.records import RunStart
from sounder.store.setup import Setup, Site
from tests.store.drive import DEGREES_PER_S, EPOCH_S, METRES_PER_DEGREE, START_S, fix, sweep

SITE = Site(lat=35 - 4 * DEGREES_PER_S, lon=129.0)
SETUP = Setup(frequencies_hz=(9e8,), tx_power_dbm=0.0, transmitter=SITE, gps_latency_s=0.12)


def following(seconds, points):
    """A loss of 30 + 30 log d, under Rayleigh fading. No fix follows the last sweep."""
    loss, rng = LiveLoss(), np.random.default_rng(0)
    loss.take(RunStart(monotonic_s=START_S, laptop_utc_s=EPOCH_S, setup=SETUP))
    for second in range(seconds):
        distance_m = (4 + second + np.arange(points) / points) * DEGREES_PER_S * METRES_PER_DEGREE
        level_dbm = -30 - 30 * np.log10(distance_m) + 10 * np.log10(rng.exponential(size=points))
        loss.take(fix(second))
        loss.take(sweep(second, level_dbm=level_dbm, interval_s=1 / points, frequency_hz=9e8))
    return loss


def test_a_fast_analyzers_levels_are_averaged_in_power_and_counted_as_samples():
    loss = following(12, 100_001)
    (fit,), _ = loss.result()
    assert fit.exponent == pytest.approx(3, abs=0.01)
    assert fit.intercept_db == pytest.approx(30, abs=0.2)  # a mean in dB would add 2.5
    assert fit.dropped == {"no position": 100_001}
    assert len(pickle.dumps(loss)) < 12 * 100_001  # under a byte for each


def test_what_is_held_does_not_grow_with_the_drive(monkeypatch):
    monkeypatch.setattr("sounder.campaign.watching.live_loss._MOST_MEANS", 100)
    short, long = (len(pickle.dumps(following(seconds, 1000))) for seconds in (200, 800))
    assert long < 1.1 * short

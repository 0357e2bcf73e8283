import math

import numpy as np
import pytest
from pytest import approx

from sounder.dispersion import dispersion
from sounder.errors import InputError


def test_two_equal_paths_give_the_hand_check_of_p1407():
    found = dispersion([5e-6, 3e-6], [2, 2])
    assert (found.mean_excess_delay_s, found.rms_delay_spread_s) == approx((1e-6, 1e-6))
    assert found.max_excess_delay_s == found.delay_windows_s["50"] == approx(2e-6)
    assert found.coherence_bandwidths_hz == approx({"50": 1 / 6e-6, "90": math.acos(0.9) / math.pi / 2e-6})
    assert found.k_factor_db == 0
    assert found.symbol_rate_limit_hz == approx(1e5)


def test_an_exponential_profile_gives_its_closed_forms():
    delays = np.arange(0, 16, 0.002)
    found = dispersion(delays, np.exp(-delays))
    assert found.rms_delay_spread_s == approx(1, rel=1e-3)
    assert found.delay_windows_s == approx(
        {"50": math.log(3), "75": math.log(7), "90": math.log(19)}, abs=0.003
    )
    assert found.delay_intervals_s == approx(
        {f"{db}": db / 10 * math.log(10) for db in (9, 12, 15)}, abs=0.003
    )
    expected = {"50": math.sqrt(3) / math.tau, "90": math.sqrt(1 / 0.81 - 1) / math.tau}
    assert found.coherence_bandwidths_hz == approx(expected, rel=1e-3)


def test_the_gsm_typical_urban_channel_has_its_published_spread():
    """COST 207, six taps: 1.07 µs."""
    powers = 10 ** (np.array([-3, 0, -2, -6, -8, -10]) / 10)
    assert dispersion([0, 0.2, 0.5, 1.6, 2.3, 5], powers).rms_delay_spread_s == approx(1.07, abs=0.01)


def test_a_dominant_path_never_decorrelates():
    found = dispersion([0, 1e-6], [1, 0.1])
    assert found.coherence_bandwidths_hz["50"] is None
    assert found.coherence_bandwidths_hz["90"] > 0
    assert found.k_factor_db == approx(10)


def test_one_path_has_no_k_factor_and_no_rate_limit():
    found = dispersion([0.1e-6, 0.3e-6], [0.001, 0.7], threshold_db=10)
    assert (found.rms_delay_spread_s, found.k_factor_db, found.symbol_rate_limit_hz) == (0, None, None)
    assert found.delay_intervals_s == {"9": 0, "12": None, "15": None}


def test_no_path_has_no_spread():
    assert dispersion([], []).rms_delay_spread_s is None


@pytest.mark.parametrize("powers", [[0, -3], [1], [1, math.nan]])
def test_decibels_and_other_bad_powers_are_refused(powers):
    with pytest.raises(InputError):
        dispersion([0, 1], powers)


def test_complex_gains_are_not_taken_for_powers():
    with pytest.raises(InputError, match="complex"):
        dispersion([0, 1e-6], np.array([1, 0.1 + 0.7j]))

"""What a user is told at the edge of the carrier search, and when the laptop's clock jumps."""

import numpy as np
import pytest

from sounder.campaign import run_campaign
from sounder.store import open_recording
from tests.campaign.plans import errors_against_truth, flat_out, plain
from tests.wideband.channels import CHIP_RATE_HZ, analyse, received, warned


@pytest.mark.parametrize(("cycles", "at_edge"), [(5, False), (8, True)])
def test_an_offset_at_the_end_of_the_search_is_found_and_questioned(cycles, at_edge):
    taps, period_hz = (15, 14), CHIP_RATE_HZ / (2**15 - 1)
    samples = received([(0, 0)], taps=taps, periods=2, snr_db=-26, offset_hz=cycles * period_hz)
    profile = analyse(samples, taps=taps)
    assert profile.carrier_offset_hz == pytest.approx(cycles * period_hz, abs=0.1 * period_hz)
    assert warned(profile, "edge of the search") == at_edge


def test_a_laptop_clock_stepped_in_mid_run_moves_no_time_or_place(tmp_path, monkeypatch):
    with flat_out(plain()) as (campaign, bench):
        true_utc_s, start_s = bench.clock.utc_s, bench.clock.monotonic_s()

        def stepped_utc_s():
            return true_utc_s() + 3600 * (bench.clock.monotonic_s() > start_s + 3)

        monkeypatch.setattr(bench.clock, "utc_s", stepped_utc_s)
        result = run_campaign(campaign, tmp_path / "a.h5", bench=bench, duration_s=6)
        assert stepped_utc_s() - true_utc_s() == 3600
    with open_recording(result.file) as recording:
        assert 4 < np.ptp(recording.levels().utc_s) < 7
    assert errors_against_truth(result.file, bench).error_m.to_numpy().max() < 0.1

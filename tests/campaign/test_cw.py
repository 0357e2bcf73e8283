"""Ranging, tracking, the noise floor and several frequencies, against the simulator's truth."""

import math
import re

import numpy as np
import pytest

from sounder.campaign import check_campaign, load_campaign, run_campaign, simulated_bench
from sounder.campaign.modes.ranging import Ranger
from sounder.campaign.modes.tracking import Tracker
from sounder.pathloss import fit_path_loss
from sounder.store import open_recording
from tests.campaign.plans import errors_against_truth, events, flat_out, plain, simulate, without_table


def test_ranging_follows_a_signal_up_and_down(tmp_path):
    text = plain(
        ('lna_gain = "20 dB"', 'lna_gain = "70 dB"'), ('attenuation = "10 dB"', 'attenuation = "0 dB"')
    )
    text = text.replace('nearest = "50 m"', 'nearest = "20 m"').replace('"900 m"', '"320 m"')
    result, bench = simulate(without_table(text, "traces"), tmp_path / "day.h5", 20)
    levels = errors_against_truth(result.file, bench)
    steps_db = np.diff(levels.attenuation_db)
    assert steps_db.max() >= 10 == -steps_db.min()
    assert levels.level_dbm.max() > 10
    assert levels.error_db.abs().max() < 0.5
    assert len(levels) > 0.9 * result.level_samples
    assert not any("is overloaded" in warning for warning in result.warnings)


def test_only_an_overload_from_outside_the_band_holds_the_range_up():
    def steps(*readings):
        ranger = Ranger(lowest_db=-20, step_db=10, steps=5, headroom_db=5)
        return [ranger.follow(*reading) for reading in readings]

    assert steps((0, True), (-60, False)) == [3, -3]
    assert steps((-60, True), *[(-60, False)] * 10) == [1, *[0] * 9, -1]


def test_the_noise_floor_is_ktbf(tmp_path):
    text = plain(('lna_gain = "20 dB"', 'lna_gain = "0 dB"'))
    result, _ = simulate(text, tmp_path / "day.h5", 1)
    with open_recording(result.file) as recording:
        # -174 dBm/Hz, 10 kHz in a Gaussian filter, 5 dB of noise figure and 10 dB of attenuation.
        assert recording.noise_floor_dbm(8e9) == pytest.approx(-174 + 40.27 + 5 + 10, abs=0.4)


def test_a_transmitter_set_by_hand_has_its_noise_read_beside_it(tmp_path):
    text = plain(
        ('lna_gain = "20 dB"', 'lna_gain = "0 dB"'), ('# driver = "keysight-mxg"', 'driver = "manual"')
    )
    result, bench = simulate(text, tmp_path / "day.h5", 1)
    with open_recording(result.file) as recording:
        assert recording.noise_floor_dbm(8e9) == pytest.approx(-174 + 40.27 + 5 + 10, abs=0.4)
    assert errors_against_truth(result.file, bench).error_db.abs().max() < 0.5
    assert any("nothing shows that the transmitter was on" in warning for warning in result.warnings)


def test_a_signal_in_the_noise_is_told(tmp_path):
    result, _ = simulate(plain(('power = "0 dBm"', 'power = "-100 dBm"')), tmp_path / "day.h5", 12)
    assert any("no signal has been 10 dB above the noise" in warning for warning in result.warnings)
    assert result.path_loss[0].exponent is None


def test_several_frequencies_are_taken_in_turn_and_fitted_apart(tmp_path):
    result, bench = simulate(plain(('= "8 GHz"', '= ["2 GHz", "4 GHz"]')), tmp_path / "day.h5", 8)
    for frequency_hz in (2e9, 4e9):
        levels = errors_against_truth(result.file, bench, frequency_hz)
        assert len(levels) > 0.4 * result.level_samples
        assert levels.error_db.abs().max() < 0.5
    low, high = (group.fits.floating for group in fit_path_loss(result.file).groups)
    assert high.intercept_db - low.intercept_db == pytest.approx(20 * math.log10(2), abs=0.3)


DRIFTING = ("seed = 1", 'seed = 1\nfrequency_offset = "15 kHz"\nfrequency_drift_per_minute = "120 kHz"')


def test_peak_tracking_follows_a_carrier_out_of_its_first_span(tmp_path):
    tracking = ('sweep_time = "500 ms"', 'sweep_time = "300 ms"\ntracking_span = "60 kHz"')
    result, bench = simulate(plain(tracking, DRIFTING), tmp_path / "day.h5", 20)
    levels = errors_against_truth(result.file, bench)
    with open_recording(result.file) as recording:
        peaks = recording.table("sweeps").query("purpose == 'measurement'")
    assert len(levels) > 60
    assert levels.error_db.abs().max() < 0.3
    assert levels.error_m.to_numpy().max() < 0.2
    assert np.abs(peaks.peak_frequency_hz - (8e9 + 15e3 + 2e3 * peaks.monotonic_s)).max() < 1500


def test_a_carrier_that_drifts_out_of_a_zero_span_filter_is_told(tmp_path):
    result, _ = simulate(plain(("seed = 1", 'seed = 1\nfrequency_offset = "8 kHz"')), tmp_path / "day.h5", 6)
    (told,) = (warning for warning in result.warnings if "off the carrier's frequency" in warning)
    assert told in fit_path_loss(result.file).warnings


@pytest.mark.parametrize(("rbw", "allowed"), [("3 kHz", ["81"]), ("4.3 kHz", [])])
def test_a_doppler_shift_that_leaves_the_middle_of_the_filter_stays_with_the_file(tmp_path, rbw, allowed):
    # 30 m/s at 8 GHz is 800 Hz, and a fifth of 3 kHz is the shift at 81 km/h.
    result, _ = simulate(plain(('"10 kHz"', f'"{rbw}"')), tmp_path / "day.h5", 1)
    with open_recording(result.file) as recording:
        assert re.findall(r"Doppler.*under (\d+) km/h", "\n".join(recording.warnings)) == allowed
    assert re.findall(r"too fast.*allows (\d+) km/h", "\n".join(result.warnings)) == allowed


def test_a_max_gap_under_the_time_between_fixes_costs_no_position(tmp_path):
    result, bench = simulate(plain(('# max_gap = "1.5 s"', 'max_gap = "0.5 s"')), tmp_path / "day.h5", 2)
    assert errors_against_truth(result.file, bench).error_m.to_numpy().max() < 0.2
    assert any("max_gap is shorter" in warning for warning in result.warnings)


def test_the_tracker_does_not_take_a_passing_stranger_for_the_carrier():
    tracker = Tracker(span_hz=100e3, rbw_hz=3e3)
    doubts = [tracker.follow(peak_hz, 0.0)[0] for peak_hz in (1e3, 1.5e3, 40e3, 2e3)]
    assert [bool(doubt) for doubt in doubts] == [False, False, True, False]
    assert tracker.offset_hz == 0


def test_driving_too_fast_is_told(tmp_path):
    result, _ = simulate(plain(("= 601", "= 101")), tmp_path / "day.h5", 2)
    (told,) = (event.message for event in events(result.file) if event.kind == "too fast")
    # 200 samples a second, and 50 of them in 40 wavelengths of 37.5 mm.
    assert told == "too fast: 108 km/h, where this campaign allows 22 km/h"


def test_a_pattern_file_travels_in_the_recording(tmp_path):
    cut = "".join(
        f"{angle} {min(12 * (min(angle, 360 - angle) / 60) ** 2, 20):.2f}\n" for angle in range(360)
    )
    pattern = f"NAME horn\nGAIN 10 dBi\nHORIZONTAL 360\n{cut}VERTICAL 360\n{cut}"
    (tmp_path / "horn.msi").write_text(pattern)
    (tmp_path / "plan.toml").write_text(
        plain(("# azimuth", 'pattern = "horn.msi"\nazimuth'), ("# tilt", "tilt"))
    )
    campaign = load_campaign(tmp_path / "plan.toml")
    with simulated_bench(campaign, speed=math.inf) as bench:
        result = run_campaign(campaign, tmp_path / "day.h5", bench=bench, duration_s=6)
    (tmp_path / "horn.msi").unlink()
    with open_recording(result.file) as recording:
        site = recording.setup.transmitter
    assert (site.pattern_text, site.azimuth_deg, site.tilt_deg) == (pattern, 90, 5)
    line = fit_path_loss(result.file).groups[0].fits.floating
    assert (line.exponent, line.intercept_db) == pytest.approx((3, 50.5), rel=0.01)


def test_check_works_out_range_and_speed_and_never_transmits(tmp_path):
    with flat_out(plain(("# level_floor", "level_floor"))) as (campaign, bench):
        switched, respond = [], bench.twins["generator"].respond

        def watched(message, now_s):
            reply = respond(message, now_s)
            switched.append(bench.world.emission is not None)
            return reply

        bench.twins["generator"].respond = watched
        found = check_campaign(campaign, bench=bench, folder=tmp_path)
    (reach,) = found.frequencies
    assert found.ready
    assert set(switched) == {False}
    assert [who.identity.split(",")[1] for who in found.instruments] == ["E8267D", "N9030B"]
    assert (found.gps.quality, found.gps.interval_s) == (2, 1)
    assert reach.max_loss_db == 38 + 21 + 70
    assert reach.range_m[3] == pytest.approx(10 ** ((129 - 50.51) / 30), rel=0.001)
    assert reach.top_speed_mps == pytest.approx(601 / 0.5 * 40 * 0.03747 / 50, rel=0.02)
    assert list(tmp_path.iterdir()) == []


def test_check_goes_on_past_a_missing_instrument(cli, tmp_path):
    fault = 'seed = 1\nfaults = [{kind = "pulled cable", role = "generator", at = "0 s", duration = "1 h"}]'
    (tmp_path / "plan.toml").write_text(plain(("seed = 1", fault)))
    checked = cli("check", tmp_path / "plan.toml", "--sim", "--duration", "1e6h")
    assert "[transmitter]" in checked.refusal(3)
    assert "the disk has room for" in checked.err
    for part in ("NO ANSWER", "N9030B", "DGPS", "NOT READY"):
        assert part in checked.out

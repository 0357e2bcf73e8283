"""Other people's measurements, against the figures in each folder's SOURCE.md."""

import numpy as np
import pytest
import scipy.io

from sounder.wideband import delay_profile
from tests.wideband.channels import gps_chips, noise, tabulated

CABLE = ("--pn-taps", "9,5", "--sample-rate", "125MHz", "--threshold", "25dB", "--json")
POWDER = ("--dataset", "rxsamples", "--pn-taps", "9,5", "--chip-rate", "625kHz", "--json")


@pytest.fixture
def captures(shared):
    return shared / "data" / "captures"


@pytest.fixture
def powder(cli, captures):
    path = captures / "powder-pn511-bpsk" / "measurements.hdf5"
    return lambda *options: cli("pdp", path, *POWDER, *options).json


@pytest.mark.parametrize(
    ("name", "echo_db", "spread_s"),
    [("ord9_10M_82-5m_meas.txt", -22.6, 54e-9), ("ord9_10M_82-5m_meas_short.txt", -22.2, 56e-9)],
)
def test_the_cable_echo(cli, captures, name, echo_db, spread_s):
    result = cli("pdp", captures / "cable-mseq-redpitaya" / name, "--chip-rate", "10.416667MHz", *CABLE).json
    (profile,) = result["profiles"]
    direct, echo = profile["paths"]
    assert direct == {"delay_s": 0, "power_db": 0}
    assert echo["delay_s"] == pytest.approx(784e-9, abs=8e-9)  # one sample
    assert echo["power_db"] == pytest.approx(echo_db, abs=1.5)
    assert profile["rms_delay_spread_s"] == pytest.approx(spread_s, rel=0.03)
    assert profile["carrier_offset_hz"] is None
    real, lopsided = result["warnings"]
    assert "as from a cable" in real
    assert "mean excess delay is negative" in lopsided


def test_all_eight_powder_captures_are_valid_and_40_db_above_the_noise(powder):
    profiles = powder("--pulse", "rrc:0.25")["profiles"]
    assert [profile["valid"] for profile in profiles] == [True] * 8
    assert min(profile["dynamic_range_db"] for profile in profiles) >= 40
    assert max(abs(profile["carrier_offset_hz"]) for profile in profiles) < 20
    expected_ns = [663, 648, 654, 655, 654, 653, 649, 638]
    assert [p["rms_delay_spread_s"] * 1e9 for p in profiles] == pytest.approx(expected_ns, rel=0.03)


def test_powder_false_path_is_flagged(powder):
    result = powder("--pulse", "rrc:0.25", "--threshold", "25dB")
    for profile in result["profiles"]:
        assert len(profile["paths"]) == 1
        (false,) = profile["false_paths"]
        assert false["delay_s"] == pytest.approx(888 / 2.5e6, abs=0.8e-6)
        assert false["power_db"] == pytest.approx(-22.7, abs=1.5)
    assert any("false path" in warning for warning in result["warnings"])


@pytest.mark.parametrize("pulse", ["rrc:0.25", "rect"])
@pytest.mark.parametrize("threshold_db", [22, 23, 25, 28, 31, 60])
def test_powder_spread_never_jumps(powder, pulse, threshold_db):
    profiles = powder("--pulse", pulse, "--threshold", f"{threshold_db}dB")["profiles"]
    assert max(max(p["rms_delay_spread_s"], p["paths_rms_delay_spread_s"]) for p in profiles) < 1.5e-6


def test_a_recording_of_another_signal_is_not_valid(cli, captures):
    path = captures / "sigmf-nbiot" / "V16-beacon-NB-IoT-uplink.sigmf-meta"
    result = cli("pdp", path, "--pn-order", "9", "--chip-rate", "160kHz", "--json").json
    (profile,) = result["profiles"]
    assert (profile["valid"], profile["rms_delay_spread_s"]) == (False, None)
    assert result["warnings"] == [f"{path}: not valid: {profile['reason']}"]


@pytest.mark.parametrize("name", ["open_cab_ord9__20M_meas.txt", "short_cab_ord9__20M_meas.txt"])
def test_the_faster_cable_s_ringing_is_named_and_is_no_path(cli, captures, name):
    result = cli("pdp", captures / "cable-mseq-redpitaya" / name, "--chip-rate", "20.833333MHz", *CABLE).json
    _, echo = result["profiles"][0]["paths"]
    assert echo["delay_s"] == pytest.approx(816e-9, abs=16e-9)
    assert any("ringing" in warning for warning in result["warnings"])


@pytest.mark.parametrize(("prn", "lag", "offset_hz"), [(29, 3705, 9750), (25, 686, 9000), (31, 1949, 11750)])
def test_gps_satellites(cli, captures, tmp_path, prn, lag, offset_hz):
    (path,) = (file for file in (captures / "gps-l1-cttc").iterdir() if file.suffix != ".md")
    gps_chips(prn)[np.arange(4000) * 1023 // 4000].astype("<c8").tofile(tmp_path / "code.cf32")
    for signal in (
        ("--reference", tmp_path / "code.cf32"),
        ("--code", f"gps:{prn}", "--chip-rate", "1.023MHz"),
    ):
        (profile,) = cli("pdp", path, *signal, "--sample-rate", "4MHz", "--json").json["profiles"]
        assert profile["valid"], profile["reason"]
        assert profile["code_phase_s"] * 4e6 == pytest.approx(lag, abs=1)
        assert profile["carrier_offset_hz"] == pytest.approx(offset_hz, abs=150)
        assert len(profile["paths"]) == 1


def test_pn_through_the_measured_indoor_channel_has_the_sweep_s_spread(cli, captures):
    """At 200 Mchip/s round 6 GHz, against that band of the sweep: plain, and weighted as the pulses do."""
    path = captures / "vna-indoor-4to8ghz" / "data01.mat"
    sweep = scipy.io.loadmat(path)
    offsets_hz, gains = sweep["freq"][0] - 6e9, sweep["data"][0]
    sent = tabulated(np.arange(4 * 2047) / 4, (11, 9))
    harmonics_hz = np.fft.fftfreq(sent.size, 1 / 800e6)
    samples = np.tile(np.fft.ifft(np.fft.fft(sent) * np.interp(harmonics_hz, offsets_hz, gains)), 4)
    samples *= np.exp(2j * np.pi * 1.5e-5 * np.arange(samples.size))
    samples += 0.1 * samples.std() * noise(samples.size, np.random.default_rng(0))
    profile = delay_profile(samples, pn_order=11, chip_rate_hz=200e6, sample_rate_hz=800e6, pulse="rrc:0.25")

    window = np.cos(np.pi / 2 * np.clip((abs(offsets_hz) / 200e6 - 0.375) / 0.25, 0, 1)) ** 2
    power = abs(np.fft.ifft(gains * window)[:4000]) ** 2
    expected_s = 0.25e-9 * np.sqrt(
        np.cov(np.arange(4000), aweights=power * (power > power.max() / 100), ddof=0)
    )
    assert profile.rms_delay_spread_s == pytest.approx(expected_s, rel=0.05)
    plain = cli("pdp", path, "--band", "5.9GHz,6.1GHz", "--window", "rect", "--json").json["profiles"][0]
    assert profile.rms_delay_spread_s == pytest.approx(plain["rms_delay_spread_s"], rel=0.05)

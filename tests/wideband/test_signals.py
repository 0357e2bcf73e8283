"""Gold and Zadoff-Chu codes, and reference waveforms."""

import numpy as np
import pytest
import scipy.io

from sounder.errors import InputError
from sounder.store.records import Capture, Waveform
from sounder.store.setup import Setup
from sounder.store.writer import Writer
from sounder.wideband import code_waveform, delay_profile, delay_profiles
from tests.wideband.channels import assert_finds, gps_chips, noise, received, tabulated, warned

PATHS = [(0, 0), (3.3, -12), (11.6, -27)]
RATES = {"chip_rate_hz": 10e6, "sample_rate_hz": 20e6}


def through(waveform, paths=PATHS, *, cycles=0.0, snr_db=30, periods=6):
    """At 2 samples a chip, with a carrier offset of `cycles` in a period."""
    turns = -4j * np.pi * np.fft.fftfreq(waveform.size)
    channel = sum(10 ** (db / 20) * np.exp(turns * (delay + 100.2) + 1j * db) for delay, db in paths)
    signal = np.tile(np.fft.ifft(np.fft.fft(waveform) * channel), periods)
    signal *= np.exp(2j * np.pi * cycles * np.arange(signal.size) / waveform.size)
    return signal + noise(signal.size, np.random.default_rng(0)) * signal.std() * 10 ** (-snr_db / 20)


@pytest.mark.parametrize("prn", [2, 12, 25, 29, 31])
def test_gps_codes_are_those_of_the_two_registers(prn):
    assert np.array_equal(code_waveform(code=f"gps:{prn}"), gps_chips(prn))


def test_gold_codes_have_three_valued_correlations_and_zadoff_chu_none():
    first, second = (np.fft.fft(code_waveform(code=f"gold:9,5/9,6,5,3/{delay}")) for delay in (0, 17))
    assert set(np.rint(np.fft.ifft(first * second.conj()).real)) == {-33, -1, 31}
    for length in (139, 64):
        assert abs(np.fft.fft(code_waveform(code=f"zc:{length},25"))) == pytest.approx(np.sqrt(length))


@pytest.mark.parametrize(("code", "cycles"), [("gold:9,5/9,6,5,3/17", 7.3), ("zc:509,25", 0.2)])
def test_a_path_below_a_code_s_own_sidelobes(code, cycles):
    samples = through(
        code_waveform(code=code, samples_per_chip=2, pulse="rrc:0.25"), cycles=cycles, snr_db=35
    )
    profile = delay_profile(samples, code=code, pulse="rrc:0.25", threshold_db=30, **RATES)
    assert_finds(profile, PATHS)
    assert profile.carrier_offset_hz == pytest.approx(cycles * 10e6 / 510, rel=0.01)
    assert warned(profile, "looks like a delay") == code.startswith("zc")


def test_sidelobes_of_a_weak_gold_code_are_no_paths():
    samples = through(code_waveform(code="gps:5", samples_per_chip=2), [(0, 0)], snr_db=-10, periods=100)
    profile = delay_profile(samples, code="gps:5", threshold_db=40, **RATES)
    assert len(profile.paths) == 1
    assert profile.threshold_db < 40


def test_a_multitone_reference_off_centre_with_no_chip_rate_and_a_large_offset():
    spectrum = np.zeros(2048, complex)
    spectrum[np.arange(-400, 700)] = np.exp(2j * np.pi * np.random.default_rng(0).random(1100))
    waveform = np.fft.ifft(spectrum)
    samples = through(waveform, cycles=-400.4)
    profile = delay_profile(samples, reference=np.tile(waveform, 3), sample_rate_hz=20e6, threshold_db=30)
    assert_finds(profile, PATHS)
    assert profile.periods == 6


def test_distortion_is_flagged_through_a_reference_too():
    signal = received([(0, 0)], per_chip=4, snr_db=40)
    reference = tabulated(np.arange(2044) / 4)
    profile = delay_profile(
        signal * (1 - 0.2 * abs(signal) ** 2), reference=reference, sample_rate_hz=40e6, threshold_db=35
    )
    assert (len(profile.paths), warned(profile, "false path")) == (1, True)


def test_a_reference_at_another_rate_in_a_file_or_a_recording(cli, tmp_path):
    paths, reference = [(0, 0), (3.4, -6)], tabulated(np.arange(2044) / 4)
    np.savetxt(tmp_path / "sent.txt", reference)
    received(paths).astype("<c8").tofile(tmp_path / "a.cf32")
    rates = ("--sample-rate", "20MHz", "--reference-rate", "40MHz")
    result = cli("pdp", tmp_path / "a.cf32", "--reference", tmp_path / "sent.txt", *rates, "--json").json
    assert result["profiles"][0]["paths"][1]["delay_s"] == pytest.approx(340e-9, rel=0.01)
    with Writer(tmp_path / "a.h5", Setup()) as writer:
        writer.append(Waveform(monotonic_s=0, code="own", sample_rate_hz=40e6, samples=reference + 0j))
        writer.append(Capture(monotonic_s=1, frequency_hz=2e9, samples=received(paths), sample_rate_hz=20e6))
    assert_finds(delay_profiles(tmp_path / "a.h5").profiles[0], paths)


def test_reference_and_capture_in_one_mat_file(cli, tmp_path):
    path = tmp_path / "both.mat"
    scipy.io.savemat(path, {"tx": tabulated(np.arange(1022) / 2), "rx": received(PATHS[:2]), "fs": 20e6})
    command = ("pdp", path, "--dataset", "rx", "--reference", path)
    assert "give --reference-dataset, one of: tx, rx" in cli(*command).refusal()
    (profile,) = cli(*command, "--reference-dataset", "tx", "--json").json["profiles"]
    assert profile["paths"][1]["delay_s"] == pytest.approx(330e-9, rel=0.01)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"code": "gps:33"}, "not a code"),
        ({"code": "zc:840,25"}, "shares no factor"),
        ({"code": "gold:9,5/7,6/1"}, "of one order"),
        ({"code": "gps:1", "pn_order": 9}, "given twice"),
        ({"reference": np.ones(500)}, "no signal"),
        ({"reference": np.full(500, np.nan)}, "finite numbers"),
        ({"reference": np.sin(np.arange(500) * np.pi / 250), "chip_rate_hz": None}, "wideband"),
    ],
)
def test_a_wrong_signal_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        delay_profile(np.zeros(9), **(RATES | options))

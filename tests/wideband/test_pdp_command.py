import h5py
import numpy as np
import pytest
import scipy.io

from sounder.store.records import Capture, Waveform
from sounder.store.setup import Setup
from sounder.store.writer import Writer
from sounder.units import DEFAULT_THRESHOLD_DB
from sounder.wideband import delay_profiles
from tests.wideband.channels import received, true_spread_s

PATHS = [(0, 0), (3.4, -6)]
SIGNAL = ("--pn-order", "9", "--chip-rate", "10MHz", "--sample-rate", "20MHz", "--pulse", "rrc:0.25")


@pytest.fixture
def capture(tmp_path):
    received(PATHS, periods=5).astype("<c8").tofile(tmp_path / "a.cf32")
    return tmp_path / "a.cf32"


def record(path, *captures):
    with Writer(path, Setup()) as writer:
        writer.append(Waveform(monotonic_s=0, pn_taps=(9, 5), chip_rate_hz=10e6, pulse="rrc:0.25"))
        for samples in captures:
            writer.append(Capture(monotonic_s=1, frequency_hz=2e9, samples=samples, sample_rate_hz=20e6))
    return path


def test_json_has_the_promised_keys(cli, capture):
    (profile,) = cli("pdp", capture, *SIGNAL, "--json").json["profiles"]
    assert set(profile) >= {
        *("valid", "reason", "threshold_db", "dynamic_range_db", "carrier_offset_hz", "mean_excess_delay_s"),
        *("rms_delay_spread_s", "paths", "paths_rms_delay_spread_s"),
    }
    assert profile["paths"][1] == pytest.approx({"delay_s": 340e-9, "power_db": -6}, rel=0.02, abs=0)


def test_the_table_lists_the_paths_of_a_single_profile(cli, capture):
    assert "-6.0 dB" in cli("pdp", capture, *SIGNAL).out.splitlines()[-1]


def test_average_splits_a_capture_and_drops_nothing(cli, capture):
    profiles = cli("pdp", capture, *SIGNAL, "--average", "2", "--json").json["profiles"]
    assert [profile["periods"] for profile in profiles] == [2, 2, 1]
    assert [profile["start_s"] for profile in profiles] == pytest.approx([0, 102.2e-6, 204.4e-6])


def test_a_recording_needs_no_option(tmp_path):
    result = delay_profiles(record(tmp_path / "a.h5", received(PATHS), np.zeros(4000, complex)))
    good, silent = result.profiles
    assert good.paths_rms_delay_spread_s == pytest.approx(true_spread_s(PATHS), rel=0.01)
    assert good.threshold_db == DEFAULT_THRESHOLD_DB == 20
    assert not silent.valid
    assert any("capture 1: not valid" in warning for warning in result.warnings)


def test_an_option_that_contradicts_the_file_is_reported(cli, tmp_path):
    result = cli("pdp", record(tmp_path / "a.h5", received(PATHS)), "--pulse", "rect", "--json").json
    assert any("the file says rrc:0.25" in warning for warning in result["warnings"])


def test_a_recording_without_captures(cli, tmp_path):
    assert "no IQ captures" in cli("pdp", record(tmp_path / "a.h5")).refusal()


def test_every_missing_option_is_named(cli, capture):
    assert "--pn-taps, and --chip-rate, and --sample-rate" in cli("pdp", capture).refusal()


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [
        ("--max-delay", "100", "no unit"),
        ("--max-delay", "0ns", "above zero"),
        ("--threshold", "-20dB", "below the peak"),
        ("--pn-order", "21", "5 to 20"),
        ("--pn-taps", "9,3", "maximal-length"),
        ("--pn-taps", "7,6", "largest tap"),
        ("--pn-taps", "x9", "like 9,5"),
        ("--pulse", "rrc", "rrc:0.25"),
        ("--chip-rate", "0Hz", "above zero"),
        ("--chip-rate", "1Hz", "samples for each chip"),
        ("--sample-rate", "5MHz", "samples for each chip"),
        ("--sample-format", "float", "cf32_le"),
        ("--average", "0", "1 or more"),
        ("--code", "gps:1", "given twice"),
        ("--reference-rate", "1MHz", "needs a --reference"),
        ("--calibration", "absent.cf32", "absent.cf32 does not exist"),
        ("--calibration-loss", "30dB", "needs a calibration"),
        ("--lowpass", "10kHz", "--slip-rate"),
        ("--window", "hann", "for a sweep"),
    ],
)
def test_a_wrong_option(cli, capture, option, value, words):
    assert words in cli("pdp", capture, *SIGNAL, option, value).refusal()


CONTENTS = {
    "empty": b"",
    "prose": b"Field notes: it rained.\n" * 50,
    "random": np.random.default_rng(0).bytes(20_000),
    "picture": b"\x89PNG\r\n\x1a\n" + bytes(9000),
    "broken HDF5": b"\x89HDF\r\n\x1a\n" + bytes(range(256)) * 9,
}


@pytest.mark.parametrize("content", CONTENTS)
@pytest.mark.parametrize(
    "suffix", ["h5", "mat", "npy", "sigmf", "sigmf-meta", "sigmf-data", "txt", "cf32", "dat"]
)
def test_a_file_that_is_not_what_it_claims(cli, tmp_path, suffix, content):
    path = tmp_path / f"claim.{suffix}"
    path.write_bytes(CONTENTS[content])
    message = cli("pdp", path, *SIGNAL).refusal()
    assert str(tmp_path / "claim") in message
    assert len(message.splitlines()) == 1
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], CONTENTS[content])


def test_files_cut_short_missing_or_folders(cli, tmp_path):
    samples = received(PATHS)
    np.save(tmp_path / "a.npy", samples)
    scipy.io.savemat(tmp_path / "a.mat", {"iq": samples})
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["iq"] = samples
    cut = list(tmp_path.iterdir())
    for path in cut:
        path.write_bytes(path.read_bytes()[:30_000])
    for path in (*cut, tmp_path / "absent.cf32", tmp_path):
        assert str(path) in cli("pdp", path, *SIGNAL).refusal()


def test_warnings_that_differ_only_in_figures_are_said_once(tmp_path):
    captures = [received(PATHS, snr_db=snr_db) for snr_db in (0, 2, 4, 6, 60)]
    result = delay_profiles(record(tmp_path / "a.h5", *captures), threshold_db=40)
    (warning,) = (warning for warning in result.warnings if "would cross" in warning)
    assert "capture 0, 1, 2, 3: noise" in warning
    assert f"{result.profiles[0].threshold_db:g} dB was used" in warning


def test_a_spatial_average_leaves_out_clipped_captures_and_doubts_a_narrow_spread(tmp_path):
    captures = [received([(0, 0), (0.9, -2), (1.7, -6)], seed=seed, snr_db=30) for seed in range(8)]
    captures[3] = np.clip(captures[3].view(float), -1, 1).view(complex)
    result = delay_profiles(record(tmp_path / "a.h5", *captures), spatial_average=True)
    assert [profile.overloaded for profile in result.profiles] == [n == 3 for n in range(8)]
    assert result.points[0].positions == 7
    assert any("share no trigger" in warning for warning in result.warnings)

"""A user's slips in describing a capture: each gives the right figures, or says that it cannot."""

import json
import struct
import wave

import h5py
import numpy as np
import pytest
import scipy.io
from scipy.io import wavfile

from sounder.errors import InputError
from sounder.formats.captures.detect import read_captures
from sounder.wideband import delay_profile, delay_profiles
from tests.wideband.channels import (
    CHIP_RATE_HZ,
    CHIP_S,
    analyse,
    assert_finds,
    noise,
    received,
    shift_register,
    tabulated,
    warned,
)

PATHS = [(0, 0), (4.3, -6), (11.6, -12)]
SIGNAL = {"pn_order": 9, "chip_rate_hz": CHIP_RATE_HZ, "pulse": "rrc:0.25"}
RATE_HZ = 2 * CHIP_RATE_HZ
SAMPLES = 0.15 * received(PATHS, offset_hz=7e3, snr_db=30)
IQ = np.c_[SAMPLES.real, SAMPLES.imag]
WORDS = {
    "ci8": np.round(IQ * 128).astype("i1"),
    "cu8": np.round(IQ * 128 + 127.5).astype("u1"),
    "ci16_le": np.round(IQ * 2048).astype("<i2"),
    "ci16_be": np.round(IQ * 2048).astype(">i2"),
    "cf32_le": IQ.astype("<f4"),
}


@pytest.mark.parametrize("given", ["ci8", "cu8", "ci16_le", "ci16_be"])
@pytest.mark.parametrize("true", WORDS)
def test_integers_in_the_wrong_format_are_doubted_or_show_no_code(tmp_path, true, given):
    WORDS[true].tofile(tmp_path / "a.bin")
    (capture,) = read_captures(tmp_path / "a.bin", sample_format=given)
    if given == true:
        assert capture.warnings == ()
    else:
        assert warned(capture, "check the --sample-format") or not analyse(capture.samples[:]).valid


@pytest.mark.parametrize(
    "words",
    [
        np.clip(WORDS["ci8"] * 8.0, -128, 127).astype("i1"),
        WORDS["ci8"].astype("<i2") * 256,
        np.round(127 * IQ / np.abs(IQ).max()).astype("i1"),
        np.tile(120 * shift_register((9, 5)), 4).astype("i1"),
    ],
    ids=["clipped", "left-justified", "full scale", "two levels"],
)
def test_unusual_integers_in_the_right_format_are_not_doubted(tmp_path, words):
    words.tofile(tmp_path / "a.bin")
    assert next(read_captures(tmp_path / "a.bin", sample_format=f"ci{8 * words.itemsize}")).warnings == ()


def test_sigmf_that_states_the_wrong_type(tmp_path):
    WORDS["cu8"].tofile(tmp_path / "a.sigmf-data")
    (tmp_path / "a.sigmf-meta").write_text(json.dumps({"global": {"core:datatype": "ci8"}}))
    assert warned(next(read_captures(tmp_path / "a.sigmf-meta")), "as if they were unsigned")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("true", "given", "words"), [(2, 1, "twice"), (5, 2.5, "twice"), (2, 4, "half"), (2, 8, "half")]
)
def test_rates_that_are_wrong_by_a_power_of_two(true, given, words, seed):
    profile = analyse(received(PATHS, per_chip=true, periods=5, offset_hz=7e3, seed=seed), per_chip=given)
    assert not profile.valid
    assert f"period is {words}" in profile.reason


def test_a_reference_that_nearly_repeats_is_not_blamed_on_the_rates():
    rng = np.random.default_rng(0)
    sent = tabulated(np.arange(2044) / 2) + 0.3 * noise(2044, rng)
    profile = delay_profile(
        np.tile(sent, 3) + 0.01 * noise(6132, rng), sample_rate_hz=RATE_HZ, reference=sent
    )
    assert profile.valid, profile.reason
    assert len(profile.paths) == 1


@pytest.mark.parametrize("delay_chips", [0, 0.3, 0.7])
def test_one_filtered_sample_for_each_square_chip(delay_chips):
    cycles = np.fft.fftfreq(511)
    gain = np.sinc(cycles) * (np.abs(cycles) < 0.45) * np.exp(-2j * np.pi * cycles * delay_chips)
    samples = np.tile(np.fft.ifft(np.fft.fft(shift_register((9, 5))) * gain), 6)
    profile = analyse(samples + 0.03 * noise(samples.size, np.random.default_rng(0)), 1, pulse="rect")
    assert profile.periods == 6
    assert warned(profile, "take 1.5 samples a chip")


def test_i_alone_is_always_doubted():
    still = received(PATHS, snr_db=30)
    assert warned(analyse(still.real), "give I and Q")
    assert analyse(still).warnings == ()
    assert "baseband" in analyse(received(PATHS, per_chip=8, offset_hz=21.1e6).real, 8).reason


def two_paths(cycles, periods):
    """The later is 10 dB down, and each turns its own number of `cycles` in a period."""
    chips = np.arange(periods * 1022) / 2
    first, second = (np.exp(2j * np.pi * turn * chips / 511) for turn in cycles)
    signal = first * tabulated(chips) + 10**-0.5 * second * tabulated(chips - 9)
    return signal + 0.03 * noise(chips.size, np.random.default_rng(0))


@pytest.mark.parametrize("carrier_cycles", [0.06, -0.17])
def test_the_image_of_a_still_channel_is_not_given_as_motion(carrier_cycles):
    still, moving = (two_paths([carrier_cycles, carrier_cycles + turn], 64) for turn in (0, 0.05))
    assert analyse(still).doppler_spread_hz is None
    assert warned(analyse(still + 0.06 * still.conj()), "there is none without them")
    assert analyse(moving).warnings == ()


def test_a_drive_with_a_slow_code_loses_no_path_in_silence():
    slow = {"chip_rate_hz": 50e3, "sample_rate_hz": 100e3, "pn_order": 9, "pulse": "rrc:0.25"}
    assert warned(delay_profile(two_paths([3.3, -3.7], 4), **slow), "use a shorter code")  # 685 Hz apart
    assert delay_profile(two_paths([3.3, 3.3], 4), **slow).warnings == ()


def test_a_channel_that_fills_the_period_is_not_blamed_on_noise_alone():
    rng, sent = np.random.default_rng(1), tabulated(np.arange(1022) / 2)
    channel = noise(1022, rng) * np.exp(-np.arange(1022) / 200)
    samples = np.tile(np.fft.ifft(np.fft.fft(sent) * np.fft.fft(channel)), 4)
    assert warned(analyse(samples + 0.1 * noise(samples.size, rng)), "echoes that fill the profile")
    noisy = analyse(received(PATHS, snr_db=-3), threshold_db=30)
    assert (warned(noisy, "noise would cross"), warned(noisy, "uneven")) == (True, False)


def test_an_echo_past_half_the_period_is_named_as_perhaps_wrapped():
    assert warned(analyse(received([(0, 0), (450, -10)], snr_db=30)), "wrapped round, use a longer code")


@pytest.mark.parametrize(("name", "scale"), [("cu8", 1), ("ci16_le", 16), ("cf32_le", 1)])
def test_wav_gives_its_rate_and_full_scale(tmp_path, name, scale):
    wavfile.write(tmp_path / "a.wav", round(RATE_HZ), WORDS[name] * scale)
    (profile,) = delay_profiles(tmp_path / "a.wav", **SIGNAL).profiles
    assert_finds(profile, PATHS)
    assert profile.level_db == pytest.approx(10 * np.log10(np.mean(np.abs(SAMPLES) ** 2)), abs=0.1)
    assert profile.warnings == ()


@pytest.mark.parametrize(
    ("stated", "tail", "doubted"),
    [
        (IQ.size * 2, b"LIST\4\0\0\0INFO", False),
        (2**32 - 1, b"", False),
        (0, b"", True),
        (400, b"", True),
        (10**9, b"", True),
    ],
)
def test_wav_is_read_whole_whatever_length_it_states(tmp_path, stated, tail, doubted):
    wavfile.write(tmp_path / "a.wav", 8000, WORDS["ci16_le"])
    data = (tmp_path / "a.wav").read_bytes()
    notes = b"auxi\3\0\0\0abc\0"
    (tmp_path / "a.wav").write_bytes(
        data[:36] + notes + struct.pack("<4sI", b"data", stated) + data[44:] + tail
    )
    (capture,) = read_captures(tmp_path / "a.wav")
    assert np.array_equal(capture.samples[:] * 2**15, WORDS["ci16_le"] @ [1, 1j])
    assert warned(capture, "header states") == doubted


def test_rf64_with_an_extensible_format(tmp_path):
    data = WORDS["cf32_le"].tobytes()
    float_guid = bytes.fromhex("0300000000001000800000aa00389b71")
    chunks = (
        struct.pack("<4sIQQQI", b"ds64", 28, 96 + len(data), len(data), len(IQ), 0)
        + struct.pack("<4sIHHIIHHHHI16s", b"fmt ", 40, 0xFFFE, 2, 8000, 64000, 8, 32, 22, 32, 3, float_guid)
        + b"data\xff\xff\xff\xff"
    )
    (tmp_path / "a.wav").write_bytes(b"RF64\xff\xff\xff\xffWAVE" + chunks + data)
    (capture,) = read_captures(tmp_path / "a.wav")
    assert (capture.sample_rate_hz, capture.warnings) == (8000, ())
    assert np.array_equal(capture.samples[:], WORDS["cf32_le"] @ [1, 1j])


@pytest.mark.parametrize(
    ("channels", "width", "kept", "words"),
    [(2, 3, None, "24 bits"), (4, 2, None, "4 channels"), (2, 2, 30, "not a whole"), (2, 2, 44, "0 samples")],
)
def test_wav_that_cannot_be_read(tmp_path, channels, width, kept, words):
    path = tmp_path / "a.wav"
    with wave.open(str(path), "wb") as file:
        file.setparams((channels, width, 8000, 0, "NONE", ""))
        file.writeframes(bytes(2400))
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=words):
        next(read_captures(path))


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


@pytest.mark.parametrize(("name", "save"), [("a.mat", scipy.io.savemat), ("a.h5", save_hdf5)])
def test_i_and_q_in_arrays_of_their_own(tmp_path, name, save):
    save(tmp_path / name, {"I": SAMPLES.real, "Q": SAMPLES.imag, "short": SAMPLES.imag[:99], "fs": RATE_HZ})
    assert_finds(delay_profiles(tmp_path / name, dataset="I,Q", **SIGNAL).profiles[0], PATHS)
    for wrong in ("I,short", "I,I"):
        with pytest.raises(InputError, match="two real arrays of one shape"):
            delay_profiles(tmp_path / name, dataset=wrong, **SIGNAL)


@pytest.mark.parametrize("turn", [np.array, np.transpose])
@pytest.mark.parametrize("count", [36, 40, 48])
def test_the_axis_of_impulse_responses_is_told_by_their_signal(tmp_path, count, turn):
    taps = 1e-4 * noise(count * 40, np.random.default_rng(0)).reshape(count, 40)
    taps[:, [5, 15]] += np.outer(1 / np.arange(1, count + 1), [1, 0.5])  # weaker along a route
    np.save(tmp_path / "a.npy", turn(taps))
    profiles = delay_profiles(tmp_path / "a.npy", impulse_response=True, sample_rate_hz=1e8).profiles
    assert [profile.rms_delay_spread_s for profile in profiles] == pytest.approx([40e-9] * count, rel=0.02)


def test_more_captures_than_samples(tmp_path):
    samples = received([(0, 0), (4.3, -6)], taps=(5, 3), periods=70, snr_db=40)
    save_hdf5(tmp_path / "a.h5", {"rx": samples.reshape(70, 62), "fs": RATE_HZ})
    result = delay_profiles(tmp_path / "a.h5", **{**SIGNAL, "pn_order": 5})
    echoes_s = [profile.paths[1].delay_s for profile in result.profiles]
    assert echoes_s == pytest.approx([4.3 * CHIP_S] * 70, rel=0.02)
    assert warned(result, "along axis 2 of (70, 62)")

"""VNA sweeps and impulse responses, through the command."""

import pickle

import h5py
import numpy as np
import pytest
from pytest import approx
from scipy.io import savemat

HZ = np.linspace(2e9, 3e9, 401)
DELAYS_S, GAINS = np.array([20.3e-9, 31.7e-9, 70.1e-9]), 1e-3 * np.array([1, 0.5j, -0.25])
S21 = np.exp(-2j * np.pi * np.outer(HZ, DELAYS_S)) @ GAINS
FORMS = {
    "RI": lambda value: (value.real, value.imag),
    "MA": lambda value: (abs(value), np.angle(value, deg=True)),
    "DB": lambda value: (20 * np.log10(abs(value)), np.angle(value, deg=True)),
}


def touchstone(path, s21=S21, hz=HZ, form="RI", head="# GHz S {} R 50", order=slice(None)):
    lines = ["! 23 °C", head.format(form)]
    for at, value in zip(hz, s21, strict=True):
        pairs = [FORMS[form](each) for each in (0.1 + 0j, *(value, 0.5 * value)[order], 0.2 + 0j)]
        lines.append(f"{at / 1e9:.7f} " + " ".join(f"{number:.8e}" for pair in pairs for number in pair))
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def assert_true_channel(profile):
    assert [path["delay_s"] * 1e9 for path in profile["paths"]] == approx([0, 11.4, 49.8], abs=0.01)
    assert [path["power_db"] for path in profile["paths"]] == approx([0, -6.02, -12.04], abs=0.05)
    assert profile["first_path_delay_s"] * 1e9 == approx(20.3, abs=0.01)
    assert profile["path_loss_db"] == approx(-10 * np.log10(np.mean(np.abs(S21) ** 2)), abs=0.01)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("head", ["# GHz S {} R 50", "#  r 50 {} s ! any order, and GHz by default"])
def test_touchstone_in_each_form(cli, tmp_path, form, head):
    (profile,) = cli("pdp", touchstone(tmp_path / "a.S2P", form=form, head=head), "--json").json["profiles"]
    assert_true_channel(profile)
    assert (profile["dataset"], profile["warnings"]) == ("S21", [])


def test_version_2_may_put_s12_first(cli, tmp_path):
    head = "[Version] 2.0\n# GHz S {} R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n[Network Data]"
    path = touchstone(tmp_path / "a.ts", head=head, order=slice(None, None, -1))
    assert_true_channel(cli("pdp", path, "--json").json["profiles"][0])
    (back,) = cli("pdp", path, "--dataset", "s12", "--json").json["profiles"]
    assert back["path_loss_db"] == approx(64.85, abs=0.1)


def test_mat_and_hdf5_hold_a_sweep_in_each_row_or_column(cli, tmp_path):
    savemat(tmp_path / "a.mat", {"freq_ghz": HZ[::-1] / 1e9, "H": np.column_stack([S21[::-1]] * 2)})
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["frequency"], file["s21"] = HZ, S21
    profiles = cli("pdp", tmp_path / "a.mat", tmp_path / "a.h5", "--json").json["profiles"]
    assert len(profiles) == 3
    for profile in profiles:
        assert_true_channel(profile)


def test_a_calibration_takes_the_cables_out(cli, tmp_path):
    cables = 0.3 * np.exp(-2j * np.pi * HZ * 45e-9) * (1 + 0.3 * np.exp(-2j * np.pi * HZ * 6e-9))
    path, through = touchstone(tmp_path / "a.s2p", S21 * cables), touchstone(tmp_path / "b.s2p", cables)
    assert_true_channel(cli("pdp", path, "--calibration", through, "--json").json["profiles"][0])
    touchstone(through, cables, HZ + 1e7)
    assert "other frequencies" in cli("pdp", path, "--calibration", through).refusal()


def test_the_statistics_of_a_sweep_are_those_of_its_paths(cli, tmp_path):
    two = np.exp(-2j * np.pi * np.outer(HZ, [20e-9, 60e-9])).sum(axis=1)
    (profile,) = cli("pdp", touchstone(tmp_path / "a.s2p", two), "--json").json["profiles"]
    assert profile["coherence_bandwidths_hz"] == approx({"50": 1 / 120e-9, "90": 3.589e6}, rel=0.005)
    assert profile["symbol_rate_limit_hz"] == approx(5e6, rel=0.005)
    assert profile["k_factor_db"] == approx(0, abs=0.01)
    # A Hann pulse is 20 dB down at 1.65 bins from its peak, and 12 dB at 1.36.
    assert profile["max_excess_delay_s"] * 1e9 == approx(41.65, abs=0.1)
    assert profile["delay_intervals_s"]["12"] * 1e9 == approx(42.72, abs=0.1)
    assert profile["delay_windows_s"]["50"] * 1e9 == approx(40, abs=0.1)


def test_a_narrower_band_and_a_quieter_window(cli, tmp_path):
    path = touchstone(tmp_path / "a.s2p")
    assert "sidelobes" in " ".join(cli("pdp", path, "--threshold", "40dB", "--json").json["warnings"])
    options = "--band", "2GHz,2.5GHz", "--window", "blackman-harris", "--threshold", "40dB"
    (profile,) = cli("pdp", path, *options, "--json").json["profiles"]
    assert (profile["frequency_hz"], len(profile["paths"]), profile["warnings"]) == (approx(2.25e9), 3, [])
    assert "runs from 2 GHz to 3 GHz" in cli("pdp", path, "--band", "4GHz,5GHz").refusal()


def test_sweeps_that_give_no_delays_are_refused(cli, tmp_path):
    logarithmic = touchstone(tmp_path / "log.s2p", hz=np.geomspace(2e9, 3e9, 401))
    assert "not evenly spaced" in cli("pdp", logarithmic).refusal()
    savemat(tmp_path / "level.mat", {"f": HZ, "s": np.abs(S21)})
    assert "no phase" in cli("pdp", tmp_path / "level.mat").refusal()
    savemat(tmp_path / "unit.mat", {"f": HZ / 1e6, "s": S21})
    assert "freq_mhz" in cli("pdp", tmp_path / "unit.mat").refusal()
    cut = touchstone(tmp_path / "cut.s2p")
    cut.write_bytes(cut.read_bytes()[:-40])
    assert "not a whole Touchstone" in cli("pdp", cut).refusal()
    twice = touchstone(tmp_path / "twice.s2p", np.tile(S21, 2), np.tile(HZ, 2))
    assert "stop rising" in cli("pdp", twice).refusal()


def test_a_pickle_named_as_a_sweep_is_not_loaded(cli, tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "loaded").mkdir, ()

    (tmp_path / "a.s2p").write_bytes(pickle.dumps(Marker(), protocol=0))
    cli("pdp", tmp_path / "a.s2p").refusal()
    assert not (tmp_path / "loaded").exists()


def test_an_impulse_response(cli, tmp_path):
    taps = np.zeros(64, complex)
    taps[[2, 12, 62]] = 1, 0.5j, 0.2
    np.save(tmp_path / "h.npy", taps)
    options = "--impulse-response", "--sample-rate", "100MHz"
    (profile,) = cli("pdp", tmp_path / "h.npy", *options, "--json").json["profiles"]
    spread_ns = np.sqrt(np.cov([0, 100, 600], aweights=[1, 0.25, 0.04], bias=True))
    assert profile["rms_delay_spread_s"] * 1e9 == approx(spread_ns)
    assert [row["rms_delay_spread_s"] * 1e9 for row in profile["spread_by_threshold"][:3]] == approx(
        [0, 40, spread_ns], rel=1e-5
    )
    np.save(tmp_path / "db.npy", 20 * np.log10(np.abs(taps) + 1e-3))
    assert "in dB" in cli("pdp", tmp_path / "db.npy", *options).refusal()


def test_a_path_past_the_middle_of_the_axis_is_still_late(cli, tmp_path):
    path = touchstone(tmp_path / "a.s2p", np.exp(-2j * np.pi * np.outer(HZ, [20e-9, 300e-9])) @ [1, 0.5])
    taps = 1e-3 * np.random.default_rng(0).normal(size=800).view(complex)
    taps[[20, 300]] = 1, 0.5
    np.save(tmp_path / "h.npy", taps)
    for arguments in ((path,), (tmp_path / "h.npy", "--impulse-response", "--sample-rate", "1GHz")):
        (profile,) = cli("pdp", *arguments, "--json").json["profiles"]
        assert profile["rms_delay_spread_s"] == approx(0.4 * 280e-9, rel=0.01)


def test_the_k_factor_counts_paths_too_many_to_fit(cli, tmp_path):
    taps = np.zeros(1200, complex)
    taps[0:600:3] = 0.2 * np.exp(2j * np.pi * np.random.default_rng(0).random(200))
    taps[0] = 1
    np.save(tmp_path / "h.npy", taps)
    options = "--impulse-response", "--sample-rate", "1GHz", "--json"
    (profile,) = cli("pdp", tmp_path / "h.npy", *options).json["profiles"]
    assert profile["k_factor_db"] == approx(-10 * np.log10(199 * 0.04), abs=0.05)


def test_a_transformed_response_may_wrap_round(cli, tmp_path):
    np.save(tmp_path / "h.npy", np.fft.ifft(np.hanning(256)) + 1e-5)
    options = "--impulse-response", "--sample-rate", "1GHz", "--json"
    (profile,) = cli("pdp", tmp_path / "h.npy", *options).json["profiles"]
    assert profile["rms_delay_spread_s"] == approx(1e-9 / 3**0.5, rel=0.01)
    assert "wrap round" in profile["warnings"][-1]


def test_the_measured_indoor_sweeps(cli, shared):
    path = shared / "data/captures/vna-indoor-4to8ghz/data01.mat"
    profiles = cli("pdp", path, "--threshold", "15dB", "--json").json["profiles"]
    assert len(profiles) == 3
    for profile in profiles:
        spreads = {row["threshold_db"]: row["rms_delay_spread_s"] for row in profile["spread_by_threshold"]}
        assert spreads[15] == approx(profile["rms_delay_spread_s"], rel=1e-6, abs=0)
        assert [spreads[db] * 1e9 for db in (15, 20, 30)] == approx([23.7, 31.8, 49.0], rel=0.03)

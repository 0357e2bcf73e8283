"""Other people's measurements, against the figures in each folder's SOURCE.md."""

import pytest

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
    assert echo["delay_s"] == pytest.approx(784e-9, abs=16e-9)
    assert echo["power_db"] == pytest.approx(echo_db, abs=1.5)
    assert profile["rms_delay_spread_s"] == pytest.approx(spread_s, rel=0.03)
    assert profile["carrier_offset_hz"] is None
    assert result["warnings"] == []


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

import numpy as np
import pytest
import scipy.io
import sigmf

from sounder.pathloss import LoadOptions
from sounder.views import export, read_frame
from sounder.views.provenance import is_simulated
from tests.store.drive import lat_at
from tests.views import made

TRUE_SPREAD_S = 1e-7 * made.ECHO_CHIPS * np.sqrt(made.ECHO_POWER) / (1 + made.ECHO_POWER)


@pytest.fixture(scope="module")
def sounding(tmp_path_factory):
    return made.sounding(tmp_path_factory.mktemp("iq") / "sounding.h5")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["iq.sigmf-meta", "iq.sigmf"])
def test_sigmf_validates_and_has_the_samples_times_and_places(cli, sounding, tmp_path, name):
    for _ in range(2):
        assert cli("export", sounding, "--out", tmp_path / name, "--json").json["rows"] == 4
    found = sigmf.fromfile(str(tmp_path / name))  # which checks the hash
    found.validate()
    assert np.array_equal(found.read_samples(), np.concatenate([made.samples(n) for n in range(4)]))
    assert found.get_global_field("core:sample_rate") == made.SAMPLE_RATE_HZ
    third = found.get_captures()[2]
    assert third["core:sample_start"] == 2 * made.samples(0).size
    assert third["core:frequency"] == 2e9
    assert third["core:datetime"] == "2026-03-01T21:20:02.500000Z"
    assert third["core:geolocation"]["coordinates"] == pytest.approx([129, lat_at(2.5)], abs=1e-8)
    assert third["sounder:point"]["labels"] == {"room": "=1+2"}
    assert [each["core:label"] for each in found.get_annotations()] == ["P0", "P0", "P1", "P1"]
    assert is_simulated(tmp_path / name)


def test_pdp_finds_the_channel_in_the_export(cli, sounding, tmp_path):
    [meta, _] = export(sounding, tmp_path / "iq.sigmf-data").files
    signal = ("--pn-taps", "9,5", "--chip-rate", "10MHz", "--pulse", "rrc:0.25")
    spreads_s = [p["paths_rms_delay_spread_s"] for p in cli("pdp", meta, *signal, "--json").json["profiles"]]
    assert spreads_s == pytest.approx([TRUE_SPREAD_S] * 4, rel=0.02)


def test_captures_are_rows_with_their_statistics_and_labels(sounding):
    frame = read_frame(sounding)
    assert frame["paths_rms_delay_spread_s"].to_numpy() == pytest.approx(TRUE_SPREAD_S, rel=0.02)
    assert list(frame["room"]) == list(np.repeat(made.AREAS[:2], 2))
    level_dbm = 10 + 10 * np.log10(np.mean(abs(made.samples(0)) ** 2))
    assert frame["loss_db"].to_numpy() == pytest.approx(made.BUDGET_DBM - level_dbm, abs=0.1)


def test_a_points_mean_keeps_its_labels(sounding):
    means = read_frame(sounding, options=LoadOptions(local_mean=True))
    assert list(zip(means["point"], means["room"], strict=True)) == [
        ("P0", made.AREAS[0]),
        ("P1", made.AREAS[1]),
    ]


def test_samples_with_no_scale_are_never_called_dbm(tmp_path):
    frame = read_frame(made.sounding(tmp_path / "volts.h5", offset_db=np.nan))
    assert not {"level_dbm", "loss_db"} & set(frame)
    level_db = 10 * np.log10(np.mean(abs(made.samples(0)) ** 2))
    assert frame["relative_level_db"].to_numpy() == pytest.approx(level_db, abs=0.1)


def test_mat_has_the_samples(sounding, tmp_path):
    export(sounding, tmp_path / "iq.mat")
    found = scipy.io.loadmat(tmp_path / "iq.mat", squeeze_me=True)
    assert all(np.array_equal(found["iq"][n], made.samples(n)) for n in range(4))
    assert list(found["sample_rate_hz"]) == [made.SAMPLE_RATE_HZ] * 4


def test_refusals(cli, sounding, tmp_path):
    out = tmp_path / "iq.sigmf-meta"
    mixed = made.sounding(tmp_path / "mixed.h5", rates_hz=(2e7, 4e7))
    assert "one sample rate" in cli("export", mixed, "--out", out).refusal()
    assert (
        "SigMF is for IQ" in cli("export", made.drive(tmp_path / "d.h5", rate_hz=2), "--out", out).refusal()
    )
    assert (
        "no calibration captures"
        in cli("export", sounding, "--purpose", "calibration", "--out", out).refusal()
    )
    (tmp_path / "iq.sigmf-data").write_bytes(b"someone's samples")
    assert "is not an export" in cli("export", sounding, "--out", out).refusal()
    assert (tmp_path / "iq.sigmf-data").read_bytes() == b"someone's samples"
    assert not out.exists()

"""The files in the archive were written by the first release. Never remake them."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from sounder.store import open_recording
from tests.store.drive import EPOCH_S, drive, lat_at, record

ARCHIVE = Path(__file__).with_name("version-1.zip")


@pytest.mark.parametrize("name", ["version-1.h5", "version-1-interrupted.h5"])
def test_version_1_opens_and_resumes(tmp_path, name):
    shutil.unpack_archive(ARCHIVE, tmp_path)
    with open_recording(tmp_path / name) as recording:
        levels = recording.levels()
        (capture,) = recording.captures()
        assert (recording.setup.gps_latency_s, capture.waveform.pn_taps) == (0.12, (9, 5))
        assert (capture.point.name, capture.read()[3]) == ("A", 3 - 6j)
        assert len(list(recording.records())) == recording.record_count
    np.testing.assert_allclose(levels.utc_s - EPOCH_S, np.arange(30) / 10, atol=1e-6)
    np.testing.assert_allclose(levels.lat, lat_at(levels.level_dbm), rtol=0, atol=1e-9)
    with open_recording(record(tmp_path / name, drive(1), resume=True)) as recording:
        assert len(recording.levels()) == 40


def test_a_whole_run_of_version_1_with_its_attached_log(tmp_path):
    """It is five simulated seconds of tests/campaign/version-1-cw.toml."""
    shutil.unpack_archive(ARCHIVE, tmp_path)
    with open_recording(tmp_path / "version-1-attached.h5") as recording:
        levels, setup = recording.levels(), recording.setup
        assert ([run.setup.attached for run in recording.runs], recording.warnings) == (["", "base.h5"], ())
        assert len(list(recording.records())) == recording.record_count
    assert (setup.transmitter.antenna_gain_dbi, setup.floor_dbm) == pytest.approx((10.15, -90))
    assert "Zürich, 비" in setup.campaign_text
    np.testing.assert_allclose(levels.level_dbm[::9], [-59.64, -61.11], atol=0.01)
    np.testing.assert_allclose(levels.tx_lat, -33.9, rtol=0, atol=1e-5)


def test_what_is_written_today_has_every_dataset_of_version_1(tmp_path):
    def layout(path):
        with h5py.File(path) as file:
            datasets = (dataset for group in file.values() for dataset in group.values())
            return {(each.name, each.dtype, each.attrs.get("units")) for each in datasets} | set(file.attrs)

    shutil.unpack_archive(ARCHIVE, tmp_path)
    assert layout(tmp_path / "version-1.h5") <= layout(record(tmp_path / "new.h5", drive(1)))

"""The files in the archive were written by the first release. Never remake them."""

import shutil
from pathlib import Path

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

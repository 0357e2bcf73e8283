import h5py
import pytest

from sounder.errors import InputError
from sounder.files import replacing


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    out = tmp_path / "report.html"
    out.write_text("old")
    with pytest.raises(RuntimeError), replacing(out) as scratch:
        scratch.write_text("half")
        raise RuntimeError
    assert out.read_text() == "old"
    assert list(tmp_path.iterdir()) == [out]


def test_a_finished_write_replaces_the_file(tmp_path):
    out = tmp_path / "report.html"
    out.write_text("old")
    with replacing(out) as scratch:
        scratch.write_text("new")
    assert out.read_text() == "new"


def test_inputs_and_recordings_are_never_replaced(tmp_path):
    table, recording = tmp_path / "levels.csv", tmp_path / "drive.h5"
    table.write_text("d,loss")
    h5py.File(recording, "w").close()
    with pytest.raises(InputError, match="also an input"), replacing(table, [table]):
        pass
    with pytest.raises(InputError, match="never overwritten"), replacing(recording):
        pass

"""A recording that another HDF5 program has had open for writing."""

import subprocess
import sys
from contextlib import contextmanager

import h5py
import numpy as np
import pytest

from sounder.errors import InputError
from sounder.store import describe, open_recording, recover
from tests.store.drive import drive, record, snapshot

HOLD_OPEN = "import h5py, sys; file = h5py.File(sys.argv[1], 'r+'); file.flush(); print(flush=True); input()"


@contextmanager
def held_then_killed(path):
    with subprocess.Popen(
        [sys.executable, "-c", HOLD_OPEN, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as child:
        try:
            assert child.stdout.readline()
            yield
        finally:
            child.kill()


def in_the_latest_format(path):
    """As `h5repack --latest` leaves it. Only in this format does HDF5 heed the mark."""
    copy = path.with_name("latest.h5")
    with h5py.File(path) as old, h5py.File(copy, "w", libver="latest") as new:
        new.attrs.update(old.attrs)
        for name in old:
            old.copy(name, new)
    return copy.replace(path)


def records_in(path):
    with open_recording(path) as recording:
        return [vars(one) for one in recording.records()], recording.warnings


@pytest.mark.parametrize("latest", [False, True])
def test_a_file_marked_open_for_write_gives_every_record_and_is_recovered(tmp_path, latest):
    path = record(tmp_path / "a.h5", drive(3))
    written, _ = records_in(path)
    with held_then_killed(in_the_latest_format(path) if latest else path):
        pass
    before = snapshot(tmp_path)
    assert before["a.h5"][11] == 1  # the superblock's consistency flags
    if latest:
        with pytest.raises(OSError, match="already open for write"):
            h5py.File(path)
    found, (warning,) = records_in(path)
    np.testing.assert_equal(found, written)
    assert "sounder recover" in warning
    assert snapshot(tmp_path) == before

    assert recover(path).warnings == ()
    np.testing.assert_equal(records_in(path)[0], written)
    assert [data[11] for data in snapshot(tmp_path).values()] == [0]
    with h5py.File(path) as file:
        np.testing.assert_allclose(file["levels/level_dbm"], np.arange(30) / 10)


@pytest.mark.skipif(sys.platform == "win32", reason="there, HDF5's lock keeps even a reader out")
def test_a_file_is_not_replaced_under_a_program_that_is_writing_to_it(tmp_path):
    path = record(tmp_path / "a.h5", drive(1))
    with held_then_killed(path):
        before = snapshot(tmp_path)
        for replace in (recover, lambda path: record(path, [], resume=True)):
            with pytest.raises(InputError, match="close it there"):
                replace(path)
        assert snapshot(tmp_path) == before


def test_what_a_user_has_added_outlives_a_resume(tmp_path):
    path = record(tmp_path / "a.h5", drive(1))
    with h5py.File(path, "r+") as file:
        file["weather/rain_mm"], file.attrs["crew"] = [1.5], "two"
    edited = path.read_bytes()
    summary = describe(record(path, drive(1, begin_s=9), resume=True))
    (kept,), (warning,) = tmp_path.glob("a.h5.before-*"), summary.warnings
    assert (kept.read_bytes(), summary.level_samples) == (edited, 20)
    assert all(word in warning for word in ("/weather/rain_mm", "crew", kept.name))

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from sounder.errors import InputError
from sounder.store import is_recording, open_recording, recover
from sounder.store.setup import Setup
from sounder.store.writer import Writer
from tests.store.drive import SETUP, drive, journal_of, record, snapshot, sweep


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    return record(tmp_path_factory.mktemp("closed") / "a.h5", drive(3))


@pytest.fixture
def path(tmp_path, closed):
    return Path(shutil.copy(closed, tmp_path))


def read_levels(path):
    with open_recording(path) as recording:
        return recording.levels()


def test_a_recording_is_never_overwritten(path):
    before = snapshot(path.parent)
    with pytest.raises(InputError, match="never overwritten"):
        Writer(path, SETUP)
    assert snapshot(path.parent) == before


@pytest.mark.parametrize("intrude", [Writer, lambda p, s: Writer(p, s, resume=True), lambda p, _: recover(p)])
def test_a_second_writer_is_refused_before_one_byte_changes(tmp_path, intrude):
    with Writer(tmp_path / "a.h5", SETUP) as writer:
        before = snapshot(tmp_path)
        with pytest.raises(InputError, match="being written"):
            intrude(writer.path, SETUP)
        assert snapshot(tmp_path) == before
        writer.append(sweep(0))
    assert len(read_levels(writer.path)) == 10


@pytest.mark.parametrize("kind", ["text", "empty", "hdf5", "missing"])
def test_other_files_are_refused_and_left_alone(tmp_path, cli, kind):
    path = tmp_path / "other.h5"
    if kind == "hdf5":
        h5py.File(path, "w").close()
    elif kind != "missing":
        path.write_text("distance,loss\n" if kind == "text" else "")
    before = snapshot(tmp_path)
    assert not is_recording(path)
    for command in ("info", "recover"):
        assert "other.h5" in cli(command, path).refusal()
    with pytest.raises(InputError, match=r"other\.h5"):
        Writer(path, SETUP, resume=True)
    assert snapshot(tmp_path) == before


def test_a_newer_format_asks_for_an_upgrade(path, cli):
    with h5py.File(path, "r+") as file:
        file.attrs["version"] = 2
    assert is_recording(path)
    assert "upgrade" in cli("info", path).refusal()


def test_a_file_cut_short(path, cli):
    path.write_bytes(path.read_bytes()[:20_000])
    assert "damaged or cut short" in cli("info", path).refusal()


@pytest.mark.parametrize("value", [sweep(1).level_dbm.tobytes()[:16], b"measurement\0", b'_s": 0.12'])
def test_a_flipped_bit_does_not_pass_for_a_level_or_a_setting(path, value):
    data = bytearray(path.read_bytes())
    data[data.index(value) + 8] ^= 1
    path.write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        read_levels(path)


def test_a_missing_or_foreign_journal(tmp_path, cli):
    first, second = (record(tmp_path / name, drive(1), interrupted=True) for name in ("a.h5", "b.h5"))
    journal_of(first).replace(journal_of(second))
    assert "a.h5.journal, which is missing" in cli("info", first).refusal()
    assert "another recording" in cli("recover", second).refusal()


def external_link(file, name, other):
    file[name] = h5py.ExternalLink(str(other), name)


def soft_link_to_outside(file, name, other):
    file["outside"] = h5py.ExternalLink(str(other), "/")
    file[name] = h5py.SoftLink(f"/outside/{name}")


def external_storage(file, name, other):
    file.create_dataset(name, (30,), "f8", external=[(str(other), 0, 240)])


def virtual(file, name, other):
    layout = h5py.VirtualLayout((30,), "f8")
    layout[:] = h5py.VirtualSource(str(other), name, (30,))
    file.create_virtual_dataset(name, layout)


def terabyte(file, name, _):
    file.create_dataset(name, (1 << 37,), "f8", chunks=(1024,))


@pytest.mark.parametrize(
    ("change", "name", "message"),
    [
        (external_link, "levels/level_dbm", "link"),
        (external_link, "levels", "link"),
        (external_link, "sweeps", "link"),
        (soft_link_to_outside, "levels/lat", "link"),
        (external_storage, "levels/level_dbm", "another file"),
        (virtual, "levels/level_dbm", "another file"),
        (terabyte, "levels/level_dbm", "more than the file holds"),
        (terabyte, "fixes/record", "more than the file holds"),
    ],
)
def test_nothing_is_read_from_outside_the_file(path, change, name, message):
    other = path.with_name("other.h5")
    other.write_bytes(path.read_bytes())
    with h5py.File(path, "r+") as file:
        del file[name]
        change(file, name, other)
    with pytest.raises(InputError, match=message):
        read_levels(path)


def test_a_row_that_claims_more_samples_than_there_are(path, cli):
    with h5py.File(path, "r+") as file:
        file["sweeps/count"][1] = 1 << 40
    with pytest.raises(InputError, match="damaged"):
        read_levels(path)
    with pytest.raises(InputError, match="damaged"), open_recording(path) as recording:
        list(recording.records())
    assert "damaged" in cli("recover", path, "--out", path.with_name("b.h5")).refusal()


def test_what_could_not_be_read_back_is_refused_at_once(tmp_path):
    with pytest.raises(ValueError, match="gps_latency_s"):
        Writer(tmp_path / "a.h5", Setup(gps_latency_s="soon"))
    assert snapshot(tmp_path) == {}
    with Writer(tmp_path / "a.h5", SETUP) as writer:
        for bad in (sweep(0, purpose="test"), sweep(np.nan), sweep(0, level_dbm=np.zeros((2, 2)))):
            with pytest.raises(ValueError):
                writer.append(bad)
        writer.append(sweep(0))
    assert len(read_levels(writer.path)) == 10

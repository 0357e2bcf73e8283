import errno
import os
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import h5py
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sounder.errors import InputError
from sounder.store import describe, disk, open_recording, packing, recover
from sounder.store.disk import DiskFullError
from sounder.store.records import Fix
from sounder.store.setup import Setup
from sounder.store.writer import Writer
from tests.store import crashes
from tests.store.drive import SETUP, abandon, drive, fix, journal_of, record, snapshot, sweep


@pytest.mark.parametrize("seed", range(3))
def test_a_kill_loses_nothing_committed(tmp_path, seed):
    crashes.kill_once(tmp_path, seed)


@pytest.mark.parametrize("seed", range(5))
def test_a_power_cut_loses_nothing_committed(tmp_path, seed):
    crashes.cut_power_once(tmp_path, seed)


def test_records_are_committed_unasked_and_readable_meanwhile(tmp_path):
    heard = threading.Event()
    with Writer(tmp_path / "a.h5", SETUP, on_commit=lambda count: count == 2 and heard.set()) as writer:
        writer.append(sweep(0))
        assert heard.wait(60)
        summary = describe(writer.path)
    assert (summary.status, summary.records) == ("recording", 2)
    assert writer.committed == describe(writer.path).records == 3


def test_threads_may_append_together(tmp_path):
    with Writer(tmp_path / "a.h5", SETUP) as writer, ThreadPoolExecutor(4) as pool:
        list(pool.map(writer.append, map(fix, range(400))))
    with open_recording(writer.path) as recording:
        assert sorted(one.lat for one in recording.records(Fix)) == [fix(k).lat for k in range(400)]


def test_a_failed_fsync_is_never_called_committed(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.EIO, "Input/output error")

    writer = Writer(tmp_path / "a.h5", SETUP)
    writer.commit()
    with monkeypatch.context() as patch:
        patch.setattr(disk, "sync", fail)
        writer.append(sweep(0))
        with pytest.raises(InputError, match="Input/output"):
            writer.commit()
    for step in (writer.commit, lambda: writer.append(sweep(1)), writer.close):
        with pytest.raises(InputError, match="Input/output"):
            step()
    assert writer.committed == 1
    assert describe(writer.path).status == "interrupted"


@pytest.mark.parametrize(
    ("error", "reason"), [(KeyboardInterrupt(), "stopped"), (RuntimeError("cable"), "failed")]
)
def test_how_a_run_ended_is_stored(tmp_path, error, reason):
    with pytest.raises(type(error)), Writer(tmp_path / "a.h5", SETUP):
        raise error
    (run,) = describe(tmp_path / "a.h5").runs
    assert run.reason == reason
    assert str(error) in run.message


def test_a_nearly_full_disk_stops_the_run_with_room_to_say_why(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1000))
    with pytest.raises(DiskFullError), Writer(tmp_path / "a.h5", SETUP) as writer:
        while True:
            writer.append(sweep(0))
            threading.Event().wait(0.02)
    assert describe(writer.path).runs[0].reason == "disk full"


FILL_THE_DISK = """
import resource, sys
from sounder.store.disk import DiskFullError
from sounder.store.setup import Setup
from sounder.store.writer import Writer
from tests.store.crashes import numbered
resource.setrlimit(resource.RLIMIT_FSIZE, (600_000, 600_000))
try:
    with Writer(sys.argv[1], Setup()) as writer:
        for number in range(10_000):
            writer.append(numbered(number))
except DiskFullError:
    print(number - 1, *writer.warnings)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_a_write_refused_for_lack_of_room_loses_nothing(tmp_path):
    path = tmp_path / "a.h5"
    child = subprocess.run(
        [sys.executable, "-c", FILL_THE_DISK, path], cwd=crashes.ROOT, capture_output=True, text=True
    )
    assert (child.returncode, child.stderr) == (0, "")
    assert "could not be packed" in child.stdout
    assert sorted(tmp_path.iterdir()) == [path, journal_of(path)]
    crashes.verify(path, int(child.stdout.split()[0]))


@pytest.mark.skipif(sys.platform == "win32", reason="needs a signal that wakes a waiting thread")
def test_ctrl_c_while_packing_keeps_the_journal(tmp_path, monkeypatch):
    path = record(tmp_path / "a.h5", drive(3), interrupted=True)
    before, derive = snapshot(tmp_path), packing.Deriver.add_to_levels

    def interrupt(deriver):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        derive(deriver)

    monkeypatch.setattr(packing.Deriver, "add_to_levels", interrupt)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    try:
        with pytest.raises(KeyboardInterrupt):
            recover(path)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert snapshot(tmp_path) == before


def test_reading_changes_nothing_and_recover_leaves_one_plain_file(tmp_path, cli):
    path = record(tmp_path / "a.h5", drive(3), interrupted=True)
    before = snapshot(tmp_path)
    found = cli("info", path, "--json").json
    assert (found["status"], found["records"]) == ("interrupted", 8)
    assert "recover" in found["warnings"][0]
    assert snapshot(tmp_path) == before
    found = cli("recover", path, "--json").json
    assert (found["status"], found["records"], found["warnings"]) == ("recovered", 8, [])
    with h5py.File(path) as file:
        assert len(file["levels/lat"]) == 30
    after = snapshot(tmp_path)
    assert cli("recover", path).code == 0
    assert snapshot(tmp_path) == after
    assert list(after) == ["a.h5"]


def test_recover_to_another_file(tmp_path, cli):
    path = record(tmp_path / "a.h5", drive(3), interrupted=True)
    before = snapshot(tmp_path)
    assert "never overwritten" in cli("recover", path, "--out", path).refusal()
    assert cli("recover", path, "--out", tmp_path / "b.h5", "--json").json["level_samples"] == 30
    (tmp_path / "b.h5").unlink()
    assert snapshot(tmp_path) == before


def test_the_journal_alone_is_enough(tmp_path):
    path = record(tmp_path / "a.h5", drive(3), interrupted=True)
    path.unlink()
    with pytest.raises(InputError, match="earlier recording"):
        Writer(path, SETUP)
    assert recover(journal_of(path)).level_samples == 30


def test_a_journal_that_outlived_its_packing_adds_nothing(tmp_path):
    path = record(tmp_path / "a.h5", drive(3), interrupted=True)
    old = journal_of(path).read_bytes()
    recover(path)
    journal_of(path).write_bytes(old)
    assert describe(path).records == 8
    assert describe(record(path, drive(1), resume=True)).level_samples == 40


def test_resuming_after_a_torn_tail(tmp_path):
    path = record(tmp_path / "a.h5", [*drive(2), sweep(2)], interrupted=True)
    os.truncate(journal_of(path), journal_of(path).stat().st_size - 9)
    summary = describe(record(path, drive(4, begin_s=50), resume=True))
    assert (summary.level_samples, summary.warnings) == (60, ())


def test_damage_in_the_middle_costs_one_record_and_is_reported_for_good(tmp_path):
    path = record(tmp_path / "a.h5", drive(20), interrupted=True)
    data = bytearray(journal_of(path).read_bytes())
    data[len(data) // 2] ^= 1
    journal_of(path).write_bytes(data)
    summary = recover(path)
    assert summary.records == 41
    assert "damaged" in summary.warnings[0]
    assert [kept.read_bytes() for kept in tmp_path.glob("*.damaged-*")] == [data]
    assert summary.warnings[0] in describe(record(path, drive(1), resume=True)).warnings


@settings(max_examples=15)
@given(st.floats(0, 1), st.binary(max_size=200), st.integers(0, 300))
def test_any_bytes_in_a_journal_give_true_records_or_our_error(tmp_path_factory, where, noise, removed):
    path = tmp_path_factory.mktemp("journal") / "a.h5"
    record(path, map(crashes.numbered, range(4)), setup=Setup(), interrupted=True)
    data = journal_of(path).read_bytes()
    at = int(where**3 * len(data))
    journal_of(path).write_bytes(data[:at] + noise + data[at + removed :])
    try:
        assert len(crashes.numbers_in(path)) >= 2 or at < 36
    except InputError:
        assert at < 36  # only the header can make a journal unusable


def test_a_listener_that_hangs_does_not_hold_up_the_commits(tmp_path, monkeypatch):
    hanging, released, synced = threading.Event(), threading.Event(), threading.Event()
    with Writer(tmp_path / "a.h5", SETUP, on_commit=lambda _: hanging.set() or released.wait()) as writer:
        try:
            assert hanging.wait(60)
            monkeypatch.setattr(disk, "sync", lambda descriptor: os.fsync(descriptor) or synced.set())
            writer.append(sweep(0))
            assert synced.wait(60)
        finally:
            released.set()


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be deleted there")
@pytest.mark.parametrize("interrupted", [False, True])
def test_files_that_are_deleted_in_mid_run_are_put_back(tmp_path, interrupted):
    writer = Writer(tmp_path / "a.h5", SETUP)
    writer.append(sweep(0))
    writer.commit()
    writer.path.unlink()
    journal_of(writer.path).unlink()
    writer.append(sweep(1))
    writer.commit()
    with pytest.raises(InputError, match="being written"):
        Writer(writer.path, SETUP, resume=True)
    abandon(writer) if interrupted else writer.close()
    assert describe(writer.path).level_samples == 20


def test_committed_records_that_do_not_read_back_at_the_close_are_reported(tmp_path, monkeypatch):
    pack, path = packing.pack, tmp_path / "a.h5"

    def on_a_bad_disk(*arguments, **options):
        with journal_of(path).open("r+b") as file:
            file.seek(-600, os.SEEK_END)
            file.write(bytes(600))
        pack(*arguments, **options)

    monkeypatch.setattr(packing, "pack", on_a_bad_disk)
    summary = describe(record(path, drive(5)))
    assert summary.level_samples < 50
    assert "damaged" in summary.warnings[0]
    assert len(list(tmp_path.glob("*.damaged-*"))) == 1

"""Kills and power cuts, each checked against records that can be rebuilt from their number."""

import sys
import time
from contextlib import suppress
from itertools import count
from multiprocessing import get_context
from pathlib import Path
from unittest import mock

import h5py
import numpy as np

from sounder.store import disk, open_recording, recover
from sounder.store.records import Capture, Levels
from sounder.store.setup import Setup
from sounder.store.writer import Writer
from tests.store.drive import abandon, journal_of

ROOT = Path(__file__).parents[2]
RECORDS_A_RUN = 75
ARRAYS = {"sweeps": "levels/level_dbm", "captures": "captures/samples"}


def numbered(number):
    values = np.random.default_rng(number).normal(size=1 + number * 37 % 900)
    common = {"monotonic_s": float(number), "frequency_hz": 1e9}
    if number % 5:
        return Levels(**common, level_dbm=values, interval_s=1e-3)
    return Capture(**common, samples=np.tile(values, 20).astype(np.complex64), sample_rate_hz=1e6)


def array_of(record):
    return record.level_dbm if isinstance(record, Levels) else record.samples


def numbers_in(path):
    with open_recording(path) as recording:
        found = list(recording.records(Levels, Capture))
    for record in found:
        assert np.array_equal(array_of(record), array_of(numbered(int(record.monotonic_s)))), "invented"
    numbers = [int(record.monotonic_s) for record in found]
    assert numbers == sorted(set(numbers)), "repeated, or out of order"
    return numbers


def verify(path, last_committed):
    """Records 0 to last_committed are there, as it is and after `recover`, and all others are genuine."""
    numbers = numbers_in(path)
    assert numbers[: last_committed + 1] == list(range(last_committed + 1)), "lost"
    recover(path)
    with h5py.File(path) as file:  # without our reader
        stamps = {table: file[f"{table}/monotonic_s"][:].astype(int).tolist() for table in ARRAYS}
        assert sorted(stamps["sweeps"] + stamps["captures"]) == numbers
        for table, dataset in ARRAYS.items():
            values, firsts, counts = file[dataset][:], file[f"{table}/first"][:], file[f"{table}/count"][:]
            for number, first, size in zip(stamps[table], firsts, counts, strict=True):
                assert np.array_equal(values[first : first + size], array_of(numbered(number))), "invented"


def write_for_ever(path, told):
    """Run after run, so that a kill may also land in a close or a resume."""
    numbers = count()
    for run in count():

        def report(committed, run=run):
            measurements = min(committed - 2 * run - 1, (run + 1) * RECORDS_A_RUN)
            told.send(measurements - 1)

        with Writer(path, Setup(), resume=run > 0, on_commit=report) as writer:
            for index in range(RECORDS_A_RUN):
                writer.append(numbered(next(numbers)))
                if index % 25 == 0:
                    writer.commit()
                time.sleep(0.001)


def kill_once(folder, seed):
    path = folder / "killed.h5"
    # Forked from a process that has the imports behind it, where the system can.
    context = get_context("spawn" if sys.platform == "win32" else "forkserver")
    context.set_forkserver_preload(["sounder.store", "unittest.mock"])
    heard, told = context.Pipe(duplex=False)
    with heard:
        with told:
            child = context.Process(target=write_for_ever, args=(path, told))
            child.start()
        try:
            last_committed = heard.recv()
            time.sleep(np.random.default_rng(seed).uniform(0, 0.5))
            assert child.is_alive(), "the writer died by itself"
        finally:
            child.kill()
            child.join()
        with suppress(EOFError, OSError):
            while True:
                last_committed = heard.recv()
    verify(path, last_committed)


def cut_power_once(folder, seed):
    """What was written after the last fsync is dropped, zeroed or garbled, a sector at a time."""
    rng, path = np.random.default_rng(seed), folder / "cut.h5"
    safe = {"bytes": 0, "records": 0, "powered": True}
    real_sync = disk.sync

    def sync(descriptor):
        if safe["powered"]:
            safe["bytes"] = journal_of(path).stat().st_size
            real_sync(descriptor)

    def on_commit(committed):
        if safe["powered"]:
            safe["records"] = committed

    with mock.patch.object(disk, "sync", sync):
        writer = Writer(path, Setup(), on_commit=on_commit)
        cut_at = rng.integers(1, 60)
        for number in range(cut_at + rng.integers(1, 30)):
            writer.append(numbered(number))
            if rng.random() < 0.2:
                writer.commit()
            if number == cut_at:
                with writer._committing:
                    safe["powered"] = False
        abandon(writer)
    data = bytearray(journal_of(path).read_bytes())
    for start in range(safe["bytes"], len(data), 512):
        if rng.random() < 0.1:
            data[start : start + 512] = rng.bytes(512) if rng.random() < 0.5 else bytes(512)
    journal_of(path).write_bytes(data[: rng.integers(safe["bytes"], len(data) + 1)])
    verify(path, max(safe["records"] - 2, -1))

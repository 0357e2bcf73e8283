"""Batches on this machine."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from sounder.batch import local
from sounder.batch.jobs import Fault, pack
from sounder.batch.running import run_batch
from sounder.wideband import delay_profiles
from sounder.wideband.digital import stream
from tests.batch.probe import where
from tests.batch.works import FLAGS, SIGNAL, assert_identical, captures
from tests.wideband.channels import received


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("job_s", "cpu_s", "spread"), [(0.1, 0.1, False), (3, 3, True), (3, 5.9, False), (3, 0.1, False)]
)
def test_processes_start_only_for_long_jobs_that_leave_cores_idle(monkeypatch, job_s, cpu_s, spread):
    done = []

    class Clock:
        perf_counter = staticmethod(lambda: len(done) * job_s)
        process_time = staticmethod(lambda: len(done) * cpu_s)

    monkeypatch.setattr(local, "time", Clock)
    monkeypatch.setattr(local, "in_processes", lambda _, jobs, threads: ["elsewhere"] * len(jobs))
    results = list(run_batch(done.append, range(10), None, 2))
    assert results == [None] * 2 + ["elsewhere" if spread else None] * 8


def test_processes_share_the_cores_and_outlive_any_job():
    first, refused, died, bug, *rest = local.in_processes(pack(where), [0, "refuse", "die", "bug", 1, 2], 2)
    assert [job for job, _, _ in (first, *rest)] == [0, 1, 2]
    assert all(pid != os.getpid() and threads == 1 for _, pid, threads in rest)
    assert refused == Fault("refused") and "died" in died.reason and "ZeroDivisionError" in bug.reason


def test_a_script_with_no_main_guard_is_not_run_again():
    """As on Windows, where multiprocessing would import it anew in every process."""
    Path("script.py").write_text(
        "from sounder.batch import local, jobs\n"
        "print('started', flush=True)\n"
        "print(list(local.in_processes(jobs.pack(abs), [-1, -2, -3], 2)))\n"
    )
    run = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=True)
    assert (run.stdout, run.stderr) == ("started\n[1, 2, 3]\n", "")


def test_profiles_from_processes_are_those_from_one(monkeypatch):
    files = [*captures(4), "missing.cf32"]
    alone = delay_profiles(files, **SIGNAL, threads=1)
    assert [p.paths[1].delay_s for p in alone.profiles] == pytest.approx([3e-7, 4e-7, 5e-7, 6e-7], rel=0.02)
    sent, in_processes = [], local.in_processes
    monkeypatch.setattr(local, "START_S", 0)
    monkeypatch.setattr(local, "in_processes", lambda *given: sent.extend(given[1]) or in_processes(*given))
    assert_identical(delay_profiles(files, **SIGNAL, threads=2), alone)
    assert len(sent) == 4


def test_a_long_capture_is_the_same_on_any_number_of_cores(monkeypatch):
    monkeypatch.setattr(stream, "LEAST_STEADY_SAMPLES", 0)
    received([(0, 0), (5, -6)], periods=300, ppm=20, offset_hz=3e3).astype("<c8").tofile("long.cf32")
    results = []
    for count in (1, 5):
        monkeypatch.setattr(os, "sched_getaffinity", lambda _, count=count: set(range(count)), raising=False)
        results.append(delay_profiles("long.cf32", **SIGNAL, threads=count))
    assert_identical(*results)


def test_a_bad_file_is_reported_and_the_rest_stand(cli):
    first, last = captures(2)
    np.zeros(0).tofile("empty.cf32")
    result = cli("pdp", first, "empty.cf32", "missing.cf32", last, *FLAGS, "--json").json
    assert result["profiles"] == cli("pdp", first, last, *FLAGS, "--json").json["profiles"]
    assert [failure["source"] for failure in result["failures"]] == ["empty.cf32", "missing.cf32"]
    assert all(f"{f['source']} is left out: {f['reason']}" in result["warnings"] for f in result["failures"])
    assert "warning: missing.cf32 is left out" in cli("pdp", first, "missing.cf32", *FLAGS).err


def test_a_batch_with_no_result_is_one_error(cli):
    files = captures(3)
    assert "2 more failed too" in cli("pdp", *files, "--pn-order", "9").refusal()
    message = cli("pdp", *files, *FLAGS, "--calibration", "cable.cf32").refusal()
    assert "cable.cf32" in message and "more failed" not in message
    assert "give 1 or more" in cli("pdp", *files, *FLAGS, "--threads", "0").refusal()

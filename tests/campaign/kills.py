"""A kill of a real `sounder run`, checked against the simulator that it was measuring."""

import json
import subprocess
import sys
import time

import numpy as np

from sounder.campaign import parse_campaign, simulated_bench
from sounder.store import describe, open_recording, recover
from tests.campaign.plans import PATIENT, addressed, errors_against_truth, plain

# So slow a van that seconds of delay in the GPS's sentences leave the true level as it is.
DRIVE = plain(('"500 ms"', '"100 ms"'), ('"30 m/s"', '"0.1 m/s"'), *PATIENT)


def await_levels(process, path):
    """The lines of `run --json` until a level that counts is on disk, however long that takes."""
    lines = []
    for line in process.stdout:
        lines.append(line)
        with open_recording(path) as recording:
            if len(recording.levels()):
                return lines
    raise AssertionError("the run ended by itself")


def kill_a_run_once(folder, seed):
    path = folder / "day.h5"
    command = [sys.executable, "-m", "sounder", "run", "plan.toml", "--out", path.name, "--json"]
    with simulated_bench(parse_campaign(DRIVE)) as bench:
        (folder / "plan.toml").write_text(addressed(DRIVE, bench.resources))
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "stdin": subprocess.DEVNULL}
        with subprocess.Popen(command, cwd=folder, text=True, **pipes) as process:
            try:
                lines = await_levels(process, path)
                time.sleep(np.random.default_rng(seed).uniform(0, 1.2))
                assert process.poll() is None, "the run ended by itself"
            finally:
                process.kill()
            lines += process.stdout.readlines()
    committed = json.loads([line for line in lines if line.endswith("\n")][-1])["committed"]
    found = describe(path)
    assert found.status == "interrupted", found.status
    assert found.records >= committed, "lost"
    levels = errors_against_truth(path, bench)
    assert levels.error_db.abs().max() < 0.5, "invented"
    assert recover(path).records == found.records, "lost in recovery"
    assert errors_against_truth(path, bench).equals(levels), "changed in recovery"

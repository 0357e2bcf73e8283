"""A kill of a real `sounder run`, checked against the simulator that it was measuring."""

import json
import subprocess
import sys
import time

import numpy as np

from sounder.campaign import parse_campaign, simulated_bench
from sounder.store import describe, recover
from tests.campaign.plans import addressed, errors_against_truth, plain

DRIVE = plain(('"500 ms"', '"100 ms"'), ('"30 m/s"', '"1 m/s"'))


def kill_a_run_once(folder, seed):
    path = folder / "day.h5"
    command = [sys.executable, "-m", "sounder", "run", "plan.toml", "--out", path.name, "--json"]
    with simulated_bench(parse_campaign(DRIVE)) as bench:
        (folder / "plan.toml").write_text(addressed(DRIVE, bench.resources))
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "stdin": subprocess.DEVNULL}
        with subprocess.Popen(command, cwd=folder, text=True, **pipes) as process:
            try:
                lines = [process.stdout.readline() for _ in range(6)]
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

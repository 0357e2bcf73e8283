"""200 kills and 200 simulated power cuts: no committed record may be lost, and none invented.

Those kills hit a writer that closes and resumes over and over. Six more hit `sounder run` on the simulator.
Usage: python benchmarks/store_crashes.py [TRIALS]
"""

import importlib
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RUNS = 6
WORKERS = 4  # a kill spends half its time waiting for its moment


def attempt(module: str, trial: str, seed: int) -> str:
    """What went wrong, or nothing. The trials are those of the tests."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            getattr(importlib.import_module(module), trial)(Path(folder), seed)
        except (AssertionError, ValueError) as error:
            return f"seed {seed}: {error}"
    return ""


def main() -> int:
    trials = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    sys.path.insert(0, str(ROOT))
    failed = False
    with ProcessPoolExecutor(WORKERS, get_context("spawn")) as pool:
        for label, module, trial, count in (
            ("power cuts", "tests.store.crashes", "cut_power_once", trials),
            ("kills of a writer", "tests.store.crashes", "kill_once", trials),
            ("kills of `sounder run`", "tests.campaign.kills", "kill_a_run_once", min(trials, RUNS)),
        ):
            failures = list(filter(None, pool.map(partial(attempt, module, trial), range(count))))
            verdict = f"MISSED: {'; '.join(failures)}" if failures else "met"
            print(
                f"{label}: {len(failures)} of {count} lost or invented a record (target 0): {verdict}",
                flush=True,
            )
            failed |= bool(failures)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())

"""200 kills and 200 simulated power cuts: no committed record may be lost, and none invented.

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
WORKERS = 3  # a kill spends half its time waiting for its moment


def attempt(trial: str, seed: int) -> str:
    """What went wrong, or nothing. The trials are those of the tests."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            getattr(importlib.import_module("tests.store.crashes"), trial)(Path(folder), seed)
        except (AssertionError, ValueError) as error:
            return f"seed {seed}: {error}"
    return ""


def main() -> int:
    trials = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    sys.path.insert(0, str(ROOT))
    failed = False
    with ProcessPoolExecutor(WORKERS, get_context("spawn")) as pool:
        for label, trial in (("power cuts", "cut_power_once"), ("kills", "kill_once")):
            failures = list(filter(None, pool.map(partial(attempt, trial), range(trials))))
            verdict = f"MISSED: {'; '.join(failures)}" if failures else "met"
            print(
                f"{label}: {len(failures)} of {trials} lost or invented a record (target 0): {verdict}",
                flush=True,
            )
            failed |= bool(failures)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())

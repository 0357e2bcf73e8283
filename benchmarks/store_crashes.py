"""200 kills and 200 simulated power cuts: no committed record may be lost, and none invented.

Usage: python benchmarks/store_crashes.py [TRIALS]
"""

import importlib
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def main() -> int:
    trials = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    sys.path.insert(0, str(ROOT))  # the trials are those of the tests
    crashes = importlib.import_module("tests.store.crashes")
    failures = 0
    for label, trial in (("power cuts", crashes.cut_power_once), ("kills", crashes.kill_once)):
        failed = 0
        for seed in range(trials):
            with tempfile.TemporaryDirectory() as folder:
                try:
                    trial(Path(folder), seed)
                except (AssertionError, ValueError) as error:
                    failed += 1
                    print(f"{label}, seed {seed}: {error}", flush=True)
        print(f"{label}: {failed} of {trials} lost or invented a record (target 0)", flush=True)
        failures += failed
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())

"""The demo's run time and errors over several seeds: python benchmarks/demo.py [SEEDS]"""

import json
import statistics
import subprocess
import sys
import tempfile
import time

from sim.demo.running import EXPONENT_TOLERANCE, SPREAD_TOLERANCE

TARGET_S = 60.0


def run(seed: int) -> tuple[float, float, float]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "sounder", "demo", "--out", folder, "--seed", str(seed), "--json"]
        started_s = time.perf_counter()
        result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        took_s = time.perf_counter() - started_s
    truth, measured = result["truth"], result["measured"]
    spread_error = measured["rms_delay_spread_s"] / truth["rms_delay_spread_s"] - 1
    return took_s, measured["exponent"] - truth["exponent"], spread_error


def main() -> int:
    rows = []
    for seed in range(int(sys.argv[1]) if sys.argv[1:] else 5):
        rows.append(run(seed))
        print("seed {}: {:.1f} s, exponent {:+.3f}, spread {:+.2%}".format(seed, *rows[-1]), flush=True)
    targets = {"time": TARGET_S, "exponent error": EXPONENT_TOLERANCE, "spread error": SPREAD_TOLERANCE}
    met = True
    for (name, target), values in zip(targets.items(), zip(*rows, strict=True), strict=True):
        mean, worst = statistics.fmean(values), max(map(abs, values))
        print(f"{name}: mean {mean:.3g}, worst {worst:.3g}, {worst / target:.2f} of the limit")
        met &= worst <= target
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())

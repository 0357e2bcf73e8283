"""`sounder compare` over a real SRTM tile: python benchmarks/terrain.py [N44W072.hgt]

Whole commands are timed, from start-up and reading the table to printing, once the compiled code is cached.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from sounder.geo import LocalFrame

SAMPLES = 58_353  # as in Lee, Jeon, Shin and Kim 2015
SUMMIT = 44.270833, -71.303333  # Mount Washington
MODELS = "free_space,hata:open,egli:piecewise,lee:seybold_form_open"
IMPORT_TARGET, GROWTH_TARGET = 10, 12
REPEATS = 3
SHARED = Path(os.environ.get("SOUNDER_SHARED", Path(__file__).parents[2] / "shared"))


def write_samples(path: Path, count: int) -> None:
    """Each at a place of its own, 1 to 23 km out, so that no two share a profile."""
    rng = np.random.default_rng(count)
    distance_m, bearing = rng.uniform(1e3, 23e3, count), rng.uniform(0, 2 * np.pi, count)
    lat, lon = LocalFrame(*SUMMIT).to_degrees(distance_m * np.sin(bearing), distance_m * np.cos(bearing))
    loss_db = 105 + 35 * np.log10(distance_m / 1e3) + rng.normal(0, 7, count)
    np.savetxt(path, np.c_[lat, lon, loss_db], "%.7f,%.7f,%.2f", header="lat,lon,loss (dB)", comments="")


def comparing(table: Path, tile: Path) -> list[str]:
    link = "--frequency", "1.4GHz", "--tx-height", "10m", "--rx-height", "2m", "--tx", "{},{}".format(*SUMMIT)
    ground = "--terrain", str(tile), "--foliage", "20m"
    return ["-m", "sounder", "compare", str(table), *link, *ground, "--model", MODELS, "--json"]


def timed(arguments: list[str], samples: int | None) -> float:
    started_s = time.perf_counter()
    printed = subprocess.run([sys.executable, *arguments], stdout=subprocess.PIPE, check=True).stdout
    took_s = time.perf_counter() - started_s
    if samples is not None:
        models = json.loads(printed)["models"]
        profiled = [each["in_sight"]["points"] + each["out_of_sight"]["points"] for each in models]
        if profiled != [samples] * 4 or not all(each["tuned"]["cv_rmse_db"] for each in models):
            raise SystemExit(f"the command did not do the whole job: {profiled}")
    return took_s


def main() -> int:
    tile = Path(sys.argv[1]) if sys.argv[1:] else SHARED / "data/terrain/N44W072.hgt"
    if not tile.is_file():
        raise SystemExit(f"{tile} is missing; give the path of the SRTM tile N44W072.hgt")
    with tempfile.TemporaryDirectory() as folder:
        jobs: list[tuple[list[str], int | None]] = [(["-c", "import numpy, scipy, pandas, rasterio"], None)]
        for count in (SAMPLES, 10 * SAMPLES):
            write_samples(table := Path(folder, f"{count}.csv"), count)
            jobs.append((comparing(table, tile), count))
        print(f"first run, which may compile: {timed(*jobs[1]):.2f} s", flush=True)
        import_s, once_s, tenfold_s = np.median(
            [[timed(*job) for job in jobs] for _ in range(REPEATS)], axis=0
        )
    print(
        f"imports {import_s:.2f} s, {SAMPLES:,} samples {once_s:.2f} s, ten times as many {tenfold_s:.2f} s"
    )
    ratios = {
        "samples / imports": (once_s / import_s, IMPORT_TARGET),
        "ten times the samples / samples": (tenfold_s / once_s, GROWTH_TARGET),
    }
    for name, (ratio, target) in ratios.items():
        print(f"{name}: {ratio:.1f}, target {target}: {'met' if ratio < target else 'MISSED'}")
    print(f"ten times the samples / imports: {tenfold_s / import_s:.1f}")
    return 0 if all(ratio < target for ratio, target in ratios.values()) else 1


if __name__ == "__main__":
    sys.exit(main())

"""CPU time and memory at a usual size and at ten times it: python benchmarks/scaling.py [JOB...]

Each size has a process of its own. That first runs the command on a tiny input, and only what the real input
then adds is counted: start-up and libraries would otherwise hide any growth.
"""

import contextlib
import io
import json
import math
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

TARGET = 12  # ten times the job, and room for sorting
LEAST_MB = 16  # a smaller rise fits in memory that the tiny run freed, so it cannot be seen
CITY_M = 500


def drive_table(folder: Path, rows: int) -> list[str]:
    """Levels under a sector antenna, some of them at the floor."""
    import numpy as np

    from sounder.geo import LocalFrame

    rng, path = np.random.default_rng(0), folder / f"{rows}.csv"
    distance_m, bearing = rng.uniform(50, 2000, rows), rng.uniform(-1, 1, rows)
    lat, lon = LocalFrame(35, 129).to_degrees(distance_m * np.sin(bearing), distance_m * np.cos(bearing))
    level_dbm = -40 - 30 * np.log10(distance_m) + rng.normal(0, 6, rows)
    np.savetxt(path, np.c_[lat, lon, level_dbm], "%.7f", ",", header="lat,lon,level (dBm)", comments="")
    link = "--tx 35,129 --tx-height 30m --rx-height 2m --floor -135dBm"
    return [str(path), *link.split(), "--tx-beamwidth", "90deg,20deg", "--tx-azimuth", "0deg"]


def drive_recording(folder: Path, samples: int) -> list[str]:
    from report import record_drive

    path = folder / f"{samples}.h5"
    if not path.exists():
        record_drive(path, samples)
    return [str(path)]


def drive_report(folder: Path, samples: int) -> list[str]:
    return [*drive_recording(folder, samples), "--out", str(folder / "report.html")]


def drive_export(folder: Path, samples: int) -> list[str]:
    return [*drive_recording(folder, samples), "--out", str(folder / "samples.csv")]


def pn_captures(folder: Path, captures: int) -> list[str]:
    """Eight periods of 511 chips through three paths, in each capture."""
    import numpy as np

    from sounder.wideband import code_waveform

    rng, path = np.random.default_rng(0), folder / f"{captures}.npy"
    sent = np.tile(code_waveform(pn_taps=(9, 5), samples_per_chip=2, pulse="rrc:0.25"), 8)
    heard = sent + 0.5j * np.roll(sent, 8) - 0.3 * np.roll(sent, 22)
    noise = rng.normal(0, 0.1, (captures, sent.size, 2)) @ [1, 1j]
    np.save(path, (heard + noise).astype(np.complex64))
    return [str(path), "--pn-order=9", "--chip-rate=10MHz", "--sample-rate=20MHz", "--pulse=rrc:0.25"]


def city_grid(folder: Path, cells: int) -> list[str]:
    """A hundred blocks, 30 m wide, with the transmitter in a crossing."""
    starts_m = range(10 - CITY_M // 2, CITY_M // 2, 50)
    blocks = [[[x, y], [x + 30, y], [x + 30, y + 30], [x, y + 30]] for x in starts_m for y in starts_m]
    path = folder / "city.json"
    path.write_text(json.dumps({"buildings": blocks, "tx": [1, 2, 8.5], "frequency_hz": 910e6}))
    half_m = CITY_M / 2
    grid = [f"--grid={CITY_M / math.sqrt(cells):.4f}m", f"--bounds={-half_m},{-half_m},{half_m},{half_m}"]
    return [str(path), *grid, "--rx-height=1.5m", "--max-loss=150dB", "--out", str(folder / "grid.h5")]


class Job(NamedTuple):
    command: str
    make: Callable[[Path, int], list[str]]
    unit: str
    tiny: int
    usual: int


JOBS = {
    "fit-table": Job("fit", drive_table, "rows", 500, 50_000),
    "fit-recording": Job("fit", drive_recording, "samples", 10_000, 300_000),
    "pdp": Job("pdp", pn_captures, "captures", 3, 60),
    "report": Job("report", drive_report, "samples", 10_000, 300_000),
    "export": Job("export", drive_export, "samples", 10_000, 300_000),
    "trace": Job("trace", city_grid, "cells", 100, 10_000),
}


def make(name: str, folder: str) -> list[list[str]]:
    """The command lines for the tiny, the usual and the large input."""
    job = JOBS[name]
    return [[job.command, *job.make(Path(folder), size)] for size in (job.tiny, job.usual, 10 * job.usual)]


def used(arguments: list[str]) -> tuple[float, float]:
    """Run a command here. Gives CPU seconds and peak megabytes so far, with those of any workers."""
    from sounder.cli import main

    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as said:
        code = main(arguments)
    if code:
        raise SystemExit(f"sounder {' '.join(arguments)}\n{said.getvalue()}")
    if "--out" in arguments:
        Path(arguments[arguments.index("--out") + 1]).unlink()  # an HDF5 file is never overwritten
    usages = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    peak_mb = sum(usage.ru_maxrss for usage in usages) / (1e6 if sys.platform == "darwin" else 1e3)
    return sum(usage.ru_utime + usage.ru_stime for usage in usages), peak_mb


def measure(tiny: list[str], real: list[str]) -> dict[str, float]:
    (before_s, before_mb), (after_s, after_mb) = used(tiny), used(real)
    return {"cpu_s": after_s - before_s, "added_mb": after_mb - before_mb, "peak_mb": after_mb}


def apart(step: Callable, *arguments: object):
    """A step in a new process. This one stays small, since a child inherits its parent's peak memory."""
    command = [sys.executable, __file__, "--step", step.__name__, json.dumps(arguments)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def judge(name: str, folder: str) -> bool:
    tiny, *sizes = apart(make, name, folder)
    apart(used, tiny)  # fills the caches of compiled code and fonts
    usual, large = (apart(measure, tiny, real) for real in sizes)
    time_ratio = large["cpu_s"] / usual["cpu_s"]
    memory_ratio = max(large["added_mb"], LEAST_MB) / max(usual["added_mb"], LEAST_MB)
    met, job = max(time_ratio, memory_ratio) <= TARGET, JOBS[name]
    print(
        f"{name}, {job.usual:,} then {10 * job.usual:,} {job.unit}: "
        f"CPU {usual['cpu_s']:.2f} then {large['cpu_s']:.2f} s, {time_ratio:.1f} times; "
        f"memory +{usual['added_mb']:.0f} then +{large['added_mb']:.0f} MB, {memory_ratio:.1f} times "
        f"(peak {large['peak_mb']:.0f} MB); target {TARGET}: {'met' if met else 'MISSED'}",
        flush=True,
    )
    return met


def main(arguments: list[str]) -> int:
    if arguments[:1] == ["--step"]:
        step = {step.__name__: step for step in (make, used, measure)}[arguments[1]]
        print(json.dumps(step(*json.loads(arguments[2]))))
        return 0
    if set(arguments) - set(JOBS):
        raise SystemExit(f"the jobs are {', '.join(JOBS)}")
    with tempfile.TemporaryDirectory() as folder:
        verdicts = [judge(name, folder) for name in arguments or JOBS]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""The writer's speed and memory. It needs about 2 GB in the temporary folder, and leaves nothing there."""

import os
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from sounder.store.records import Capture, Fix, Levels, Nmea
from sounder.store.setup import Setup
from sounder.store.writer import Writer

SWEEP_POINTS = 1001
CAPTURE_SAMPLES = 1 << 19
CAPTURES = 64
IQ_ROUNDS = 21  # on a shared disk, any one write may take five times as long as the last


def sweep(second: float) -> Levels:
    level_dbm = np.full(SWEEP_POINTS, -80.0)
    return Levels(monotonic_s=second, level_dbm=level_dbm, interval_s=1 / SWEEP_POINTS, frequency_hz=8e9)


def drive(hours: float) -> tuple[float, float, float]:
    """Level samples a second to the last commit, the same to the end of the close, and peak megabytes."""
    seconds = round(hours * 3600)
    with tempfile.TemporaryDirectory() as folder:
        began_s = time.perf_counter()
        with Writer(Path(folder) / "drive.h5", Setup()) as writer:
            for second in range(seconds):
                writer.append(Nmea(monotonic_s=second, text="$GPGGA," + "0" * 140))
                writer.append(
                    Fix(monotonic_s=second, utc_s=1.8e9 + second, lat=35 + second * 2.7e-4, lon=129)
                )
                writer.append(sweep(second))
            writer.commit()
            committed_s = time.perf_counter() - began_s
        closed_s = time.perf_counter() - began_s
    return seconds * SWEEP_POINTS / committed_s, seconds * SWEEP_POINTS / closed_s, peak_megabytes()


def peak_megabytes() -> float:
    if sys.platform == "win32":
        return float("nan")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def iq_round() -> tuple[float, float, float]:
    """Seconds for a plain write with one fsync, for the writer's last commit, and for its close."""
    samples = np.random.default_rng(0).random(2 * CAPTURE_SAMPLES, np.float32).view(np.complex64)
    with tempfile.TemporaryDirectory() as folder:
        began_s = time.perf_counter()
        with (Path(folder) / "plain").open("wb", buffering=0) as file:
            for _ in range(CAPTURES):
                file.write(samples.data)
            os.fsync(file.fileno())
        plain_s = time.perf_counter() - began_s
        with Writer(Path(folder) / "iq.h5", Setup()) as writer:
            began_s = time.perf_counter()
            for second in range(CAPTURES):
                writer.append(
                    Capture(monotonic_s=second, samples=samples, sample_rate_hz=1e8, frequency_hz=2e9)
                )
            writer.commit()
            committed_s = time.perf_counter() - began_s
        return plain_s, committed_s, time.perf_counter() - began_s


def main() -> int:
    met = True
    for hours in (1, 8):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:  # so that each has its own peak
            committed, closed, peak = fresh.submit(drive, hours).result()
        met &= closed >= 1e5 and not peak >= 300
        print(
            f"{hours} h drive: {committed:,.0f} levels/s committed, {closed:,.0f} with the close "
            f"(target 100,000); peak memory {peak:.0f} MB (target under 300)",
            flush=True,
        )
    rounds = [iq_round() for _ in range(IQ_ROUNDS)]
    plain_s, committed_s, closed_s = map(statistics.median, zip(*rounds, strict=True))
    print(
        f"IQ: {plain_s / committed_s:.2f} of a plain fsynced write "
        f"({CAPTURES * CAPTURE_SAMPLES * 8 / plain_s / 1e6:.0f} MB/s) committed (target 0.5), "
        f"{plain_s / closed_s:.2f} with the close"
    )
    met &= plain_s / committed_s >= 0.5
    print("met" if met else "MISSED")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())

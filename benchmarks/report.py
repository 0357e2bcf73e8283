"""The size of the report of a million samples, and how size and time grow with the recording."""

import tempfile
import time
from pathlib import Path

import numpy as np

from instruments.clock import SystemClock
from sounder.geo import LocalFrame
from sounder.pathloss import LoadOptions
from sounder.store.records import Fix, Levels
from sounder.store.setup import Setup, Site
from sounder.store.writer import Writer
from sounder.views import write_report

TARGET_BYTES = 5e6
RATE_HZ, SPEED_MPS, FREQUENCY_HZ = 200, 12.0, 900e6
MAST = 35.1, 129.0


def record_drive(path: Path, samples: int) -> None:
    """A spiral that fills the map, with Rayleigh fading: the images compress as badly as they can."""
    rng, clock, seconds = np.random.default_rng(0), SystemClock(), samples // RATE_HZ
    turn = np.sqrt(2 * SPEED_MPS * np.arange(seconds + 1) / 30 + 9)
    lat, lon = LocalFrame(*MAST).to_degrees(30 * turn * np.cos(turn), 30 * turn * np.sin(turn))
    ends = {"transmitter": Site(lat=MAST[0], lon=MAST[1], height_m=30), "receiver": Site(height_m=1.5)}
    start_s, utc_s = clock.monotonic_s(), clock.utc_s()
    with Writer(path, Setup(tx_power_dbm=40, simulated=True, **ends), clock=clock) as writer:
        for second in range(seconds + 1):
            at_s = start_s + second
            place = {"lat": lat[second], "lon": lon[second], "speed_mps": SPEED_MPS}
            writer.append(Fix(monotonic_s=at_s, utc_s=utc_s + second, **place))
            if second < seconds:
                mean_dbm = 10 - 32 * np.log10(30 * turn[second]) + rng.normal(0, 6)
                level_dbm = mean_dbm + 10 * np.log10(rng.exponential(size=RATE_HZ))
                writer.append(
                    Levels(
                        monotonic_s=at_s,
                        level_dbm=level_dbm,
                        interval_s=1 / RATE_HZ,
                        frequency_hz=FREQUENCY_HZ,
                    )
                )


def measure(recording: Path, local_mean: bool) -> tuple[int, float]:
    out, started_s = recording.with_suffix(".html"), time.process_time()
    doubts = write_report(recording, out, options=LoadOptions(local_mean=local_mean)).warnings
    if missing := [text for text in doubts if "cannot be shown" in text or "left out:" in text]:
        raise SystemExit(f"the report is not whole: {missing[0]}")
    return out.stat().st_size, time.process_time() - started_s


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.h5"), Path(folder, "large.h5")
        record_drive(small, 100_000)
        record_drive(large, 1_000_000)
        measure(small, True)  # pays for the imports and the fonts
        small_bytes, small_s = measure(small, True)
        runs = {"local means": measure(large, True), "every sample": measure(large, False)}
    for name, (size_bytes, _) in runs.items():
        verdict = "met" if size_bytes < TARGET_BYTES else "MISSED"
        share = size_bytes / TARGET_BYTES
        print(
            f"a million samples, {name}: {size_bytes / 1e6:.2f} MB, {share:.2f} of the 5 MB target: {verdict}"
        )
    size_bytes, cpu_s = runs["local means"]
    growth = f"{size_bytes / small_bytes:.1f} times the size, {cpu_s / small_s:.1f} times the CPU"
    print(f"ten times the samples: {growth}")


if __name__ == "__main__":
    main()

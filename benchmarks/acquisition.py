"""Whole runs on the simulator: position error from timing, levels a second, and memory over a day.

The simulator shares the process, so its time and memory count against the logger.
Usage: python benchmarks/acquisition.py [timing] [rate] [memory]
"""

import io
import math
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from sounder.campaign import Campaign, Control, parse_campaign, run_campaign, simulated_bench
from sounder.campaign.watching.control import desk_of
from sounder.store import open_recording
from sounder.store.records import Levels, Record

# The first street runs straight for a thousand seconds, and the GPS is exact, so only timing is left.
CAMPAIGN = """
frequency = "900 MHz"
[transmitter]
address = "TCPIP0::127.0.0.1::5026::SOCKET"
power = "10 dBm"
power_limit = "10 dBm"
antenna_gain = "2 dBi"
lat = 35.135
lon = 129.06
[receiver]
address = "TCPIP0::127.0.0.1::5025::SOCKET"
antenna_gain = "2 dBi"
attenuation = "0 dB"
[gps]
address = "socket://127.0.0.1:10110"
latency = "250 ms"
[cw]
rbw = "{rbw}"
sweep_time = "{sweep_time}"
points = {points}
[sim]
exponent = 2.2
speed = "30 m/s"
farthest = "30 km"
gps_error = "0 m"
fading = "none"
shadowing = "0 dB"
"""


def campaign(sweep_time: str, points: int, rbw: str = "3 kHz") -> Campaign:
    return parse_campaign(CAMPAIGN.format(sweep_time=sweep_time, points=points, rbw=rbw))


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def timing(out: Path) -> bool:
    from sim.bench import open_bench
    from sounder.geo import distance_m

    plan, ends_s = campaign("500 ms", 500), []
    with open_bench(plan) as bench:  # in real time, with the machine's own jitter
        twin = bench.twins["analyzer"]
        respond = twin.respond

        def noting(message: bytes, now_s: float) -> bytes:
            reply = respond(message, now_s)
            if twin.busy_until_s > now_s + 0.4:  # a sweep has begun
                ends_s.append(twin.busy_until_s)
            return reply

        twin.respond = noting  # type: ignore[method-assign]
        result = run_campaign(plan, out, bench=bench, duration_s=15)
    with open_recording(out) as recording:
        last = recording.levels().groupby("sweep").tail(1)
    # When the analyzer really took each sweep's last sample, half a dwell before the sweep's end.
    true_utc_s = np.array(ends_s) - 0.0005 + bench.clock.start_utc_s
    truth = bench.truth([true_utc_s[np.abs(true_utc_s - utc_s).argmin()] for utc_s in last.utc_s])
    errors_m = distance_m(last.lat, last.lon, truth.lat, truth.lon)
    met = bool(errors_m.max() < 1)
    print(
        f"position error from timing at 30 m/s, latency 250 ms: median {np.median(errors_m):.2f} m, worst "
        f"{errors_m.max():.2f} m of {errors_m.size} sweeps, with {result.unverified} more set aside as late "
        f"(target under 1 m): {verdict(met)}"
    )
    return met


def rate(out: Path) -> bool:
    """Levels are counted as they leave the last observer, so a backlog cannot flatter the rate."""
    from sounder.cli.terminal.console import Progress

    plan, control = campaign("200 ms", 20_001, "1 MHz"), Control()
    seen: list[tuple[float, int]] = []

    def note(record: Record) -> None:
        if isinstance(record, Levels) and record.purpose == "measurement":
            seen.append((time.perf_counter(), record.level_dbm.size))

    with simulated_bench(plan, speed=math.inf) as bench, redirect_stderr(io.StringIO()):
        began_s = time.perf_counter()
        observers = [Progress(desk_of(control)), note]
        result = run_campaign(plan, out, bench=bench, duration_s=120, control=control, observers=observers)
        closed = result.level_samples / (time.perf_counter() - began_s)
    # The first third is two backlogs long, and in it the running fit still waits for its fixes.
    times_s, samples = np.array(seen[len(seen) // 3 :]).T
    steady = samples[1:].sum() / (times_s[-1] - times_s[0])
    met = min(steady, closed) >= 1e5
    print(
        f"levels a second, from the analyzer's socket through the journal and the observers, of "
        f"{result.level_samples:,}: {steady:,.0f} sustained, {closed:,.0f} with the start and the close; "
        f"{steady / 1e5:.1f} and {closed / 1e5:.1f} times the target of 100,000: {verdict(met)}"
    )
    return bool(met)


def peak_megabytes() -> float:
    if sys.platform == "win32":
        return math.nan
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def memory(out: Path) -> bool:
    plan, peaks = campaign("10 s", 10_001), {}
    with simulated_bench(plan, speed=math.inf) as bench:

        def note(_: int) -> None:
            peaks[math.ceil(bench.clock.monotonic_s() / 3600)] = peak_megabytes()

        result = run_campaign(plan, out, bench=bench, duration_s=8 * 3600, on_commit=note)
    closed = peak_megabytes()
    met = closed < 300 and peaks[8] < 1.1 * peaks[2]
    print(
        f"peak memory over an 8-hour drive of {result.level_samples:,} levels: {peaks[2]:.0f} MB after 2 h, "
        f"{peaks[8]:.0f} after 8, {closed:.0f} with the close (target flat, and under 300): {verdict(met)}"
    )
    return met


def main() -> int:
    parts = {part.__name__: part for part in (timing, rate, memory)}
    met = True
    for name in sys.argv[1:] or parts:
        # Each in a process of its own, so that each has its own peak.
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            met &= fresh.submit(parts[name], Path(folder) / "run.h5").result()
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())

"""How fast `sounder pdp` goes from an int16 SigMF file to its averaged profile, and in how much memory.

The code has 32,767 chips at 2 samples a chip and 200 MS/s. The capture has three paths, noise, DC, a carrier
offset and a clock error, and `delay_profiles` is called with its defaults. The other methods read the same
file, correlate each period and average the powers; they neither lock on nor measure.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import fft, signal

from sounder.wideband import code_waveform, delay_profiles

TAPS, CHIP_RATE_HZ, SAMPLE_RATE_HZ = (15, 14), 100e6, 200e6
PATHS = ((0, 0), (7.3, -6), (21.8, -13))  # chips, dB
WAVEFORM = code_waveform(pn_taps=TAPS, samples_per_chip=2)
PERIOD = WAVEFORM.size
LOOP_PERIODS = 64
LOOP_SAMPLES = LOOP_PERIODS * PERIOD + 4  # a clock error of 0.95 ppm
COMPARED_PERIODS = 128
TARGET_RATIO, TARGET_MEMORY_MB = 15, 500


def write_capture(path, size_bytes):
    """A seamless stretch, over and over. It returns the number of samples."""
    harmonics = np.rint(fft.fftfreq(PERIOD) * PERIOD).astype(int)
    channel = sum(
        10 ** (db / 20) * np.exp(1j * db - 4j * np.pi * chips * harmonics / PERIOD) for chips, db in PATHS
    )
    spectrum = np.zeros(LOOP_SAMPLES, complex)
    spectrum[harmonics * LOOP_PERIODS + 420] = fft.fft(WAVEFORM) * channel * LOOP_PERIODS  # 20 kHz off
    noise = np.random.default_rng(0).standard_normal(2 * LOOP_SAMPLES) * 0.25
    words = np.rint(2000 * (fft.ifft(spectrum).view(float) + noise + 0.2)).astype("<i2")
    loops = max(round(size_bytes / words.nbytes), 1)
    with path.with_suffix(".sigmf-data").open("wb") as file:
        for _ in range(loops):
            words.tofile(file)
    header = {"core:datatype": "ci16_le", "core:sample_rate": SAMPLE_RATE_HZ, "core:version": "1.2.0"}
    path.write_text(json.dumps({"global": header, "captures": [{"core:sample_start": 0}], "annotations": []}))
    return loops * LOOP_SAMPLES


def read_periods(path, each):
    with path.with_suffix(".sigmf-data").open("rb") as file:
        for _ in range(COMPARED_PERIODS // each):
            yield np.fromfile(file, "<i2", 2 * each * PERIOD).astype("f4").view("c8").reshape(each, PERIOD)


def numpy_loop(path):
    matched = np.fft.fft(WAVEFORM).conj().astype("c8")
    return sum(np.abs(np.fft.ifft(np.fft.fft(one[0]) * matched)) ** 2 for one in read_periods(path, 1))


def scipy_correlate(path):
    twice = np.tile(WAVEFORM, 2)[1:].astype("f4")
    return sum(np.abs(signal.correlate(twice, one[0], "valid", "fft")) ** 2 for one in read_periods(path, 1))


def scipy_batches(path):
    matched = fft.fft(WAVEFORM).conj().astype("c8")
    responses = (fft.ifft(fft.fft(many, workers=-1) * matched, workers=-1) for many in read_periods(path, 32))
    return sum((np.abs(many) ** 2).sum(axis=0) for many in responses)


def sounder(path):
    (profile,) = delay_profiles(path, pn_order=15, chip_rate_hz=CHIP_RATE_HZ).profiles
    return profile


def timed(method, path):
    """The result, and the seconds by the clock and of CPU."""
    start = np.array([time.perf_counter(), time.process_time()])
    result = method(path)
    return result, np.array([time.perf_counter(), time.process_time()]) - start


def peak_memory_mb(path):
    """Of the whole command, started by a small process: a child's figure begins at its parent's."""
    command = [sys.executable, "-m", "sounder", "pdp", str(path), "--pn-order", "15", "--chip-rate", "100MHz"]
    launcher = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = subprocess.run([sys.executable, "-c", launcher, *command], check=True, capture_output=True).stdout
    return int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=4.0)
    size_bytes = parser.parse_args().gigabytes * 1e9
    with tempfile.TemporaryDirectory() as folder:
        path, short = Path(folder, "long.sigmf-meta"), Path(folder, "short.sigmf-meta")
        write_capture(short, 0)
        sounder(short)  # start-up: imports, and compiling or loading the inner loops
        samples = write_capture(path, max(size_bytes, 4 * COMPARED_PERIODS * PERIOD))
        memory_mb = peak_memory_mb(path)
        others = {
            "numpy.fft loop": numpy_loop,
            "scipy.signal.correlate": scipy_correlate,
            "batched scipy.fft": scipy_batches,
        }
        rates = {name: COMPARED_PERIODS * PERIOD / timed(method, path)[1] for name, method in others.items()}
        profile, seconds = timed(sounder, path)
    ours = rates["sounder"] = samples / seconds
    for name, (rate, cpu_rate) in rates.items():
        speed = f"{rate / 1e6:7.1f} MS/s ({cpu_rate / 1e6:.1f} for a second of CPU)"
        print(f"{name:<24}{speed}; sounder is {ours[0] / rate:.1f} times as fast")
    print(f"against real time at 200 MS/s: {ours[0] / SAMPLE_RATE_HZ:.2f}")

    chips, levels_db = np.array(PATHS).T
    true_s = np.sqrt(np.cov(chips, aweights=10 ** (levels_db / 10), ddof=0)) / CHIP_RATE_HZ
    error = abs((profile.paths_rms_delay_spread_s or 0) / true_s - 1)
    periods, ratio = samples // LOOP_SAMPLES * LOOP_PERIODS, ours[0] / rates["numpy.fft loop"][0]
    checks = {
        f"{ratio:.1f} times the numpy.fft loop, target {TARGET_RATIO}": ratio >= TARGET_RATIO,
        f"{memory_mb:.0f} MB for {4 * samples / 1e9:.1f} GB, target under {TARGET_MEMORY_MB}": memory_mb
        < TARGET_MEMORY_MB,
        f"{profile.periods} of {periods} periods used": profile.periods >= periods - 1,
        f"spread {error:.2%} from the truth, target under 1%": error < 0.01,
    }
    for figure, met in checks.items():
        print(f"{figure}: {'met' if met else 'NOT MET'}")
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())

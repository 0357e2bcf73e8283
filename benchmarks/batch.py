"""`pdp` over a few files and over many: all cores against one."""

import tempfile
import time
from pathlib import Path

import numpy as np

from sounder.batch.jobs import cores
from sounder.wideband import code_waveform, delay_profiles

SIGNAL = {"pn_order": 9, "chip_rate_hz": 10e6, "sample_rate_hz": 20e6, "pulse": "rrc:0.25"}
LONG_RUN_S = 30


def timed(files, threads):
    started_s = time.perf_counter()
    result = delay_profiles(files, **SIGNAL, threads=threads)
    return time.perf_counter() - started_s, [profile.rms_delay_spread_s for profile in result.profiles]


def main():
    sent, rng = (
        np.tile(code_waveform(pn_order=9, samples_per_chip=2, pulse="rrc:0.25"), 100),
        np.random.default_rng(0),
    )
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{n}.cf32") for n in range(8)]
        for n, path in enumerate(files):
            noise = rng.normal(0, 0.1, 2 * sent.size).view(complex)
            (sent + 0.5 * np.roll(sent, 7 + n) + noise).astype("<c8").tofile(path)
        timed(files, 1)
        repeats = round(LONG_RUN_S / timed(files, 1)[0])
        for some, target in ((files, 0.8), (files * repeats, 1.3 if cores() > 1 else 0.8)):
            (one_s, alone), (all_s, spread) = timed(some, 1), timed(some, None)
            verdict = "met" if one_s / all_s >= target and alone == spread else "MISSED"
            print(
                f"{len(some)} files: {one_s:.1f} s on one core, {one_s / all_s:.2f} times as fast "
                f"on {cores()}; identical: {alone == spread}; target {target}: {verdict}"
            )


if __name__ == "__main__":
    main()

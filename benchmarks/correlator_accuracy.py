"""How true the paths' delay spread is, on seeded channels made without any of the code under test."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.wideband.channels import CHIP_S, analyse, noise, random_channel, received, true_spread_s

TRIALS = 100


def errors(order_taps, periods):
    for seed in range(TRIALS):
        paths, samples = random_channel(seed, taps=order_taps, periods=periods)
        profile = analyse(samples, taps=order_taps, threshold_db=25)
        yield abs((profile.paths_rms_delay_spread_s or 0) / true_spread_s(paths) - 1)


def main():
    checks = {}
    for taps, periods, target in (((9, 5), 32, 95), ((11, 9), 8, 95), ((9, 5), 8, None)):
        found = np.array(list(errors(taps, periods)))
        figure = f"{2 ** taps[0] - 1} chips, {periods} periods, 0 dB SNR: {np.sum(found <= 0.02)} of {TRIALS} within 2 %"
        if target:
            checks[f"{figure}, target {target}"] = np.sum(found <= 0.02) >= target
        else:
            print(f"{figure} (too little signal for the target)")

    pairs = [analyse(received([(0, 0), (0.5, 0)], snr_db=40, seed=seed)).paths for seed in range(TRIALS)]
    resolved = sum(len(p) == 2 and abs(p[1].delay_s / CHIP_S - 0.5) < 0.05 for p in pairs)
    checks[f"equal paths half a chip apart at 40 dB SNR: {resolved} of {TRIALS} resolved"] = resolved >= 95

    alone = (received([(0, 0)], snr_db=0, ppm=20, offset_hz=5e4, periods=8, seed=n) for n in range(TRIALS))
    worst = max(analyse(samples).paths_rms_delay_spread_s / CHIP_S for samples in alone)
    checks[f"one path at 0 dB SNR: at most {worst:.3f} chip, target under 0.05"] = worst < 0.05

    silences = [noise(16 * 1022, np.random.default_rng(seed)) for seed in range(2 * TRIALS)]
    valid = sum(analyse(samples).valid + analyse(samples.real).valid for samples in silences)
    checks[f"noise alone, complex and real: {valid} of {4 * TRIALS} valid, target under 1 in 100"] = valid < 4

    for figure, met in checks.items():
        print(f"{figure}: {'met' if met else 'NOT MET'}")
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())

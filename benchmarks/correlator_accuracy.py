"""How true the paths' delay spread is, on seeded channels made without any of the code under test."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.wideband.channels import CHIP_S, analyse, noise, random_channel, received, true_spread_s

TRIALS = 100


def within_2_percent(periods):
    """How many are, and how many would be if only the noise in each path's gain stood in the way."""
    found, limit, rng = 0, 0.0, np.random.default_rng(0)
    for seed in range(TRIALS):
        paths, samples = random_channel(seed, periods=periods)
        truth_s = true_spread_s(paths)
        found += abs((analyse(samples, threshold_db=25).paths_rms_delay_spread_s or 0) / truth_s - 1) <= 0.02
        delays, powers_db = np.array(paths).T
        gains = 10 ** (powers_db / 20)
        errors = noise((200, gains.size), rng) * np.sqrt(gains @ gains / samples.size)
        ideal_s = [true_spread_s(np.c_[delays, 20 * np.log10(abs(gains + error))]) for error in errors]
        limit += np.mean(np.abs(np.array(ideal_s) / truth_s - 1) <= 0.02)
    return found, limit


def main():
    checks = {}
    for periods in (8, 64):
        found, limit = within_2_percent(periods)
        figure = f"511 chips, {periods} periods, 0 dB SNR: {found} of {TRIALS} within 2 %"
        figure += f" (an estimator told the delays and clocks: {limit:.0f})"
        if limit < 95:
            print(f"{figure}; too short a capture for the target")
        else:
            checks[f"{figure}, target 95"] = found >= 95

    pairs = [analyse(received([(0, 0), (0.5, 0)], snr_db=40, seed=seed)).paths for seed in range(TRIALS)]
    resolved = sum(len(p) == 2 and abs(p[1].delay_s / CHIP_S - 0.5) < 0.05 for p in pairs)
    checks[f"equal paths half a chip apart at 40 dB SNR: {resolved} of {TRIALS} resolved"] = resolved >= 95

    alone = (received([(0, 0)], snr_db=0, ppm=20, offset_hz=5e4, periods=8, seed=n) for n in range(TRIALS))
    worst = max(analyse(samples).paths_rms_delay_spread_s / CHIP_S for samples in alone)
    checks[f"one path at 0 dB SNR: at most {worst:.3f} chip, target under 0.05"] = worst < 0.05

    silences = [noise(8 * 1022, np.random.default_rng(seed)) for seed in range(TRIALS)]
    valid = sum(analyse(samples).valid + analyse(samples.real).valid for samples in silences)
    checks[f"noise alone, complex and real: {valid} of {2 * TRIALS} valid, target under 1 in 100"] = valid < 2

    for figure, met in checks.items():
        print(f"{figure}: {'met' if met else 'NOT MET'}")
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())

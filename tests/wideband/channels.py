"""Made captures, built with none of the code under test, and checks on their profiles."""

from functools import cache

import numpy as np
import pytest

from sounder.wideband import delay_profile

CHIP_RATE_HZ = 10e6
CHIP_S = 1 / CHIP_RATE_HZ


def shift_register(taps):
    bits = [1] * max(taps)
    while len(bits) < 2 ** max(taps) - 1:
        bits.append(sum(bits[-tap] for tap in taps) % 2)
    return 1.0 - 2 * np.array(bits)


def rrc_pulse(t, roll_off):
    """The closed form in time (Proakis); the nudge steps over its removable poles."""
    t = t + 1e-7
    top = np.sin(np.pi * t * (1 - roll_off)) + 4 * roll_off * t * np.cos(np.pi * t * (1 + roll_off))
    return top / (np.pi * t * (1 - (4 * roll_off * t) ** 2))


def transmitted(time_chips, taps=(9, 5), roll_off=0.25):
    """The root-raised-cosine signal at any times, summed pulse by pulse."""
    chips = shift_register(taps)
    nearest = np.round(time_chips).astype(int)
    return sum(
        chips[(nearest + k) % chips.size] * rrc_pulse(time_chips - nearest - k, roll_off)
        for k in range(-24, 25)
    )


@cache
def _table(taps):
    """`transmitted` at 256 points a chip, so that a straight line between them is good to -100 dB."""
    chips, offsets = shift_register(taps), np.arange(-24, 25)
    pulses = rrc_pulse(np.arange(256) / 256 - offsets[:, None], 0.25)
    period = (chips[(np.arange(chips.size)[:, None] + offsets) % chips.size] @ pulses).ravel()
    return np.append(period, period[0])


def tabulated(time_chips, taps=(9, 5)):
    table = _table(taps)
    whole, part = np.divmod(time_chips * 256, 1)
    index = whole.astype(int) % (table.size - 1)
    return table[index] * (1 - part) + table[index + 1] * part


def received(paths, *, taps=(9, 5), per_chip=2, periods=4, snr_db=20, offset_hz=0, ppm=0, seed=0):
    """`paths` are (delay in chips, power in dB). Phases and the start in the code are random."""
    rng = np.random.default_rng(seed)
    length = 2 ** max(taps) - 1
    steps = np.arange(int(np.ceil(periods * length * per_chip))) / per_chip
    time_chips = steps * (1 + ppm * 1e-6) + rng.uniform(0, length)
    signal = sum(
        10 ** (power_db / 20) * np.exp(2j * np.pi * rng.random()) * tabulated(time_chips - delay, taps)
        for delay, power_db in paths
    )
    signal = signal * np.exp(2j * np.pi * offset_hz * steps * CHIP_S)
    return signal + noise(signal.size, rng) * np.sqrt(np.mean(np.abs(signal) ** 2) / 10 ** (snr_db / 10))


def random_channel(seed, **capture):
    """Two to six paths, two chips or more apart and within 20 dB; 0 dB SNR, 20 ppm and up to 50 kHz off."""
    rng = np.random.default_rng([seed, 1])
    count = rng.integers(2, 7)
    powers_db = rng.permutation([0, *rng.uniform(-20, 0, count - 1)])
    paths = list(zip(np.cumsum(rng.uniform(2, 10, count)), powers_db, strict=True))
    clocks = {"ppm": rng.choice([-20, 20]), "offset_hz": rng.uniform(-5e4, 5e4)}
    return paths, received(paths, snr_db=0, seed=seed, **clocks, **capture)


def noise(count, rng):
    return (rng.standard_normal(count) + 1j * rng.standard_normal(count)) / np.sqrt(2)


def true_spread_s(paths):
    delays, powers_db = np.array(paths, dtype=float).T
    weights = 10 ** (powers_db / 10) / np.sum(10 ** (powers_db / 10))
    return np.sqrt(weights @ delays**2 - (weights @ delays) ** 2) * CHIP_S


def analyse(samples, per_chip=2, taps=(9, 5), pulse="rrc:0.25", **options):
    rates = {"chip_rate_hz": CHIP_RATE_HZ, "sample_rate_hz": per_chip * CHIP_RATE_HZ}
    return delay_profile(samples, pn_taps=taps, pulse=pulse, **rates, **options)


def assert_finds(profile, paths):
    assert profile.valid, profile.reason
    assert [p.delay_s / CHIP_S for p in profile.paths] == pytest.approx([p[0] for p in paths], abs=0.05)
    assert [p.power_db for p in profile.paths] == pytest.approx([p[1] for p in paths], abs=0.5)
    assert profile.paths_rms_delay_spread_s == pytest.approx(true_spread_s(paths), rel=0.02)


def warned(profile, words):
    return any(words in warning for warning in profile.warnings)


def gps_chips(prn):
    """Two ten-stage registers, with the satellite chosen by a pair of the second's stages (IS-GPS-200)."""
    a, b = {2: (3, 7), 11: (3, 4), 12: (5, 6), 25: (5, 7), 29: (1, 6), 31: (3, 8)}[prn]
    first, second, bits = [1] * 10, [1] * 10, []
    for _ in range(1023):
        bits.append(first[9] ^ second[a - 1] ^ second[b - 1])
        first = [first[2] ^ first[9], *first[:9]]
        second = [sum(second[k - 1] for k in (2, 3, 6, 8, 9, 10)) % 2, *second[:9]]
    return 1.0 - 2 * np.array(bits)

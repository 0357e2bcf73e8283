"""Correlator outputs made with none of the product's code."""

import numpy as np
from scipy import signal

CHIP_HZ = 100e6
CHIP_S = 1 / CHIP_HZ
_FINE = 512


def code(taps):
    bits = [1] * max(taps)
    while len(bits) < 2 ** max(taps) - 1:
        bits.append(sum(bits[-tap] for tap in taps) % 2)
    return 1.0 - 2 * np.array(bits)


def chip_by_chip(taps, slide_factor, paths, dilated_chips, per_chip=8, cutoff=1.0, order=4):
    """The product of two codes, integrated exactly from edge to edge, behind a Butterworth filter.

    `paths` are (delay in chips, gain). The codes are in step at sample 0, by which the filter has settled.
    """
    chips, slower = code(taps), 1 - 1 / slide_factor
    bins = np.arange(-16 * _FINE - 0.5, dilated_chips * _FINE) * slide_factor / _FINE
    counts = np.arange(np.floor(bins[0]) - 2, bins[-1] + 2)
    product = 0
    for delay, gain in paths:
        edges = np.sort(np.concatenate([counts + delay % 1, counts / slower]), kind="stable")
        middle = (edges[1:] + edges[:-1]) / 2
        received = chips[np.floor(middle - delay).astype(int) % chips.size]
        local = chips[np.floor(middle * slower).astype(int) % chips.size]
        area = np.concatenate([[0], np.cumsum(received * local * np.diff(edges))])
        product = product + gain * np.diff(np.interp(bins, edges, area)) / np.diff(bins)
    filtered = signal.sosfilt(signal.butter(order, cutoff, fs=_FINE, output="sos"), product)
    return filtered[16 * _FINE :: _FINE // per_chip]


def triangles(length, paths, periods, per_chip=8.0, start=0.3, noise=1e-3, seed=0, lowpass=None):
    """The textbook output, without self-noise. `start` is in periods; `lowpass` is (order, cutoff)."""
    chips = start * length + np.arange(round(periods * length * per_chip)) / per_chip
    output = np.zeros(chips.size, complex)
    for delay, gain in paths:
        away = np.abs((chips - delay + length / 2) % length - length / 2)
        output += gain * np.maximum(1 - away * (1 + 1 / length), -1 / length)
    if lowpass:
        output = signal.sosfilt(signal.butter(*lowpass, fs=per_chip, output="sos"), output)
    return output + noise * np.random.default_rng(seed).normal(size=2 * chips.size).view(complex)


def spread_s(paths):
    delays, gains = np.array(paths).T
    return float(np.sqrt(np.cov(delays.real, aweights=np.abs(gains) ** 2, bias=True))) * CHIP_S

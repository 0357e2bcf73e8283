"""Correlating many periods at once: by Walsh-Hadamard transform for an m-sequence, by FFT for any code."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.special import i0

from sounder.wideband.digital.batched import kernels
from sounder.wideband.digital.batched.vectors import TAPS_A_PASS
from sounder.wideband.digital.correlator import Correlator
from sounder.wideband.response import Complex, Real

_FRACTIONS = 128
_SINC_TAPS = 30
_SHORT_SINC_TAPS = 22  # enough where a pulse already keeps the signal from the band's edge
_KAISER_BETA = 5.0
_PULSE_ENERGY_LEFT_OUT = 1e-5
_FFT_SAMPLES = 2**18


class FftTransform:
    """Planes are in the order of the lags."""

    def __init__(self, correlator: Correlator) -> None:
        self._filter = correlator.filter.astype(np.complex64)
        self.shape = (1, correlator.size)
        self.places = np.arange(correlator.size)
        """Where each lag is among planes times entries."""
        self.bank = _filter_bank(np.ones(1))

    def add(self, words: NDArray[Any], front: kernels.Front, sums: kernels.Sums) -> None:
        size, count = self._filter.size, len(sums.watched)
        step = max(_FFT_SAMPLES // size, 4)
        for first in range(0, count, step):
            periods = np.empty((min(step, count - first), size), np.complex64)
            for number, period in enumerate(periods, first):
                kernels.condition(words, front, number, period.view(np.float32))
            responses = fft.ifft(fft.fft(periods, overwrite_x=True) * self._filter, overwrite_x=True)
            kernels.add_responses(np.stack([responses.real, responses.imag], axis=1)[:, None], first, sums)


class HadamardTransform:
    """After Cohn and Lempel (1977): chip n + k is the parity of register state n under a mask for k."""

    def __init__(self, correlator: Correlator, chips: NDArray[np.int8]) -> None:
        length, per_chip = chips.size, correlator.size // chips.size
        order = length.bit_length()
        bits, numbers = (chips < 0).astype(np.intp), np.arange(length)
        states = sum(np.roll(bits, -bit) << bit for bit in range(order))
        self._chip_of = np.zeros(length + 1, np.uint32)
        self._chip_of[states] = numbers
        masks = sum(bits[(int(self._chip_of[1 << bit]) - numbers) % length] << bit for bit in range(order))
        self.shape = (per_chip, length + 1)
        self.places = np.add.outer(masks, np.arange(per_chip) * (length + 1)).ravel()
        # The transform correlates with bare chips. The rest of the filter, the pulse, is applied before it.
        self.bank = _filter_bank(_pulse_taps(correlator.filter / np.tile(fft.fft(chips), per_chip).conj()))

    def add(self, words: NDArray[Any], front: kernels.Front, sums: kernels.Sums) -> None:
        kernels.add_m_sequence(words, front, self._chip_of, sums)


Transform = FftTransform | HadamardTransform


@lru_cache(maxsize=2)
def choose_transform(correlator: Correlator) -> Transform:
    chips = correlator.m_sequence
    if chips is None or correlator.size % chips.size or correlator.mismatched is not None:
        return FftTransform(correlator)
    return HadamardTransform(correlator, chips)


def _pulse_taps(spectrum: Complex) -> Real:
    """The weights of the samples either side of a lag, as far as they matter."""
    taps = fft.fftshift(fft.fft(spectrum).real) / spectrum.size
    middle = taps.size // 2
    energy = np.bincount(np.abs(np.arange(taps.size) - middle), taps**2)
    beyond = energy.sum() - np.cumsum(energy)
    reach = min(int(np.argmax(beyond < _PULSE_ENERGY_LEFT_OUT * energy.sum())), middle - 1)
    return np.asarray(taps[middle - reach : middle + reach + 1])


def _filter_bank(taps: Real) -> kernels.Floats:
    """`taps`, an odd number, moved by each fraction of a sample. At 0, they centre just before the middle."""
    length = _SINC_TAPS if taps.size == 1 else _SHORT_SINC_TAPS
    times = np.arange(1 - length // 2, 1 + length // 2) - np.linspace(0, 1, _FRACTIONS + 1)[:, None]
    window = i0(_KAISER_BETA * np.sqrt(1 - (2 * times / length) ** 2)) / i0(_KAISER_BETA)
    bank = np.array([np.convolve(sinc, taps) for sinc in np.sinc(times) * window], np.float32)
    spare = math.ceil(bank.shape[1] / TAPS_A_PASS) * TAPS_A_PASS - bank.shape[1]
    return np.pad(bank, ((0, 0), (spare // 2, spare // 2)))

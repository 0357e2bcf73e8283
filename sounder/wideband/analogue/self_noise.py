"""The exact output of a sliding correlator, self-noise included, from the code's spectrum.

With L chips and a slide factor K, line m + n of the received code times line m of the local one falls at
n·K + m cycles in a dilated period. The terms with n = 0 are the wanted correlation. The others are
self-noise, and they pass the filter unless K is well above L.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.wideband.analogue.rig import SlidingRig
from sounder.wideband.codes import m_sequence

Lines = NDArray[np.complex64]

_HARMONICS = (4, 24)  # of the chip rate: the fewest and the most that are kept
_STOPPED = 200.0  # lines that the filter weakens more than this are left out
_WIDEST_SLIP_RATES = 16
_MOST_PRODUCTS = 1e9
_MOST_STORED = 3e7


@dataclass(frozen=True)
class Spectrum:
    """Row r holds lines at `offsets[r]` + (−reach ... reach) cycles in a dilated period."""

    offsets: tuple[float, ...]
    lines: Lines


def can_model(rig: SlidingRig) -> bool:
    """The work grows as the square of the code's length over the slide factor."""
    beats, width = _beats(rig), 2 * _reach(rig) + 1
    return len(beats) * width <= _MOST_PRODUCTS and len(set(_offsets(rig))) * width <= _MOST_STORED


def output_spectrum(rig: SlidingRig, delay_s: float, *, wanted: bool = True) -> Spectrum:
    """The filtered product for one path of unit gain; without `wanted`, only its self-noise."""
    if not can_model(rig):
        raise InputError(
            f"a code of {rig.code_length} chips at a slide factor of {rig.slide_factor:g} is too much to "
            "model; use a shorter code, or a larger slide factor that is a whole number"
        )
    code = _code_lines(rig.taps, _harmonics(rig))
    top, reach = code.size // 2, _reach(rig)
    received = code * phase_ramp(-delay_s * rig.chip_rate_hz / rig.code_length, top)
    local = code.conj()
    offsets = tuple(sorted(set(_offsets(rig))))
    lines = np.zeros((len(offsets), 2 * reach + 1), dtype=np.complex64)
    for n, offset in zip(_beats(rig), _offsets(rig), strict=True):
        shift = round(n * rig.slide_factor - offset)
        low, high = max(-top, -top - n, -reach - shift), min(top, top - n, reach - shift) + 1
        if low < high and (wanted or n):
            product = received[top + n + low : top + n + high] * local[top + low : top + high]
            lines[offsets.index(offset), reach + shift + low : reach + shift + high] += product
    return Spectrum(offsets, lines * _filter(rig))


def sample(spectrum: Spectrum, start: float, per_period: float, count: int) -> Lines:
    """`count` values of the output, `per_period` to a dilated period, from `start` periods on."""
    from scipy import fft, signal  # slow to import

    reach = spectrum.lines.shape[1] // 2
    total = np.zeros(count, dtype=np.complex64)
    size = round(per_period)
    for offset, row in zip(spectrum.offsets, spectrum.lines, strict=True):
        lines = row * phase_ramp(start % 1, reach)
        if abs(per_period - size) * count < 1e-4 * size and size <= 4 * (count + row.size):
            padded = np.pad(lines, (-reach % size, -(reach + 1) % size))
            values = np.resize(fft.ifft(padded.reshape(-1, size).sum(axis=0), norm="forward"), count)
            turns = offset
        else:
            values = signal.zoom_fft(lines, -count / per_period, count, fs=1)
            turns = offset - reach
        if turns:
            values = values * np.exp(2j * np.pi * (turns * np.arange(count) / per_period + offset * start))
        total += values
    return total


def phase_ramp(cycles: float, reach: int) -> Lines:
    """exp(2πj·cycles·k) for k = −reach ... reach, as a product of two short tables."""
    side = math.isqrt(2 * reach) + 1
    coarse, fine = (
        np.exp(2j * np.pi * cycles * steps).astype(np.complex64)
        for steps in (side * np.arange(side) - reach, np.arange(side))
    )
    return np.asarray(np.outer(coarse, fine).ravel()[: 2 * reach + 1], dtype=np.complex64)


def _reach(rig: SlidingRig) -> int:
    lowpass = rig.lowpass
    passed = lowpass.cutoff * _STOPPED ** (1 / lowpass.order)
    # The first beat is strong enough to matter far down the filter's skirt.
    first_beat = rig.slide_factor / rig.code_length + 1
    return math.ceil(min(max(passed, first_beat), _WIDEST_SLIP_RATES) * rig.code_length)


def _harmonics(rig: SlidingRig) -> int:
    """Beat n comes through the filter from harmonic n·K/L."""
    return min(_HARMONICS[0] + int(8 * rig.slide_factor / rig.code_length), _HARMONICS[1])


def _beats(rig: SlidingRig) -> range:
    most = int((_harmonics(rig) * rig.code_length + _reach(rig)) / rig.slide_factor)
    return range(-most, most + 1)


def _offsets(rig: SlidingRig) -> list[float]:
    return [round(n * rig.slide_factor % 1, 6) % 1 for n in _beats(rig)]


@lru_cache(maxsize=2)
def _code_lines(taps: tuple[int, ...], harmonics: int) -> Lines:
    """The Fourier series of the code with rectangular chips."""
    chips = m_sequence(taps).astype(np.float64)
    k = np.arange(-harmonics * chips.size, harmonics * chips.size + 1)
    chip = np.sinc(k / chips.size) * np.exp(-1j * np.pi * k / chips.size)
    return np.asarray(np.fft.fft(chips, norm="forward")[k % chips.size] * chip, dtype=np.complex64)


@lru_cache(maxsize=2)
def _filter(rig: SlidingRig) -> Lines:
    cycles = np.add.outer(sorted(set(_offsets(rig))), np.arange(-_reach(rig), _reach(rig) + 1))
    return rig.lowpass.gain(cycles / rig.code_length).astype(np.complex64)

"""The transmitted waveform: chips given a pulse shape."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.wideband.codes import m_sequence

LONGEST_PERIOD_SAMPLES = 2**25


def pulse_roll_off(pulse: str) -> float | None:
    """The roll-off of `rrc:0.25`, or None for `rect`."""
    text = pulse.strip().lower()
    if text == "rect":
        return None
    match = re.fullmatch(r"rrc:\s*(\d*\.?\d+)", text, re.ASCII)
    if match is None or not 0 < float(match[1]) <= 1:
        raise InputError(
            f"{pulse[:40]!r} is not a pulse; write rect, or rrc:0.25 with a roll-off above 0 and up to 1"
        )
    return float(match[1])


def pn_waveform(taps: Sequence[int], samples_per_chip: float, *, pulse: str = "rect") -> NDArray[np.float64]:
    """One period of the baseband waveform, with a peak of 1, that loops without a seam.

    `pulse` is `rect` or `rrc:ROLL_OFF`. The period is rounded to a whole number of samples.
    """
    chips = m_sequence(taps)
    roll_off = pulse_roll_off(pulse)
    if not 1 <= samples_per_chip <= LONGEST_PERIOD_SAMPLES / chips.size:
        raise InputError(
            f"the rates give {samples_per_chip:.4g} samples for each chip, where 1 to "
            f"{LONGEST_PERIOD_SAMPLES // chips.size} can be used; check the chip rate and the sample rate"
        )
    samples = round(chips.size * samples_per_chip)
    if roll_off is None and samples % chips.size == 0:
        return np.repeat(chips, samples // chips.size).astype(np.float64)
    # The Fourier series of the continuous waveform, as far as the sample rate can carry it.
    harmonics = np.arange(samples // 2 + 1)
    cycles_per_chip = harmonics / chips.size
    shape = np.sinc(cycles_per_chip) if roll_off is None else _root_raised_cosine(cycles_per_chip, roll_off)
    waveform = np.fft.irfft(np.fft.fft(chips)[harmonics % chips.size] * shape, samples)
    return waveform / float(np.abs(waveform).max())


def _root_raised_cosine(cycles_per_chip: NDArray[np.float64], roll_off: float) -> NDArray[np.float64]:
    into_slope = np.clip((cycles_per_chip - (1 - roll_off) / 2) / roll_off, 0, 1)
    return np.asarray(np.cos(math.pi / 2 * into_slope), dtype=np.float64)

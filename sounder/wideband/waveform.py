"""The transmitted waveform: chips given a pulse shape."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.wideband.codes import choose_code, code_chips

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


def code_waveform(
    *,
    pn_order: int | None = None,
    pn_taps: Sequence[int] | str | None = None,
    code: str | None = None,
    samples_per_chip: float = 1,
    pulse: str = "rect",
) -> NDArray[Any]:
    """One period of the baseband signal to send, with a peak of 1, that loops without a seam.

    Name the code in one of three ways: `pn_order` or `pn_taps`, such as 9 or (9, 5), for an m-sequence; or
    `code`, as `gold:TAPS/TAPS/DELAY`, `gps:PRN` or `zc:LENGTH,ROOT`, the last of which is complex.
    `pulse` is `rect` or `rrc:ROLL_OFF`. The period is rounded to a whole number of samples.
    By default the result is the chips themselves: +1 for bit 0, and -1 for bit 1.
    """
    chosen = choose_code(pn_order, pn_taps, code)
    if chosen is None:
        raise InputError("the code is not known; give pn_order, pn_taps or code")
    return chip_waveform(code_chips(chosen), samples_per_chip, pulse=pulse)


def chip_waveform(chips: NDArray[Any], samples_per_chip: float, *, pulse: str) -> NDArray[Any]:
    """The first square chip starts with the first sample. A rounded one peaks there."""
    roll_off = pulse_roll_off(pulse)
    if not 1 <= samples_per_chip <= LONGEST_PERIOD_SAMPLES / chips.size:
        raise InputError(
            f"the rates give {samples_per_chip:.4g} samples for each chip, where 1 to "
            f"{LONGEST_PERIOD_SAMPLES // chips.size} can be used; check the chip rate and the sample rate"
        )
    samples = round(chips.size * samples_per_chip)
    if roll_off is None and samples % chips.size == 0:
        return np.asarray(np.repeat(chips, samples // chips.size) * 1.0)
    # The Fourier series of the continuous waveform, as far as the sample rate can carry it.
    harmonics = np.fft.ifftshift(np.arange(samples) - samples // 2)
    cycles_per_chip = harmonics / chips.size
    if roll_off is None:
        shape = np.sinc(cycles_per_chip) * np.exp(-1j * np.pi * (cycles_per_chip - harmonics / samples))
    else:
        shape = _root_raised_cosine(np.abs(cycles_per_chip), roll_off)
    waveform = np.fft.ifft(np.fft.fft(chips)[harmonics % chips.size] * shape)
    kept = waveform if np.iscomplexobj(chips) else waveform.real
    return np.asarray(kept / np.abs(kept).max())


def _root_raised_cosine(cycles_per_chip: NDArray[np.float64], roll_off: float) -> NDArray[np.float64]:
    into_slope = np.clip((cycles_per_chip - (1 - roll_off) / 2) / roll_off, 0, 1)
    return np.asarray(np.cos(math.pi / 2 * into_slope), dtype=np.float64)

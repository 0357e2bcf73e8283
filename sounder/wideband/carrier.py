"""Finding the carrier offset, which may be many cycles in one code period."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from sounder.wideband.correlator import Complex, Correlator, peak_position, power_of, prominence

# 15 dB: noise stays below this over every cell that the search can try.
_FOUND = 10**1.5
# 23 dB: no other block would give an offset that matters more.
_CLEAR = 10**2.3
_SEARCH_CELLS = 2**21
_SQUARED_LINES = 2


@dataclass(frozen=True)
class Carrier:
    cycles_per_sample: float
    prominence: float

    @property
    def found(self) -> bool:
        return self.prominence >= _FOUND


def search_reach_cycles(correlator: Correlator) -> int:
    """How many cycles in a period, either way, are tried one by one for a weak signal."""
    return min(max(_SEARCH_CELLS // (4 * correlator.size), 2), correlator.chips // 2)


def find_carrier(blocks: Sequence[Complex], correlator: Correlator) -> Carrier:
    """The offset that gives the best correlation in any of `blocks`, each a period long and free of DC."""
    best = Carrier(0.0, 0.0)
    for block in blocks:
        for guess in _guesses(block):
            best = _better(best, _refine(block, guess, correlator))
            if best.prominence >= _CLEAR:
                return best
    if not best.found:
        strongest = max(blocks, key=lambda block: float(power_of(block).sum()))
        best = _better(best, _refine(strongest, _search(strongest, correlator), correlator))
    return best


def derotate(block: Complex, cycles_per_sample: float, start: int = 0) -> Complex:
    if cycles_per_sample == 0:
        return block
    return np.asarray(block * np.exp(-2j * np.pi * cycles_per_sample * np.arange(start, start + block.size)))


def _better(first: Carrier, second: Carrier) -> Carrier:
    return second if second.prominence > first.prominence else first


def _guesses(block: Complex) -> list[float]:
    """No offset, then the lines that squaring a two-phase signal leaves at twice its offset."""
    lines = power_of(fft.fft(block**2))
    strongest = np.argsort(lines)[: -_SQUARED_LINES - 1 : -1]
    return [0.0, *map(float, fft.fftfreq(block.size)[strongest] / 2)]


def _search(block: Complex, correlator: Correlator) -> float:
    """The best offset in steps of half a cycle a period. A whole cycle only moves the spectrum one bin."""
    reach = search_reach_cycles(correlator)
    peaks = {}
    for half in (0.0, 0.5):
        spectrum = fft.fft(derotate(block, half / block.size))
        for cycles in range(-reach, reach + 1):
            peaks[cycles + half] = power_of(correlator.correlate(np.roll(spectrum, -cycles))).max()
    return max(peaks, key=lambda cycles: peaks[cycles]) / block.size


def _refine(block: Complex, guess: float, correlator: Correlator) -> Carrier:
    """With the code taken off at the strongest lag, what is left is a tone at the offset."""

    def profile(offset: float) -> np.ndarray:
        return power_of(correlator.impulse_response(fft.fft(derotate(block, offset))))

    power = profile(guess)
    despread = block * correlator.replica(peak_position(power, int(power.argmax())))
    tone = np.abs(fft.fft(despread, fft.next_fast_len(4 * block.size)))
    offset = (peak_position(tone, int(tone.argmax())) / tone.size + 0.5) % 1 - 0.5
    return Carrier(offset, prominence(profile(offset)))

"""Finding the carrier offset, which may be many cycles in one code period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from sounder.wideband.digital.correlator import Correlator, prominence, tone
from sounder.wideband.response import Complex, peak_position, power_of

# 15 dB: noise stays below this over every cell that the search can try.
_FOUND = 10**1.5
# 23 dB: no other block would give an offset that matters more.
_CLEAR = 10**2.3
_SEARCH_CELLS = 2**21
_SQUARED_LINES = 2


@dataclass(frozen=True)
class Carrier:
    cycles_per_sample: float = 0.0
    prominence: float = 0.0
    block: int = 0
    """Which of the blocks showed it best."""
    at_edge: bool = False
    """Whether only the search found it, and at its very end."""

    @property
    def found(self) -> bool:
        return self.prominence >= _FOUND

    @property
    def clear(self) -> bool:
        return self.prominence >= _CLEAR


def search_reach_cycles(correlator: Correlator) -> int:
    """How many cycles in a period, either way, are tried one by one for a weak signal."""
    return min(max(_SEARCH_CELLS // (4 * correlator.size), 2), correlator.chips // 2)


def find_carrier(blocks: Sequence[Complex], correlator: Correlator) -> Carrier:
    """The offset that gives the best correlation in any of `blocks`, each a period long and free of DC."""
    best = Carrier()
    for number, block in enumerate(blocks):
        for lag in _likely_lags(block, correlator):
            best = _better(best, replace(_offset_at(lag, block, correlator), block=number))
            if best.clear:
                return best
    if not best.found:
        number = int(np.argmax([power_of(block).sum() for block in blocks]))
        block, cycles = blocks[number], _search(blocks[number], correlator)
        searched = _offset_at(_strongest_lag(block, cycles / block.size, correlator), block, correlator)
        at_edge = abs(cycles) >= search_reach_cycles(correlator) - 0.5
        best = _better(best, replace(searched, block=number, at_edge=at_edge))
    return best


def derotate(block: Complex, cycles_per_sample: float, start: int = 0) -> Complex:
    return block if cycles_per_sample == 0 else block * tone(-cycles_per_sample, start, block.size)


def _better(first: Carrier, second: Carrier) -> Carrier:
    return second if second.prominence > first.prominence else first


def _likely_lags(block: Complex, correlator: Correlator) -> Iterator[float]:
    yield _strongest_lag(block, 0.0, correlator)
    # Squaring a two-phase signal leaves a line at twice its offset.
    lines = power_of(fft.fft(block**2))
    for line in np.argsort(lines)[: -_SQUARED_LINES - 1 : -1]:
        yield _strongest_lag(block, float(fft.fftfreq(block.size)[line]) / 2, correlator)
    # For any code, the product of a chip and the conjugate of the last does not depend on the offset.
    chip = max(round(correlator.samples_per_chip), 1)
    seen, sent = (fft.fft(x * np.roll(x, chip).conj())[1:] for x in (block, correlator.waveform))
    power = power_of(fft.ifft(np.append(0, seen * sent.conj())))
    yield peak_position(power, int(power.argmax()))


def _search(block: Complex, correlator: Correlator) -> float:
    """The best offset in cycles a period, by halves. A whole cycle only moves the spectrum one bin."""
    reach = search_reach_cycles(correlator)
    peaks = {}
    for half in (0.0, 0.5):
        spectrum = fft.fft(derotate(block, half / block.size))
        for cycles in range(-reach, reach + 1):
            peaks[cycles + half] = power_of(correlator.correlate(np.roll(spectrum, -cycles))).max()
    return max(peaks, key=lambda cycles: peaks[cycles])


def _strongest_lag(block: Complex, cycles_per_sample: float, correlator: Correlator) -> float:
    power = power_of(correlator.impulse_response(fft.fft(derotate(block, cycles_per_sample))))
    return peak_position(power, int(power.argmax()))


def _offset_at(lag: float, block: Complex, correlator: Correlator) -> Carrier:
    """With the code taken off at a path's lag, what is left is a tone at the offset."""
    despread = block * correlator.replica(lag).conj()
    line = np.abs(fft.fft(despread, fft.next_fast_len(4 * block.size)))
    offset = (peak_position(line, int(line.argmax())) / line.size + 0.5) % 1 - 0.5
    return Carrier(
        offset, prominence(power_of(correlator.impulse_response(fft.fft(derotate(block, offset)))))
    )

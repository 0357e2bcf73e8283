"""What a profile hides and a capture's first periods show: paths too fast for the code, and interference."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d

from sounder.wideband.digital.correlator import Correlator
from sounder.wideband.digital.periods import Period
from sounder.wideband.measuring.noise import measure_noise
from sounder.wideband.response import power_of

_EXAMINED_SAMPLES = 2**14
_WIDEST_DOPPLER_HZ = 1000.0  # between a path ahead and one behind, at 25 m/s and 6 GHz
_CYCLES = (2, 32)  # the fewest and the most that are searched, either way
_SEARCHED_CELLS = 2**21
# A path that turns 0.2 cycle in a period loses 0.6 dB, and shows this share of the rest one cycle away.
_NOTABLE_SHARE = 1 / 16
_OVER_NOISE = 2.0
_TONE_SHARE = 0.02  # of all the power
_OVER_OWN_LINES = 30.0


def fast_path_power(periods: Sequence[Period], correlator: Correlator, period_s: float) -> float:
    """The strongest path that turns too far in one period to correlate in full, over the peak; or 0.

    What it loses shows at its own lag when the spectrum is moved by whole cycles.
    """
    periods = periods[: max(_EXAMINED_SAMPLES // correlator.size, 1)]
    spectra, per_chip = np.array([period.spectrum for period in periods]), correlator.samples_per_chip
    still = np.mean([power_of(period.response) for period in periods], axis=0)
    nearby = maximum_filter1d(still, 2 * math.ceil(per_chip) + 1, mode="wrap")
    strongest = 0.0
    reach = int(np.clip(min(_WIDEST_DOPPLER_HZ * period_s, _SEARCHED_CELLS / (2 * spectra.size)), *_CYCLES))
    for cycles in (*range(-reach, 0), *range(1, reach + 1)):
        moved = power_of(correlator.correlate(np.roll(spectra, cycles, axis=1))).mean(axis=0)
        ceiling = measure_noise(moved, per_chip, len(periods), real=False).ceiling
        fast = moved > np.maximum(_OVER_NOISE * ceiling, _NOTABLE_SHARE * nearby)
        if not fast.any():
            continue
        # Some codes, such as chirps, make such peaks from a path that holds still.
        own = power_of(correlator.correlate(np.roll(correlator.spectrum, cycles))).max()
        fast &= moved > _OVER_NOISE * own * still.max()
        if own < _NOTABLE_SHARE:
            strongest = max(strongest, float((moved + still)[fast].max(initial=0)))
    return strongest / float(still.max())


def has_tone(periods: Sequence[Period], correlator: Correlator) -> bool:
    """Whether one spectral line holds far more of the power than any of the signal's own."""
    seen, own = power_of(periods[0].spectrum), power_of(correlator.spectrum)
    return bool(seen.max() / seen.sum() > _TONE_SHARE + _OVER_OWN_LINES * own.max() / own.sum())


def changes_sign(periods: Sequence[Period]) -> bool:
    """Of real samples: at baseband a path keeps its sign, and on a carrier it does not."""
    return any(np.vdot(before.response, after.response).real < 0 for before, after in pairwise(periods))

"""The Doppler spectrum: how the paths' gains turn from one period to the next."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import maximum_filter1d
from scipy.special import gammainccinv

from sounder.units import format_si
from sounder.wideband.digital.averaging import Batch
from sounder.wideband.response import Complex, Real, power_of

FEWEST_PERIODS = 8
_LONGEST_PERIODS = 2**14
_SEGMENT_VALUES = 2**20
_HANN_VARIANCE_BINS = 1 / 3
_RESOLVED_BINS = 0.3
_FALSE_ALARMS = 1e-3
_FAINTEST = 1e-12
_OUTER_BAND = 0.4  # of the period rate, either side
_ALIASED_SHARE = 0.02
_LEAST_COVERED = 0.9
_STRONGEST_IMAGE = 0.02
_LEAST_OWN = 0.9


@dataclass(frozen=True)
class Doppler:
    frequency_hz: Real
    power_db: Real
    resolution_hz: float
    spread_hz: float | None
    """None if it is too small to tell from the resolution."""
    warnings: tuple[str, ...]


class DopplerSpectrum:
    """Welch's method over the longest unbroken runs, at each watched lag."""

    def __init__(self) -> None:
        self._run: list[Complex] = []
        self._run_periods = 0
        self._run_lags = self._lags = np.empty(0, np.intp)
        self._power: Real = np.empty((0, 0))
        self._segments = 0

    def add(self, batch: Batch) -> None:
        if not batch.follows or batch.lags is not self._run_lags:
            self._end_run()
            self._run_lags = batch.lags
        self._run.append(batch.watched)
        self._run_periods += batch.count
        length = min(_LONGEST_PERIODS, 2 ** int(math.log2(_SEGMENT_VALUES / batch.lags.size)))
        while self._run_periods >= length:
            run = np.concatenate(self._run)
            self._add_segment(run[:length])
            self._run, self._run_periods = [run[length:]], len(run) - length

    def _end_run(self) -> None:
        if self._run_periods >= max(FEWEST_PERIODS, len(self._power)):
            self._add_segment(np.concatenate(self._run))
        self._run, self._run_periods = [], 0

    def _add_segment(self, gains: Complex) -> None:
        window = np.sin(np.pi * (np.arange(len(gains)) + 0.5) / len(gains)) ** 2
        power = power_of(fft.fft(gains * window[:, None], axis=0)) / np.sum(window**2)
        if len(power) > len(self._power):
            self._power, self._segments, self._lags = power, 1, self._run_lags
        elif len(power) == len(self._power) and self._lags is self._run_lags:
            self._power += power
            self._segments += 1

    def result(
        self, counted_power: Real, noise_floor: float, period_s: float, carrier_offset_hz: float | None
    ) -> Doppler | None:
        """Of the lags where `counted_power` is not 0. `noise_floor` is that of one period."""
        self._end_run()
        chosen: NDArray[np.bool_] = counted_power[self._lags] > 0
        if not self._segments or not chosen.any():
            return None
        power = fft.fftshift(self._power[:, chosen].mean(axis=1)) / self._segments
        size, warnings = power.size, []
        cycles = fft.fftshift(fft.fftfreq(size))
        ceiling = noise_floor * gammainccinv(self._segments, _FALSE_ALARMS / size) / self._segments
        signal = np.where(power > ceiling, power - noise_floor, 0)
        if not signal.any():
            return None
        centre = np.angle(signal @ np.exp(2j * np.pi * cycles)) / (2 * np.pi)
        offsets = (cycles - centre + 0.5) % 1 - 0.5
        resolution_hz, spread_bins = 1 / (size * period_s), _spread_bins(offsets, signal)
        spread_hz = spread_bins * resolution_hz if spread_bins > _RESOLVED_BINS else None
        if signal[np.abs(offsets) > _OUTER_BAND].sum() > _ALIASED_SHARE * signal.sum():
            spread_hz = None
            warnings.append(
                "the channel or the carrier's phase changes too fast for the code's period, so there is no "
                "Doppler spread; use a shorter code"
            )
        if spread_hz and counted_power[self._lags].sum() < _LEAST_COVERED * counted_power.sum():
            warnings.append("the Doppler spread is of the paths that were strongest at first, not of all")
        if spread_hz and carrier_offset_hz is not None:
            own_bins = _spread_bins(offsets, _without_image(signal, carrier_offset_hz * period_s))
            if own_bins < _LEAST_OWN * spread_bins:
                own = format_si(own_bins * resolution_hz, "Hz", 2) if own_bins > _RESOLVED_BINS else "none"
                warnings.append(
                    "the Doppler spread rests on weak lines where IQ imbalance would mirror the strong ones, "
                    f"and there is {own} without them; to tell, move the receiver's frequency a little"
                )
        power_db = 10 * np.log10(np.maximum(power / power.max(), _FAINTEST))
        return Doppler(cycles / period_s, power_db, resolution_hz, spread_hz, tuple(warnings))


def _spread_bins(cycles: Real, power: Real) -> float:
    """RMS, without the window's own width."""
    variance_bins = power.size**2 * float(np.cov(cycles, aweights=power, ddof=0))
    return math.sqrt(max(variance_bins - _HANN_VARIANCE_BINS, 0))


def _without_image(power: Real, carrier_cycles: float) -> Real:
    """Unequal I and Q mirror the spectrum about the receiver's own frequency, here at `-carrier_cycles`."""
    size = power.size
    mirrored = power[(2 * (size // 2) - round(2 * carrier_cycles * size) - np.arange(size)) % size]
    return np.where(power > _STRONGEST_IMAGE * maximum_filter1d(mirrored, 3, mode="wrap"), power, 0)

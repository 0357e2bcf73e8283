"""What a swept analyzer displays: resolution filter, noise and detector."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import erf

from sim.world.air import Emission, World
from sounder.geo import Floats

Detector = Literal["sample", "peak", "pit", "power", "voltage", "log"]
"""The last three are averages over a point's dwell time, named by the scale that is averaged."""

NOISE_BANDWIDTH_PER_RBW = math.sqrt(math.pi / math.log(16))  # a Gaussian filter: 1.064
_MOST_LOOKS = 32
_LOOKS_PER_WAVELENGTH = 4
# Over less than this, a point's average makes the deepest 1 % of fades under 0.5 dB shallower.
_STILL_WAVELENGTHS = 0.025
_NEGLIGIBLE = 1e-25


@dataclass(frozen=True)
class Sweep:
    """The first point is centred on the start, and the last on the end, in both time and frequency."""

    center_hz: float
    span_hz: float
    rbw_hz: float
    vbw_hz: float
    duration_s: float
    points: int
    detector: Detector
    noise_figure_db: float

    @property
    def times_s(self) -> Floats:
        return np.linspace(0, self.duration_s, self.points)

    @property
    def frequencies_hz(self) -> Floats:
        return self.center_hz + np.linspace(-0.5, 0.5, self.points) * self.span_hz

    @property
    def dwell_s(self) -> float:
        return self.duration_s / max(self.points - 1, 1)

    @property
    def noise_bandwidth_hz(self) -> float:
        return NOISE_BANDWIDTH_PER_RBW * self.rbw_hz


def sweep_dbm(world: World, sweep: Sweep, start_s: float, rng: np.random.Generator) -> Floats:
    noise_mw = world.noise_mw_hz(sweep.noise_figure_db) * sweep.noise_bandwidth_hz
    snr = _signal_mw(world, sweep, start_s) / noise_mw
    return 10 * np.log10(noise_mw * _detect(snr, sweep, rng))


def _signal_mw(world: World, sweep: Sweep, start_s: float) -> Floats:
    """One row for each point, and one column for each look at the channel while it dwells there."""
    emission = world.heard(sweep.center_hz)
    if emission is None:
        return np.zeros((sweep.points, 1))
    wavelengths = 0.0 if sweep.detector == "sample" else world.doppler_hz(emission) * sweep.dwell_s
    within_s = _looks(wavelengths) * sweep.dwell_s
    looks = within_s.size
    time_s = start_s + sweep.times_s[:, None] + within_s
    error_hz = emission.frequency_hz * world.oscillator.error_at(start_s + sweep.times_s)
    tuned_hz = sweep.frequencies_hz - emission.frequency_hz - error_hz
    if emission.lines.size == 1:
        passed, heard_hz = _carrier_share(tuned_hz, sweep), np.zeros(sweep.points)
    else:
        passed, heard_hz = _band_share(tuned_hz, sweep, emission), tuned_hz
    # Most of a spectrum lies outside the signal, where the channel need not be worked out.
    signal_mw, within = np.zeros(time_s.shape), passed > _NEGLIGIBLE
    if within.any():
        paths = world.arrivals(emission, time_s[within].ravel())
        response = paths.response(np.repeat(heard_hz[within], looks)).reshape(-1, looks)
        signal_mw[within] = passed[within, None] * np.abs(response) ** 2
    return signal_mw


def _looks(wavelengths: float) -> Floats:
    """When to look at the channel, in shares of a dwell from its middle. It covers so many `wavelengths`."""
    if wavelengths < _STILL_WAVELENGTHS:
        return np.zeros(1)
    count = min(max(math.ceil(wavelengths * _LOOKS_PER_WAVELENGTH), 2), _MOST_LOOKS)
    # With the variance of the whole dwell, 1/12, which is what fills in a deep fade.
    return (np.arange(count) - (count - 1) / 2) / math.sqrt(count**2 - 1)


def _carrier_share(tuned_hz: Floats, sweep: Sweep) -> Floats:
    """The filter's gain for a carrier, as the detector sees it while the filter crosses one point."""
    scale = math.sqrt(math.log(16)) / sweep.rbw_hz
    off, half = np.abs(tuned_hz) * scale, sweep.span_hz / max(sweep.points - 1, 1) / 2 * scale
    if sweep.detector == "power" and half:
        return np.asarray(np.maximum(erf(off + half) - erf(off - half), 0) * math.sqrt(math.pi) / (4 * half))
    reach = {"peak": -half, "pit": half}.get(sweep.detector, 0.0)
    return np.asarray(np.exp(-(np.maximum(off + reach, 0) ** 2)))


def _band_share(tuned_hz: Floats, sweep: Sweep, emission: Emission) -> Floats:
    """The share of a modulated signal's power that lies within the noise bandwidth."""
    below = np.append(0.0, np.cumsum(np.abs(emission.lines) ** 2))
    half_hz = sweep.noise_bandwidth_hz / 2
    low, high = np.searchsorted(emission.offsets_hz, [tuned_hz - half_hz, tuned_hz + half_hz])
    return np.asarray(below[high] - below[low])


def _detect(snr: Floats, sweep: Sweep, rng: np.random.Generator) -> Floats:
    """Each point's reading, in units of the mean noise power."""
    independent = max(sweep.noise_bandwidth_hz * sweep.dwell_s, 1.0)
    if sweep.detector == "power":
        degrees = 2 * independent
        return np.asarray(rng.noncentral_chisquare(degrees, degrees * snr.mean(axis=1)) / degrees)
    if sweep.detector == "sample":
        independent = max(sweep.rbw_hz / sweep.vbw_hz, 1.0)  # the video filter averages the log
    looks = snr.shape[1]
    repeats = max(round(min(independent, _MOST_LOOKS) / looks), 1)
    power = rng.noncentral_chisquare(2, 2 * np.repeat(snr, repeats, axis=1)) / 2
    match sweep.detector:
        case "peak":
            return np.asarray(power.max(axis=1))
        case "pit":
            return np.asarray(power.min(axis=1))
        case "voltage":
            return np.asarray(np.sqrt(power).mean(axis=1) ** 2)
    return np.asarray(np.exp(np.log(power).mean(axis=1)))

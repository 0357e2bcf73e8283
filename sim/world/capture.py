"""What an IQ receiver digitises: the emission through the channel, its own filter, and noise."""

import math
from dataclasses import dataclass

import numpy as np

from sim.world.air import Emission, World
from sim.world.channel import Complexes
from sounder.geo import Floats

USABLE_SHARE_OF_RATE = 0.8
_LOOKS_PER_FADE = 32


@dataclass(frozen=True)
class Capture:
    center_hz: float
    rate_hz: float
    samples: int
    noise_figure_db: float


def capture_iq(world: World, capture: Capture, start_s: float, rng: np.random.Generator) -> Complexes:
    """Samples in √mW. The noise is white over the whole sample rate."""
    noise_mw = world.noise_mw_hz(capture.noise_figure_db) * capture.rate_hz
    noise = rng.normal(0, math.sqrt(noise_mw / 2), 2 * capture.samples).view(np.complex128)
    emission = world.heard(capture.center_hz)
    return noise if emission is None else noise + _signal(world, emission, capture, start_s)


def _signal(world: World, emission: Emission, capture: Capture, start_s: float) -> Complexes:
    total = np.zeros(capture.samples, dtype=np.complex128)
    nominal_hz = emission.offsets_hz + (emission.frequency_hz - capture.center_hz)
    sent_hz = emission.frequency_hz + emission.offsets_hz
    baseband_hz = nominal_hz + sent_hz * world.oscillator.error_at(start_s)
    start_cycles = nominal_hz * start_s + sent_hz * world.oscillator.lead_s(start_s)
    kept = np.abs(baseband_hz) < capture.rate_hz / 2
    if not kept.any():
        return total
    baseband_hz, offsets_hz = baseband_hz[kept], emission.offsets_hz[kept]
    lines = emission.lines[kept] * _anti_alias(baseband_hz / capture.rate_hz)
    lines = lines * np.exp(2j * np.pi * (start_cycles[kept] % 1))

    time_s = np.arange(capture.samples) / capture.rate_hz
    looks = math.ceil(world.doppler_hz(emission) * time_s[-1] * _LOOKS_PER_FADE) + 2
    look_s = np.linspace(0, time_s[-1], looks)
    paths = world.arrivals(emission, start_s + look_s)
    for gain, delay_s in zip(paths.gain.T, paths.delay_s[looks // 2], strict=True):
        delayed = lines * np.exp(-2j * np.pi * offsets_hz * delay_s)
        total += np.interp(time_s, look_s, gain) * _synthesise(delayed, baseband_hz, capture)
    return np.asarray(total * np.exp(2j * np.pi * baseband_hz[0] * time_s))


def _anti_alias(cycles_per_sample: Floats) -> Floats:
    """Flat over the usable band, and falling to nothing at half the sample rate."""
    into_skirt = (2 * np.abs(cycles_per_sample) - USABLE_SHARE_OF_RATE) / (1 - USABLE_SHARE_OF_RATE)
    return np.asarray(np.cos(np.pi / 2 * np.clip(into_skirt, 0, 1)) ** 2)


def _synthesise(lines: Complexes, baseband_hz: Floats, capture: Capture) -> Complexes:
    """The lines' sum at each sample, with the first line at 0 Hz."""
    if lines.size == 1:
        return np.full(capture.samples, lines[0])
    period = capture.rate_hz * (lines.size - 1) / float(baseband_hz[-1] - baseband_hz[0])
    if abs(period - round(period)) < 1e-7 and period <= capture.samples + lines.size:
        return np.resize(np.fft.ifft(lines, round(period), norm="forward"), capture.samples)
    # The two clocks are unrelated. Imported here because scipy.signal takes a second to load.
    from scipy.signal import zoom_fft

    return np.asarray(zoom_fft(lines.conj(), capture.samples / period, capture.samples, fs=1)).conj()

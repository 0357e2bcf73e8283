"""Taking out the sounder's own response, as a capture through a cable shows it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import fft

from sounder.errors import InputError
from sounder.formats.captures.capture import Samples
from sounder.wideband.digital.correlator import unit_power
from sounder.wideband.digital.profiles import Averaging, Correlation, NotFoundError
from sounder.wideband.digital.sounding import Sounding
from sounder.wideband.measuring.false_paths import find_false_paths
from sounder.wideband.measuring.measure import LEAST_DYNAMIC_RANGE_DB
from sounder.wideband.measuring.noise import measure_noise
from sounder.wideband.response import Complex, Response, power_of, to_db

UNSTATED_START = "first_path_delay_s holds only if every capture starts at the same place in the code"

_REACH_CHIPS = 256
_SKIRT_CHIPS = 3
# Where the sounder passes less than this share of its mean power, dividing by it would only raise the noise.
_LEAST_GAIN = 0.01
_LEAST_SPECTRUM = 1e-3
_IN_STEP_CHIPS = 0.5
_STEADY_DB = 1.0
_STRONGEST_ECHO = 0.1


def calibrated(sounding: Sounding, captures: Sequence[Samples]) -> Sounding:
    """`sounding`, with a filter that makes the `captures` one clean path with no delay and no loss."""
    systems, ranges, lags, warnings = [], [], [], list(sounding.warnings)
    for samples in captures:
        response, doubts = _through(samples, sounding)
        system, clear = _system(response)
        systems.append(system)
        ranges.append(clear)
        lags.append(int(response.power.argmax()))
        warnings += (f"in the calibration, {doubt}" for doubt in doubts if doubt not in sounding.warnings)
    correlator = sounding.correlator
    weights = power_of(correlator.spectrum) / power_of(correlator.spectrum).sum()
    powers = np.array([power_of(system) @ weights for system in systems])
    if (swing_db := 10 * math.log10(powers.max() / powers.min())) > _STEADY_DB:
        warnings.append(
            f"the calibration's captures differ by {swing_db:.1f} dB, and path loss is as uncertain"
        )
    best = int(np.argmax(ranges))
    system = systems[best] / math.sqrt(powers[best])
    inverse = system.conj() / (power_of(system) + _LEAST_GAIN)
    received = unit_power(fft.ifft(correlator.spectrum * system))
    apart = (np.array(lags) - lags[best] + correlator.size / 2) % correlator.size - correlator.size / 2
    return replace(
        sounding,
        correlator=replace(correlator, waveform=received, mismatched=correlator.filter * inverse),
        gain_db=-10 * math.log10(powers.mean()),
        absolute=bool(np.abs(apart).max() <= max(_IN_STEP_CHIPS * correlator.samples_per_chip, 1)),
        spur_db=10 * math.log10(ranges[best]),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _through(samples: Samples, sounding: Sounding) -> tuple[Response, list[str]]:
    try:
        correlation = Correlation(samples, sounding, Averaging())
        ((response, _),) = list(correlation.responses())
    except NotFoundError as error:
        raise InputError(str(error)) from None
    doubts = [*correlation.health.warnings]
    power, skirt = response.power, math.ceil(_SKIRT_CHIPS * response.pulse.samples_per_chip)
    echo = float(np.roll(power, -power.argmax())[skirt:-skirt].max() / power.max())
    if echo > _STRONGEST_ECHO:
        doubts.append(
            f"an echo is only {-to_db(echo):.0f} dB down, which no cable gives, and dividing it out makes "
            "false paths; check that this is the calibration"
        )
    return response, doubts


def _system(response: Response) -> tuple[Complex, float]:
    """The sounder's gain at each harmonic, and how far its peak stands above what is not known of it."""
    power, per_chip, size = response.power, response.pulse.samples_per_chip, response.power.size
    noise = measure_noise(power, per_chip, response.looks or 1, real=response.real)
    if response.snapshots is None or power.max() < 10 ** (LEAST_DYNAMIC_RANGE_DB / 10) * noise.floor:
        raise InputError("its peak is lost in the noise; calibrate through less attenuation")
    top, skirt = int(power.argmax()), math.ceil(_SKIRT_CHIPS * per_chip)
    mean = response.snapshots @ np.exp(-1j * np.angle(response.snapshots[top])) / response.snapshots.shape[1]
    mean *= math.sqrt(power[top] / power_of(mean[top]))
    reach = min(math.ceil(_REACH_CHIPS * per_chip), size // 8)
    offsets = np.arange(-reach, reach + 1)
    # Distortion is no part of a linear response.
    _, spoilt = find_false_paths(power, noise.ceiling, response.distortion_lags_chips, per_chip)
    heard = (power >= min(noise.ceiling, power[top])) & ~spoilt
    near = offsets[heard[(top + offsets) % size]]
    gate = np.unique(np.add.outer(near, np.arange(-skirt, skirt + 1)))
    seen, ideal = np.zeros((2, size), complex)
    seen[(top + gate) % size], ideal[gate % size] = (
        mean[(top + gate) % size],
        response.pulse.shape[gate % size],
    )
    seen, ideal = fft.fft(seen), fft.fft(ideal)
    least = _LEAST_SPECTRUM**2 * power_of(ideal).max()
    return seen * ideal.conj() / (power_of(ideal) + least), float(power[top] / noise.ceiling)

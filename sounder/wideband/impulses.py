"""From an impulse response, measured or modelled elsewhere, to its power-delay profile."""

import numpy as np

from sounder.errors import InputError
from sounder.formats.captures.capture import Samples
from sounder.wideband.checks import check_rates
from sounder.wideband.measuring.measure import Limits, measure
from sounder.wideband.response import Pulse, Response, power_of
from sounder.wideband.results import DelayProfile, warned

_LONGEST_RESPONSE = 2**24
_ENDS = 16  # signal in both the first and the last such part has wrapped round


def impulse_profile(samples: Samples, sample_rate_hz: float, limits: Limits) -> DelayProfile:
    """The profile of an impulse response, given as real or complex amplitudes."""
    check_rates(sample=sample_rate_hz)
    if len(samples) > _LONGEST_RESPONSE:
        raise InputError(f"{len(samples):,} samples are too many for an impulse response; give only one")
    taps = np.asarray(samples[:], dtype=np.complex128)
    if not np.isfinite(taps).all():
        raise InputError(f"sample {np.isfinite(taps).argmin() + 1} of the impulse response is not a number")
    real = not taps.imag.any()
    if real and np.median(taps.real) < -0.5 * np.abs(taps).max():
        raise InputError("the impulse response seems to be in dB; give amplitudes, real or complex")
    if np.mean(taps == 0) > 0.25:  # a model's taps have no noise, and may fill the array
        taps = np.pad(taps, (0, 3 * taps.size))
    power, end = power_of(taps), max(taps.size // _ENDS, 1)
    cut = power.max() * 10 ** (-limits.threshold_db / 10)
    wraps = min(power[:end].max(), power[-end:].max()) >= cut
    response = Response(
        power=power,
        earliest_lag=None if wraps else 0,
        lag_s=1 / sample_rate_hz,
        pulse=Pulse(np.eye(1, taps.size)[0], 1.0),
        snapshots=taps[:, None],
        real=real and bool((taps.real < 0).any()),
    )
    profile = measure(response, limits)
    doubts = ["the pulse of whatever measured this response is not known, so `paths` may include it"]
    if wraps:
        doubts.append("there is signal at both ends, so the response is taken to wrap round")
    if real and not response.real:
        doubts.append("the values are taken as amplitudes; if they are powers, give their square roots")
    return warned(profile, *doubts) if profile.valid else profile

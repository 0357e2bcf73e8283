"""From one capture's samples to its power-delay profiles."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from sounder.errors import InputError
from sounder.formats.captures import Samples
from sounder.units import format_si
from sounder.wideband.acquisition import acquire
from sounder.wideband.averaging import average_periods
from sounder.wideband.carrier import search_reach_cycles
from sounder.wideband.codes import choose_taps, m_sequence
from sounder.wideband.correlator import Correlator
from sounder.wideband.distortion import distortion_lags_chips
from sounder.wideband.health import inspect_samples
from sounder.wideband.measure import DEFAULT_THRESHOLD_DB, Limits, measure
from sounder.wideband.periods import Lock, whole_periods
from sounder.wideband.response import Pulse, Response
from sounder.wideband.results import DelayProfile
from sounder.wideband.waveform import pn_waveform

_CHECK = "check that the transmitter was on, and the taps, chip rate and sample rate"


@dataclass(frozen=True)
class Sounding:
    correlator: Correlator
    period_s: float
    sample_rate_hz: float
    distortion_lags_chips: tuple[float, ...]


def delay_profile(
    samples: ArrayLike,
    *,
    chip_rate_hz: float,
    sample_rate_hz: float,
    pn_order: int | None = None,
    pn_taps: Sequence[int] | str | None = None,
    pulse: str = "rect",
    threshold_db: float = DEFAULT_THRESHOLD_DB,
    max_delay_s: float | None = None,
) -> DelayProfile:
    """The profile of one capture, complex or real, averaged over all its whole code periods."""
    array = np.asarray(samples)
    if array.ndim != 1 or array.dtype.kind not in "iufc":
        raise InputError(f"the samples are {array.dtype} of shape {array.shape}; give one row of numbers")
    taps = choose_taps(pn_order, pn_taps)
    if taps is None:
        raise InputError("the code is not known; give pn_order or pn_taps")
    sounding = pn_sounding(taps, chip_rate_hz, sample_rate_hz, pulse)
    return capture_profiles(array, sounding, Limits(threshold_db, max_delay_s), None)[0]


@lru_cache(maxsize=2)
def pn_sounding(taps: tuple[int, ...], chip_rate_hz: float, sample_rate_hz: float, pulse: str) -> Sounding:
    for name, rate_hz in (("chip", chip_rate_hz), ("sample", sample_rate_hz)):
        if not 0 < rate_hz < math.inf:
            raise InputError(f"the {name} rate is {rate_hz:g} Hz; it must be above zero")
    chips = m_sequence(taps)
    correlator = Correlator(pn_waveform(taps, sample_rate_hz / chip_rate_hz, pulse=pulse), chips.size)
    return Sounding(correlator, chips.size / chip_rate_hz, sample_rate_hz, distortion_lags_chips(chips))


def capture_profiles(
    samples: Samples, sounding: Sounding, limits: Limits, average: int | None
) -> list[DelayProfile]:
    """One profile for each `average` periods, or one for them all. Never none: a failure is a profile too."""
    correlator = sounding.correlator
    period_samples = sounding.period_s * sounding.sample_rate_hz
    failure = DelayProfile(valid=False, threshold_db=limits.threshold_db)
    if len(samples) < correlator.size:
        reason = (
            f"the capture has {len(samples)} samples and one code period takes {correlator.size}; "
            "capture for longer, or check the code and rates"
        )
        return [replace(failure, reason=reason)]
    health = inspect_samples(samples)
    lock = acquire(samples, correlator, period_samples, real=health.real)
    if lock is None:
        reach = format_si(search_reach_cycles(correlator) / sounding.period_s, "Hz", 3)
        reason = f"the code was not found at any carrier offset within {reach}; {_CHECK}"
        return [replace(failure, reason=reason, warnings=health.warnings)]

    periods = whole_periods(samples, correlator, lock)
    profiles = []
    while (mean := average_periods(islice(periods, average))) is not None:
        shape = Pulse(correlator.impulse_response(correlator._spectrum).real, correlator.samples_per_chip)
        profiles.append(
            measure(
                Response(
                    power=mean.power,
                    lag_s=sounding.period_s / correlator.size,
                    pulse=shape,
                    snapshots=mean.snapshots,
                    periods=mean.periods,
                    real=health.real,
                    start_s=mean.start / sounding.sample_rate_hz,
                    distortion_lags_chips=sounding.distortion_lags_chips,
                ),
                limits,
            )
        )
    if not profiles:
        reason = f"no whole, unbroken period of the code was found; {_CHECK}"
        return [replace(failure, reason=reason, warnings=health.warnings)]
    used = sum(profile.periods for profile in profiles)
    warnings = (*health.warnings, *_timing_warnings(len(samples), used, lock, period_samples))
    offset_hz = None if health.real else lock.cycles_per_sample * sounding.sample_rate_hz
    return [
        replace(p, carrier_offset_hz=offset_hz if p.valid else None, warnings=(*warnings, *p.warnings))
        for p in profiles
    ]


def _timing_warnings(count: int, used: int, lock: Lock, period_samples: float) -> Iterator[str]:
    room = int(count / lock.period_samples)
    if used < room:
        yield (
            f"{used} of the {room} periods that would fit were whole and are used; "
            "the rest had gaps, lost samples or too little signal"
        )
    if lock.period_samples != period_samples:
        yield (
            f"the code period is {(lock.period_samples / period_samples - 1) * 1e6:+.1f} ppm from what the "
            "rates give, which is corrected; lock the clocks, or check the rates"
        )

"""From one capture's samples to its power-delay profiles."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sounder.errors import InputError
from sounder.formats.captures.capture import Samples
from sounder.units import format_si
from sounder.wideband.digital.acquisition import HARMLESS_SLIP_CHIPS, Acquired, acquire
from sounder.wideband.digital.averaging import Averager
from sounder.wideband.digital.carrier import search_reach_cycles
from sounder.wideband.digital.disturbances import changes_sign, fast_path_power, has_tone
from sounder.wideband.digital.doppler import DopplerSpectrum
from sounder.wideband.digital.octaves import true_period
from sounder.wideband.digital.sidelobes import quietest_correlator, sidelobe_db
from sounder.wideband.digital.sounding import Sounding
from sounder.wideband.digital.stream import Stream
from sounder.wideband.measuring.health import Health, inspect_samples
from sounder.wideband.measuring.measure import Limits, measure
from sounder.wideband.measuring.noise import widen
from sounder.wideband.response import Response, from_db, to_db
from sounder.wideband.results import DelayProfile, warned

_CHECK = "check that the transmitter was on, and the taps or reference, and the rates"
_TOO_FAST = (
    "a path changes too fast for the code's period, so it reads low or is missing, the spread with it, and "
    "there is no Doppler spread; use a shorter code"
)
_INTERFERED = "a narrow-band interferer would pass for motion, so there is no Doppler spread; filter it out"
_REAL = (
    "the samples are real, and are taken as baseband, as from a cable; for a radio channel give I and Q, "
    "since I alone or an IF gives wrong powers"
)
_SKIRT_CHIPS = 1.5  # so that the threshold takes no more of a weak path than of a strong one
_CLOCKED_PERIODS = 16
_INSPECTED_SAMPLES = 2**24  # of a capture in which nothing was found


@dataclass(frozen=True)
class Averaging:
    periods: int | None = None
    """For each profile. None is all."""
    coherent: bool = True

    def __post_init__(self) -> None:
        if self.periods is not None and self.periods < 1:
            raise InputError(f"--average is {self.periods}; give a number of code periods, 1 or more")


class NotFoundError(Exception):
    """The capture holds no whole period of the code."""


class Correlation:
    """A capture that is locked on to. Its responses can be taken once."""

    def __init__(self, samples: Samples, sounding: Sounding, averaging: Averaging) -> None:
        self._acquired = _acquire(samples, sounding)
        self.fast_power = fast_path_power(self._acquired.first, sounding.correlator, sounding.period_s)
        self.interfered = has_tone(self._acquired.first, sounding.correlator)
        sounding = replace(
            sounding, correlator=quietest_correlator(sounding.correlator, self._acquired.first)
        )
        self.sounding, self._averaging, self._count = sounding, averaging, len(samples)
        self._stream = Stream(samples, sounding.correlator, self._acquired, averaging.periods)

    def responses(self) -> Iterator[tuple[Response, DopplerSpectrum]]:
        size, each = self.sounding.correlator.size, self._averaging.periods
        longest_span = (each or self._count // size + 1) if self._averaging.coherent else 1
        batches = iter(self._stream)
        for first in batches:
            averager, doppler, batch = Averager(size, longest_span), DopplerSpectrum(), first
            while True:
                averager.add(batch)
                doppler.add(batch)
                if averager.periods == each or (following := next(batches, None)) is None:
                    break
                batch = following
            yield self._response(averager, first.start), doppler

    def _response(self, averager: Averager, start: float) -> Response:
        sounding, real = self.sounding, self._acquired.lock.real
        mean = averager.result(sounding.correlator.samples_per_chip, real=real)
        return Response(
            power=mean.power,
            lag_s=sounding.lag_s,
            pulse=sounding.correlator.pulse,
            snapshots=mean.snapshots,
            periods=mean.periods,
            looks=mean.groups,
            real=real,
            start_s=round(start) / sounding.sample_rate_hz,
            origin_s=0.0 if sounding.absolute else None,
            gain_db=sounding.gain_db,
            spur_db=min(filter(None, (sidelobe_db(sounding.correlator), sounding.spur_db)), default=None),
            unchecked=mean.unchecked,
            distortion_lags_chips=sounding.distortion_lags_chips,
        )

    @property
    def carrier_offset_hz(self) -> float | None:
        lock = self._acquired.lock
        return None if lock.real else lock.cycles_per_sample * self.sounding.sample_rate_hz

    @property
    def clock_error(self) -> float | None:
        """As a share of the period, if it stands out from the noise."""
        lock = self._stream.lock
        measured = self._acquired.drifts or self._stream.steady_periods >= _CLOCKED_PERIODS
        nominal = self.sounding.period_s * self.sounding.sample_rate_hz
        return (lock.period_samples + (lock.slip_samples or 0)) / nominal - 1 if measured else None

    @property
    def health(self) -> Health:
        return self._stream.health

    @property
    def warnings(self) -> Iterator[str]:
        yield from self.health.warnings
        yield from self.sounding.warnings
        used, room = self._stream.periods, int(self._count / self._stream.lock.period_samples)
        if used < room:
            yield (
                f"{used} of the {room} periods that would fit were whole and are used; "
                "the rest had gaps, lost samples or too little signal"
            )
        error = self.clock_error or 0
        if abs(error) * self.sounding.correlator.chips > HARMLESS_SLIP_CHIPS:
            yield (
                f"the code period is {error * 1e6:+.1f} ppm from what the rates give, which is corrected; "
                "lock the clocks, or check the rates"
            )
        if self._acquired.lock.real and changes_sign(self._acquired.first):
            yield (
                "the samples are real and the signal changes sign, as on a carrier, so each path shows times "
                "the cosine of its phase and false ones may appear; record I and Q"
            )
        elif self._acquired.lock.real:
            yield _REAL
        if self._acquired.at_edge:
            yield "the carrier offset lies at the edge of the search, and may lie beyond it; tune closer"


def capture_profiles(
    samples: Samples, sounding: Sounding, limits: Limits, averaging: Averaging
) -> list[DelayProfile]:
    """Never none: a failure is a profile too."""
    try:
        correlation = Correlation(samples, sounding, averaging)
        profiles = [
            _measure(response, doppler, limits, correlation) for response, doppler in correlation.responses()
        ]
        if not profiles:
            raise _no_period()
    except NotFoundError as error:
        health = inspect_samples(samples, most=_INSPECTED_SAMPLES)
        warnings = (*health.warnings, *sounding.warnings)
        return [
            DelayProfile(valid=False, threshold_db=limits.threshold_db, reason=str(error), warnings=warnings)
        ]
    warnings, clock_error = tuple(correlation.warnings), correlation.clock_error
    return [
        replace(
            profile,
            overloaded=correlation.health.clipped,
            carrier_offset_hz=correlation.carrier_offset_hz if profile.valid else None,
            clock_error_ppm=clock_error * 1e6 if profile.valid and clock_error is not None else None,
            warnings=(*warnings, *profile.warnings),
        )
        for profile in profiles
    ]


def _acquire(samples: Samples, sounding: Sounding) -> Acquired:
    correlator = sounding.correlator
    if len(samples) < correlator.size:
        raise NotFoundError(
            f"the capture has {len(samples)} samples and one code period takes {correlator.size}; "
            "capture for longer, or check the code and rates"
        )
    acquired = acquire(samples, correlator, sounding.period_s * sounding.sample_rate_hz)
    if (
        acquired is None
        and not np.imag(samples[: correlator.size]).any()
        and np.any(samples[: correlator.size])
    ):
        raise NotFoundError(f"the code was not found; {_CHECK}. Real samples must be at baseband")
    if acquired is None:
        reach = format_si(search_reach_cycles(correlator) / sounding.period_s, "Hz", 3)
        raise NotFoundError(f"the code was not found at any carrier offset within {reach}; {_CHECK}")
    if not acquired.first:
        raise _no_period()
    if length := true_period(samples, correlator, acquired):
        raise NotFoundError(
            f"the code's period is {length} what the rates give; check the chip rate, the sample rate and "
            "the sample format"
        )
    return acquired


def _no_period() -> NotFoundError:
    return NotFoundError(f"no whole, unbroken period of the code was found; {_CHECK}")


def _measure(
    response: Response, spectrum: DopplerSpectrum, limits: Limits, correlation: Correlation
) -> DelayProfile:
    gain = response.periods / (response.looks or response.periods)
    profile = replace(measure(response, limits), coherent_periods=round(gain))
    if not profile.valid or profile.noise_floor_db is None:
        return profile
    peak = float(response.power.max())
    cut, noise_floor = from_db(-profile.threshold_db), gain * peak * from_db(profile.noise_floor_db)
    if correlation.fast_power >= cut:
        return warned(profile, _TOO_FAST)
    if response.unchecked > cut * peak:
        profile = warned(
            profile,
            f"a path over {to_db(peak / response.unchecked):.0f} dB down is kept only if it holds still, "
            "since periods are added in phase; if the channel moves, give --no-coherent",
        )
    # The profile starts elsewhere on the circle than the response does, and they share their peak.
    counted = np.roll(profile.counted, int(response.power.argmax()) - int(profile.power_db.argmax()))
    counted = widen(counted, round(_SKIRT_CHIPS * response.pulse.samples_per_chip))
    period_s, offset_hz = response.power.size * response.lag_s, correlation.carrier_offset_hz
    doppler = spectrum.result(response.power * counted, noise_floor, period_s, offset_hz)
    if doppler is None:
        return profile
    if doppler.spread_hz and correlation.interfered:
        doppler = replace(doppler, spread_hz=None, warnings=(_INTERFERED,))
    return replace(
        profile,
        doppler_hz=doppler.frequency_hz,
        doppler_power_db=doppler.power_db,
        doppler_spread_hz=doppler.spread_hz,
        doppler_resolution_hz=doppler.resolution_hz,
        warnings=(*profile.warnings, *doppler.warnings),
    )

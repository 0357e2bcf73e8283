"""From the slow output of an analogue sliding correlator to power-delay profiles."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.formats.captures.capture import Samples
from sounder.units import format_si
from sounder.wideband.analogue.periods import NoProfileError, Periods, cut_periods, refuse_repeats
from sounder.wideband.analogue.pulse import estimate_lowpass, measured_pulse, peak_gain, sliding_pulse
from sounder.wideband.analogue.quadrature import quadrature_doubts
from sounder.wideband.analogue.rig import LowPass, SlidingRig
from sounder.wideband.analogue.volts import Volts, has_flat_peak, read_volts
from sounder.wideband.checks import check_rates
from sounder.wideband.measuring.health import inspect_samples
from sounder.wideband.measuring.measure import Limits, measure
from sounder.wideband.measuring.noise import measure_noise, widen
from sounder.wideband.response import Real, Response, power_of
from sounder.wideband.results import DelayProfile

_FEWEST_SAMPLES_PER_CHIP = 1.0
_ENOUGH_SAMPLES_PER_CHIP = 2.0
_KEPT_SAMPLES_PER_CHIP = 8
_FEWEST_CHIPS = 24
_FEWEST_STEPS = 16
_MOST_SNAPSHOTS = 32
_WEAKEST = 1e-3
_OVER_NOISE = 4.0
_STEADY = 0.05
_TAIL_CHIPS = 8
_EDGE_CHIPS = 3
_FULLEST_WINDOW = 0.5
_PEAKS = 0.05  # of the highest power
_OFF_CENTRE = 0.45  # of the filter's cutoff
_MIRRORED_SKEW = -1.0  # an exponential profile has +2


@dataclass(frozen=True)
class _Record:
    periods: Periods
    lowpass: LowPass
    envelope: bool
    step_power: float
    clipped: bool
    warnings: tuple[str, ...]


def sliding_profiles(
    samples: Samples,
    sample_rate_hz: float,
    rig: SlidingRig,
    limits: Limits,
    average: int | None = None,
    *,
    through: Response | None = None,
    coherent: bool = True,
) -> list[DelayProfile]:
    """One profile for each `average` periods, or one for them all. Never none: a failure is a profile too.

    `through` is the rig's own response, back to back. Its pulse is fitted, and its level is a loss of 0 dB.
    """
    try:
        record = _read(samples, sample_rate_hz, rig, calibrated=through is not None)
        count = len(record.periods.rows)
        spans = (slice(first, first + (average or count)) for first in range(0, count, average or count))
        responses = {span.start: _response(record, rig, span, coherent) for span in spans}
    except NoProfileError as error:
        failure = DelayProfile(valid=False, reason=str(error), threshold_db=limits.threshold_db)
        return [replace(failure, peak_level_db=error.peak_db)]
    profiles = []
    for first, response in responses.items():
        profile = measure(response if through is None else _calibrated(response, through), limits)
        doubts = () if record.periods.whole else tuple(_window_doubts(response, profile))
        warnings = (*record.warnings, *profile.warnings, *doubts)
        if profile.code_phase_s is not None:
            cut = record.periods.starts_s[first] % record.periods.period_s / record.periods.period_s
            phase = (profile.code_phase_s * rig.chip_rate_hz / rig.code_length + cut) % 1
            profile = replace(profile, code_phase_s=float(phase * rig.code_length / rig.chip_rate_hz))
        in_phase = response.periods // (response.looks or 1)
        profiles.append(
            replace(profile, coherent_periods=in_phase, overloaded=record.clipped, warnings=warnings)
        )
    return profiles


def sliding_response(
    samples: Samples, sample_rate_hz: float, rig: SlidingRig
) -> tuple[Response, tuple[str, ...]]:
    """All the periods of a record that must be good, such as a calibration; and its warnings."""
    try:
        record = _read(samples, sample_rate_hz, rig, calibrated=True)
        return _response(record, rig, slice(None), True), record.warnings
    except NoProfileError as error:
        raise InputError(str(error)) from None


def _read(samples: Samples, rate_hz: float, rig: SlidingRig, *, calibrated: bool) -> _Record:
    warnings = list(_check_sampling(len(samples), rate_hz, rig))
    health = inspect_samples(samples)
    warnings += health.warnings
    cut_off = not health.clipped and has_flat_peak(samples)
    if cut_off:
        warnings.append(
            "the highest peak is flat on top: the scope seems to have clipped it, which changes path powers; "
            "use a less sensitive range"
        )
    factor = max(int(rate_hz / rig.slip_rate_hz / _KEPT_SAMPLES_PER_CHIP), 1)
    volts = read_volts(samples, factor, real=health.real)
    warnings += _channel_doubts(volts)
    periods = cut_periods(volts.signal, rate_hz / factor, rig, volts.step_power)
    if not health.real:
        per_chip = rate_hz / factor / rig.slip_rate_hz
        warnings += quadrature_doubts(volts.signal, per_chip, len(samples) / rate_hz / periods.period_s)
    lowpass = rig.lowpass if rig.lowpass_hz or calibrated else _lowpass(periods, volts.envelope)
    warnings += (*_lowpass_doubts(lowpass, rig), *_offset_doubts(periods, rig), *periods.warnings)
    clipped = health.clipped or cut_off
    return _Record(periods, lowpass or rig.lowpass, volts.envelope, volts.step_power, clipped, (*warnings,))


def _check_sampling(count: int, rate_hz: float, rig: SlidingRig) -> Iterator[str]:
    """Raises for a record that is too coarse or too short, and warns of one that nearly is."""
    check_rates(sample=rate_hz)
    per_chip = rate_hz / rig.slip_rate_hz
    advice = f"sample at {format_si(rig.scope_rate_hz, 'S/s')} or more"
    if per_chip < _FEWEST_SAMPLES_PER_CHIP:
        raise NoProfileError(
            f"paths fall between the samples, at {per_chip:.2g} for a dilated chip; {advice}"
        )
    if count < _FEWEST_CHIPS * per_chip:
        raise NoProfileError(
            f"the record spans {count / per_chip:.3g} dilated chips, and {_FEWEST_CHIPS} are needed; "
            "record for longer, or check the slip rate"
        )
    if per_chip < _ENOUGH_SAMPLES_PER_CHIP:
        yield f"{per_chip:.2g} samples for a dilated chip distort the paths' powers; {advice}"


def _channel_doubts(volts: Volts) -> Iterator[str]:
    if volts.envelope:
        yield "one channel is taken as an envelope in linear volts; convert a square-law or log detector's"
    elif not np.iscomplexobj(volts.signal):
        yield "one channel with both signs shows each path times the cosine of its phase; record Q too"
    if _FEWEST_STEPS**2 * volts.step_power > power_of(volts.signal).max():
        yield (
            f"the peak spans under {_FEWEST_STEPS} steps of the scope's digitiser, which hides weak paths; "
            "use a more sensitive range"
        )


def _lowpass_doubts(lowpass: LowPass | None, rig: SlidingRig) -> Iterator[str]:
    if lowpass is None:
        yield (
            "the low-pass filter could not be told from the profile, so `paths` assumes that it cuts off at "
            "the slip rate; give --lowpass or --calibration"
        )
    elif lowpass != rig.lowpass and lowpass.cutoff < 1:
        yield (
            f"the peak is as wide as a low-pass at {format_si(lowpass.cutoff * rig.slip_rate_hz, 'Hz', 2)} "
            "makes it, which `paths` assumes; paths close together look the same, so give --lowpass"
        )


def _offset_doubts(periods: Periods, rig: SlidingRig) -> Iterator[str]:
    """The phase turns through each peak. Paths close together turn it too, but less, so it is not undone."""
    power = power_of(periods.rows)
    peaks = periods.rows * (power > _PEAKS * power.max())
    turn = float(np.angle(np.vdot(peaks[:, :-1], peaks[:, 1:])))
    slip_rates = turn / (2 * np.pi) * periods.lags_per_chip
    if abs(slip_rates) > _OFF_CENTRE * max(rig.lowpass.cutoff, 1):
        yield (
            f"the carriers seem {format_si(abs(slip_rates) * rig.slip_rate_hz, 'Hz', 1)} or more apart, "
            "so the filter weakens and reshapes the peaks, and the level reads low; lock or retune them"
        )


def _lowpass(periods: Periods, envelope: bool) -> LowPass | None:
    row = periods.rows[np.abs(periods.rows).max(axis=1).argmax()]
    noise = measure_noise(power_of(row), periods.lags_per_chip, 1, real=False)
    return estimate_lowpass(row, periods.lags_per_chip, noise.floor, envelope=envelope)


def _response(record: _Record, rig: SlidingRig, span: slice, coherent: bool) -> Response:
    periods, per_chip = record.periods, record.periods.lags_per_chip
    rows = periods.rows[span] / peak_gain(record.lowpass)
    power = power_of(rows).mean(axis=0)
    if periods.whole:
        refuse_repeats(power, rig)
    elif np.mean(power > 0.01 * power.max()) > _FULLEST_WINDOW:
        raise NoProfileError("the record shows no quiet stretch beside its peak; record a longer window")
    count = len(rows)
    if coherent and not record.envelope and (steady := _in_phase(rows, power, per_chip)) is not None:
        rows, power = steady[None], power_of(steady)
    step_power = record.step_power / peak_gain(record.lowpass) ** 2
    power = power + step_power / 12  # the noise that rounding hides
    picks = np.linspace(0, len(rows) - 1, min(len(rows), _MOST_SNAPSHOTS)).round().astype(int)
    real = not np.iscomplexobj(rows) and not record.envelope
    return Response(
        power=power,
        lag_s=1 / (rig.chip_rate_hz * per_chip),
        pulse=sliding_pulse(record.lowpass, per_chip, envelope=record.envelope),
        snapshots=None if record.envelope else rows[picks].T.astype(np.complex128),
        periods=count,
        looks=len(rows),
        real=real,
        earliest_lag=None if periods.whole else 0,
        start_s=max(float(periods.starts_s[span][0]), 0.0),
        spur_db=_spur_db(power, per_chip, len(rows), real, step_power),
    )


def _in_phase(rows: NDArray[Any], power: Real, per_chip: int) -> NDArray[Any] | None:
    """The mean of the periods once turned to one phase, which lowers noise; None if the channel changed."""
    if len(rows) < 2:
        return None
    floor = measure_noise(power, per_chip, len(rows), real=not np.iscomplexobj(rows)).floor
    signal = power > max(_WEAKEST * power.max(), _OVER_NOISE * floor)
    if not signal.any():
        return None
    turns = np.sign(rows[:, signal].conj() @ rows[0, signal])
    mean = turns @ rows / len(rows)
    kept = power_of(mean[signal]) / np.maximum(power[signal] - floor, floor)
    # Each path counts alike, so that a weak one that fades is not averaged away under a strong, steady one.
    allowed = 1 - _STEADY - 3 * np.sqrt(floor / power[signal] / len(rows))
    return np.asarray(mean) if (kept > allowed).all() else None


def _spur_db(power: Real, per_chip: int, periods: int, real: bool, step_power: float) -> float | None:
    """The highest spur away from the paths. Self-noise is the same in every period, so no mean lowers it."""
    noise = measure_noise(power, per_chip, periods, real=real)
    quiet = power[~widen(power > max(noise.ceiling, 2 * noise.floor), _TAIL_CHIPS * per_chip)]
    highest = float(quiet.max(initial=step_power))
    return 10 * math.log10(power.max() / highest) if highest > 0 else None


def _calibrated(response: Response, through: Response) -> Response:
    """Dividing by the rig's response would raise the self-noise, so its pulse is fitted instead."""
    pulse, peak_power = measured_pulse(through, response.pulse.samples_per_chip)
    return replace(response, pulse=pulse, gain_db=-10 * math.log10(peak_power))


def mirror_doubts(profile: DelayProfile) -> Iterator[str]:
    """Nothing in a record says which clock is the slower, but a channel's echoes follow its strong paths."""
    if len(profile.paths) < 2 or not profile.rms_delay_spread_s:
        return
    late_s = profile.delay_s[profile.counted] - (profile.mean_excess_delay_s or 0)
    power = 10 ** (profile.power_db[profile.counted] / 10)
    if np.average((late_s / profile.rms_delay_spread_s) ** 3, weights=power) < _MIRRORED_SKEW:
        yield (
            "the weak paths come before the strong ones; if the receiver's code runs faster than the "
            "transmitter's, the profile is mirrored and only its spreads hold, so reverse the samples"
        )


def _window_doubts(response: Response, profile: DelayProfile) -> Iterator[str]:
    """Of a record that shows only part of a period."""
    if not profile.valid:
        return
    power, edge = response.power, round(_EDGE_CHIPS * response.pulse.samples_per_chip)
    above = np.flatnonzero(power >= power.max() * 10 ** (-profile.threshold_db / 10))
    if above[0] < edge or above[-1] >= power.size - edge:
        yield "paths reach the edge of the record, so some may be missing; move the trigger earlier or later"
    elif above[-1] - above[0] > power.size - above[-1]:
        yield (
            f"the record ends {format_si((power.size - above[0]) * response.lag_s, 's', 3)} after the first "
            "path, so later paths are not seen; record for longer"
        )

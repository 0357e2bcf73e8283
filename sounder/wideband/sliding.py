"""From the slow output of an analogue sliding correlator to power-delay profiles."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.formats.captures import Samples
from sounder.units import format_si
from sounder.wideband.health import inspect_samples
from sounder.wideband.measure import Limits, measure
from sounder.wideband.noise import measure_noise, widen
from sounder.wideband.response import Real, Response, power_of
from sounder.wideband.results import DelayProfile
from sounder.wideband.sliding_periods import NoProfileError, Periods, cut_periods, refuse_repeats
from sounder.wideband.sliding_pulse import estimate_lowpass, measured_pulse, peak_gain, sliding_pulse
from sounder.wideband.sliding_rig import LowPass, SlidingRig

_FEWEST_SAMPLES_PER_CHIP = 1.0
_ENOUGH_SAMPLES_PER_CHIP = 2.0
_KEPT_SAMPLES_PER_CHIP = 8
_FEWEST_CHIPS = 24
_MOST_SAMPLES = 2**25
_BLOCK_SAMPLES = 2**22
_MOST_SNAPSHOTS = 32
_WEAKEST = 1e-3
_OVER_NOISE = 4.0
_STEADY = 0.05
_TAIL_CHIPS = 8
_EDGE_CHIPS = 3
_FULLEST_WINDOW = 0.5


@dataclass(frozen=True)
class _Record:
    periods: Periods
    lowpass: LowPass
    envelope: bool
    warnings: tuple[str, ...]


def sliding_profiles(
    samples: Samples,
    sample_rate_hz: float,
    rig: SlidingRig,
    limits: Limits,
    average: int | None = None,
    *,
    through: Response | None = None,
) -> list[DelayProfile]:
    """One profile for each `average` periods, or one for them all. Never none: a failure is a profile too.

    `through` is the rig's own response, back to back. Its pulse is fitted, and its level is a loss of 0 dB.
    """
    try:
        record = _read(samples, sample_rate_hz, rig, calibrated=through is not None)
        count = len(record.periods.rows)
        spans = (slice(first, first + (average or count)) for first in range(0, count, average or count))
        responses = [_response(record, rig, span) for span in spans]
    except NoProfileError as error:
        failure = DelayProfile(valid=False, reason=str(error), threshold_db=limits.threshold_db)
        return [replace(failure, peak_level_db=error.peak_db)]
    profiles = []
    for response in responses:
        profile = measure(response if through is None else _calibrated(response, through), limits)
        doubts = () if record.periods.whole else tuple(_window_doubts(response, profile))
        warnings = (*record.warnings, *profile.warnings, *doubts)
        coherent = response.periods // (response.looks or 1)
        profiles.append(replace(profile, coherent_periods=coherent, warnings=warnings))
    return profiles


def sliding_response(samples: Samples, sample_rate_hz: float, rig: SlidingRig) -> Response:
    """All the periods of a record that must be good, such as a calibration."""
    try:
        return _response(_read(samples, sample_rate_hz, rig, calibrated=True), rig, slice(None))
    except NoProfileError as error:
        raise InputError(str(error)) from None


def _read(samples: Samples, rate_hz: float, rig: SlidingRig, *, calibrated: bool) -> _Record:
    if not 0 < rate_hz < math.inf:
        raise InputError(f"the sample rate is {rate_hz:g} Hz; it must be above zero")
    per_chip = rate_hz / rig.slip_rate_hz
    advice = f"sample at {format_si(rig.scope_rate_hz, 'S/s')} or more"
    if per_chip < _FEWEST_SAMPLES_PER_CHIP:
        raise NoProfileError(
            f"paths fall between the samples, at {per_chip:.2g} for a dilated chip; {advice}"
        )
    if len(samples) < _FEWEST_CHIPS * per_chip:
        raise NoProfileError(
            f"the record spans {len(samples) / per_chip:.3g} dilated chips, and {_FEWEST_CHIPS} are needed; "
            "record for longer, or check the slip rate"
        )
    health = inspect_samples(samples)
    warnings = list(health.warnings)
    if per_chip < _ENOUGH_SAMPLES_PER_CHIP:
        warnings.append(f"{per_chip:.2g} samples for a dilated chip distort the paths' powers; {advice}")
    factor = max(int(per_chip / _KEPT_SAMPLES_PER_CHIP), 1)
    signal = _decimated(samples, factor)
    signal, envelope = _one_channel(signal.real) if health.real else (signal - _median(signal), False)
    if health.real:
        warnings.append(
            "one channel is taken as an envelope in linear volts; convert a square-law or log detector's"
            if envelope
            else "one channel with both signs shows each path times the cosine of its phase; record Q too"
        )
    periods = cut_periods(signal, rate_hz / factor, rig)
    lowpass = rig.lowpass if rig.lowpass_hz or calibrated else _lowpass(periods, envelope)
    if lowpass is None:
        warnings.append(
            "the low-pass filter could not be told from the profile, so `paths` assumes that it cuts off at "
            "the slip rate; give --lowpass or --calibration"
        )
    return _Record(periods, lowpass or rig.lowpass, envelope, (*warnings, *periods.warnings))


def _decimated(samples: Samples, factor: int) -> NDArray[np.complex128]:
    """Means of `factor` samples. A scope often samples far faster than the filter lets anything change."""
    count = len(samples) // factor
    if count > _MOST_SAMPLES:
        raise InputError(f"a sliding correlator's record of {len(samples):,} samples is too long; split it")
    block = max(_BLOCK_SAMPLES // factor, 1) * factor
    parts = []
    for start in range(0, count * factor, block):
        part = np.asarray(samples[start : min(start + block, count * factor)], dtype=np.complex128)
        finite = np.isfinite(part)
        if not finite.all():
            part = np.where(finite, part, _median(part[finite]) if finite.any() else 0)
        parts.append(part.reshape(-1, factor).mean(axis=1))
    return np.concatenate(parts)


def _median(values: NDArray[Any]) -> complex:
    return complex(np.median(values.real), np.median(values.imag))


def _one_channel(volts: Real) -> tuple[Real, bool]:
    """With its peak upward and its baseline at zero, and whether it is an envelope."""
    volts = volts - np.median(volts)
    volts = volts if volts.max() >= -volts.min() else -volts
    lowest, low, high = np.quantile(volts, [0, 0.02, 0.9])
    # Rectified noise stops short just below its middle, at the detector's zero. Other noise is symmetric.
    if lowest > 1.35 * low and -low < 1.2 * high:
        return volts - lowest, True
    return volts, bool(lowest > -0.01 * volts.max() or -lowest < 4.5 * high < 0.03 * volts.max())


def _lowpass(periods: Periods, envelope: bool) -> LowPass | None:
    row = periods.rows[np.abs(periods.rows).max(axis=1).argmax()]
    noise = measure_noise(power_of(row), periods.lags_per_chip, 1, real=False)
    return estimate_lowpass(row, periods.lags_per_chip, noise.floor, envelope=envelope)


def _response(record: _Record, rig: SlidingRig, span: slice) -> Response:
    periods, per_chip = record.periods, record.periods.lags_per_chip
    rows = periods.rows[span] / peak_gain(record.lowpass)
    power = power_of(rows).mean(axis=0)
    if periods.whole:
        refuse_repeats(power, rig)
    elif np.mean(power > 0.01 * power.max()) > _FULLEST_WINDOW:
        raise NoProfileError("the record shows no quiet stretch beside its peak; record a longer window")
    count = len(rows)
    if (steady := _in_phase(rows, power, per_chip)) is not None and not record.envelope:
        rows, power = steady[None], power_of(steady)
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
        start_s=max(float(periods.starts_s[span][0]), 0.0),
        spur_db=_spur_db(power, per_chip, len(rows), real),
    )


def _in_phase(rows: NDArray[Any], power: Real, per_chip: int) -> NDArray[Any] | None:
    """The mean of the periods once turned to one phase, which lowers noise; None if the channel changed."""
    floor = measure_noise(power, per_chip, len(rows), real=not np.iscomplexobj(rows)).floor
    signal = power > max(_WEAKEST * power.max(), _OVER_NOISE * floor)
    if len(rows) < 2 or not signal.any():
        return None
    turns = np.sign(rows[:, signal].conj() @ rows[0, signal])
    mean = turns @ rows / len(rows)
    kept = power_of(mean[signal]) / np.maximum(power[signal] - floor, floor)
    # Each path counts alike, so that a weak one that fades is not averaged away under a strong, steady one.
    allowed = 1 - _STEADY - 3 * np.sqrt(floor / power[signal] / len(rows))
    return np.asarray(mean) if (kept > allowed).all() else None


def _spur_db(power: Real, per_chip: int, periods: int, real: bool) -> float | None:
    """The highest spur away from the paths. Self-noise is the same in every period, so no mean lowers it."""
    noise = measure_noise(power, per_chip, periods, real=real)
    quiet = power[~widen(power > max(noise.ceiling, 2 * noise.floor), _TAIL_CHIPS * per_chip)]
    highest = float(quiet.max(initial=0))
    return 10 * math.log10(power.max() / highest) if highest > 0 else None


def _calibrated(response: Response, through: Response) -> Response:
    """Dividing by the rig's response would raise the self-noise, so its pulse is fitted instead."""
    pulse, peak_power = measured_pulse(through, response.pulse.samples_per_chip)
    return replace(response, pulse=pulse, gain_db=-10 * math.log10(peak_power))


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

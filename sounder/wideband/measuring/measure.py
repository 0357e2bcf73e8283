"""From an averaged profile to a verdict, paths and delay spread."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sounder.dispersion import mean_delay, rms_spread
from sounder.errors import InputError
from sounder.units import DEFAULT_THRESHOLD_DB
from sounder.wideband.measuring import doubts
from sounder.wideband.measuring.false_paths import find_false_paths
from sounder.wideband.measuring.noise import MARGIN, Noise, measure_noise, widen
from sounder.wideband.measuring.paths import PathFit, fit_paths
from sounder.wideband.measuring.power_paths import fit_powers
from sounder.wideband.measuring.statistics import with_statistics
from sounder.wideband.response import Real, Response, from_db, power_of, to_db
from sounder.wideband.results import DelayPath, DelayProfile, warned

LEAST_DYNAMIC_RANGE_DB = 18.0  # ITU-R P.1407: 15 dB, and the 3 dB margin
_LEAST_THRESHOLD_DB = 3.0
_BETWEEN_SAMPLES = 2.5
_PULSE_CHIPS = 3  # either side of a peak
_MOST_FITTED_CHIPS = 4000
_MOST_RESCALING = 10.0
_FAINTEST = 1e-20
_NO_FIRST_PATH = (
    "peaks cross the threshold all through the code period, so no first path can be told; "
    "check the taps, or give a smaller --threshold or a --max-delay"
)


@dataclass(frozen=True)
class Limits:
    """Which part of a profile counts."""

    threshold_db: float = DEFAULT_THRESHOLD_DB
    max_delay_s: float | None = None

    def __post_init__(self) -> None:
        if not 0 < self.threshold_db <= 200:
            raise InputError(
                f"the threshold is {self.threshold_db:g} dB; give how far below the peak it lies, like 20dB"
            )
        if self.max_delay_s is not None and not self.max_delay_s > 0:
            raise InputError(f"the maximum delay is {self.max_delay_s:g} s; it must be above zero")


def measure(response: Response, limits: Limits) -> DelayProfile:
    power, per_chip = response.power, response.pulse.samples_per_chip
    peak = float(power.max())
    profile = DelayProfile(
        valid=False,
        start_s=response.start_s,
        threshold_db=limits.threshold_db,
        resolution_s=per_chip * response.lag_s,
        periods=response.periods,
    )
    if not 0 < peak < math.inf:
        return replace(profile, reason="the profile is empty; check that there was a signal")
    noise = measure_noise(power, per_chip, response.looks or response.periods, real=response.real)
    range_db = to_db(peak / noise.floor)
    limit = "noise"
    if response.spur_db is not None and (spurs := MARGIN * peak / from_db(response.spur_db)) > noise.ceiling:
        noise, limit = replace(noise, ceiling=spurs), "the sounder's own spurs"
    clear_db = to_db(peak / noise.ceiling)
    profile = replace(
        profile,
        dynamic_range_db=range_db,
        noise_floor_db=-range_db,
        peak_level_db=to_db(peak),
    )
    if range_db < LEAST_DYNAMIC_RANGE_DB or clear_db < _LEAST_THRESHOLD_DB:
        reason = (
            f"the peak is {range_db:.1f} dB above the noise, and {LEAST_DYNAMIC_RANGE_DB:g} dB is needed"
            if range_db < LEAST_DYNAMIC_RANGE_DB
            else f"the peak does not stand clear of {limit}"
        )
        cure = "check the taps and rates, or use more power or a longer code"
        return _not_valid(profile, response, f"{reason}; {cure}")
    if clear_db < limits.threshold_db:
        usable_db = math.floor(10 * clear_db) / 10
        warning = (
            f"{limit} would cross a threshold of {limits.threshold_db:g} dB, so {usable_db:g} dB was used; "
            "weaker paths are missing from the spread and the level"
        )
        filled = doubts.filled_floor(power, noise.floor) if limit == "noise" else []
        profile = replace(profile, threshold_db=usable_db, warnings=(warning, *filled))
    return _measure_above_noise(profile, response, noise, limits.max_delay_s)


def _not_valid(profile: DelayProfile, response: Response, reason: str) -> DelayProfile:
    lags = _unwrap(np.array([response.power.argmax()]), response)
    return replace(_with_curve(profile, response.power, lags * response.lag_s), reason=reason)


def _measure_above_noise(
    profile: DelayProfile, response: Response, noise: Noise, max_delay_s: float | None
) -> DelayProfile:
    power, per_chip, lag_s = response.power, response.pulse.samples_per_chip, response.lag_s
    top, fraction = int(power.argmax()), from_db(-profile.threshold_db)
    cut = fraction * float(power[top])
    above = power >= cut
    false, spoilt = find_false_paths(power, min(cut, noise.ceiling), response.distortion_lags_chips, per_chip)
    false, genuine = [index for index in false if above[index]], ~spoilt
    reach = math.inf if max_delay_s is None else max_delay_s / lag_s
    usable = genuine & (np.abs(_unwrap(np.array([top]), response)) <= reach + per_chip)
    counted = above & usable
    lags = _unwrap(np.flatnonzero(counted), response)
    # With a known start, nothing can have wrapped.
    extent = float(np.ptp(lags[counted])) / power.size if response.earliest_lag is None else 0.0
    if extent > 0.75 or counted.sum() > _MOST_FITTED_CHIPS * per_chip:
        return _not_valid(profile, response, _NO_FIRST_PATH)

    fit = _fit(response, lags, _fitted_lags(response, usable, cut, noise), cut, noise)
    strong = fit.powers >= fraction * fit.powers.max()
    first = float(fit.lags[strong][0])
    kept = strong & (fit.lags <= first + reach)
    fit = replace(fit, lags=fit.lags[kept], powers=fit.powers[kept])
    usable &= lags <= first + max(reach, per_chip)
    counted &= usable
    delays_s = (lags - first) * lag_s
    order = np.argsort(delays_s, kind="stable")
    profile = replace(
        _with_paths(_with_curve(profile, power, delays_s), response, fit),
        valid=True,
        counted=counted[order],
        mean_excess_delay_s=mean_delay(delays_s[counted], power[counted]),
        rms_delay_spread_s=rms_spread(delays_s[counted], power[counted]),
        false_paths=_as_paths(delays_s[false], power[false] / power[top]),
    )
    chip_s, clear_db = per_chip * lag_s, to_db(power[top] / noise.ceiling)
    profile = with_statistics(
        _with_level(profile, response, noise, genuine), response.pulse, usable[order], clear_db
    )
    return warned(
        profile,
        *doubts.false_paths(profile, rms_spread(delays_s[above], power[above])),
        *doubts.cut_off(power, above & genuine & ~counted),
        *doubts.crowding(profile, chip_s),
        *doubts.earlier_path(profile, response.pulse, usable[order], clear_db),
        *doubts.lopsided_pulse(profile, chip_s),
        *doubts.ringing(fit, fraction),
        *doubts.extent_and_strays(delays_s[counted], power[counted], chip_s, extent, fit.unexplained / cut),
    )


def _fitted_lags(
    response: Response, usable: NDArray[np.bool_], cut: float, noise: Noise
) -> NDArray[np.bool_]:
    """A path above the threshold may fall between two samples that are below it."""
    per_chip, counted = response.pulse.samples_per_chip, usable & (response.power >= cut)
    near_cut = usable & (response.power >= max(cut / _BETWEEN_SAMPLES, noise.ceiling))
    few = near_cut.sum() < 4 * counted.sum() + 64 * per_chip
    return np.asarray(widen(near_cut if few else counted, round(_PULSE_CHIPS * per_chip)) | counted)


def _with_paths(profile: DelayProfile, response: Response, fit: PathFit) -> DelayProfile:
    """The lags of `fit` count from the peak."""
    top, first, lag_s = int(response.power.argmax()), float(fit.lags[0]), response.lag_s
    return replace(
        profile,
        first_path_delay_s=_absolute_delay_s(response, top + first),
        code_phase_s=float(top + fit.lags[fit.powers.argmax()]) * lag_s % (response.power.size * lag_s),
        paths=_as_paths((fit.lags - first) * lag_s, fit.powers / fit.powers.max()),
        paths_rms_delay_spread_s=rms_spread(fit.lags - first, fit.powers) * lag_s if fit.complete else None,
        pulse_amplitude=response.pulse.shape,
    )


def _fit(response: Response, lags: Real, window: NDArray[np.bool_], cut: float, noise: Noise) -> PathFit:
    lags, power = lags[window], response.power[window]
    if response.snapshots is None:
        return fit_powers(lags, power, response.pulse, cut, noise)
    snapshots = response.snapshots[window].astype(np.complex128)
    fit = fit_paths(lags, snapshots, response.pulse, cut, noise)
    # The snapshots may be a few of many, and so catch a fading path too high or too low, or miss it.
    seen = np.maximum(power_of(snapshots).mean(axis=1), _FAINTEST * cut)
    nearest = np.abs(lags[:, None] - fit.lags).argmin(axis=0)
    missed = float(np.max(power - _MOST_RESCALING * seen))
    scale = np.clip(power[nearest] / seen[nearest], 0, _MOST_RESCALING)
    return replace(fit, powers=fit.powers * scale, unexplained=max(fit.unexplained, missed))


def _with_level(
    profile: DelayProfile, response: Response, noise: Noise, genuine: NDArray[np.bool_]
) -> DelayProfile:
    """The profile's energy over that of one path, so that it does not depend on where samples fall."""
    pulse_lags = round(_PULSE_CHIPS * response.pulse.samples_per_chip)
    signal = widen(response.power >= noise.ceiling, pulse_lags) & genuine
    energy = max(float(np.sum(response.power[signal] - noise.floor)), noise.floor)
    level_db = to_db(energy / response.pulse.energy)
    loss_db = None if response.gain_db is None else -level_db - response.gain_db
    return replace(profile, level_db=level_db, path_loss_db=loss_db)


def _absolute_delay_s(response: Response, lag: float) -> float | None:
    """A path a little earlier than lag 0 has a small negative delay, not one of nearly a period."""
    if response.origin_s is None:
        return None
    size = response.power.size
    early = size / 8 if response.earliest_lag is None else -response.earliest_lag % size + 1
    return response.origin_s + ((lag + early) % size - early) * response.lag_s


def _unwrap(occupied: NDArray[np.intp], response: Response) -> Real:
    """Each sample's lag after the peak, with the circle cut in the longest stretch that is not occupied."""
    power, size = response.power, response.power.size
    gaps = np.diff(occupied, append=occupied[0] + size)
    seam = occupied[gaps.argmax()] + gaps.max() * 7 // 8
    earliest = seam + 1 if response.earliest_lag is None else response.earliest_lag
    lags = (np.arange(size) - earliest) % size
    return np.asarray(lags - lags[power.argmax()], dtype=np.float64)


def _with_curve(profile: DelayProfile, power: Real, delays_s: Real) -> DelayProfile:
    order = np.argsort(delays_s, kind="stable")
    power_db = 10 * np.log10(np.maximum(power[order] / power.max(), _FAINTEST))
    ends_s = float(delays_s.min()), float(delays_s.max())
    return replace(profile, delay_range_s=ends_s, power_db=power_db.astype(np.float32))


def _as_paths(delays_s: Real, powers: Real) -> tuple[DelayPath, ...]:
    return tuple(DelayPath(float(delays_s[i]), to_db(powers[i])) for i in np.argsort(delays_s))

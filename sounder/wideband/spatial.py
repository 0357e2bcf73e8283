"""The mean profile of the places about one point, where each path fades by itself."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from sounder.wideband.measuring.measure import Limits, measure
from sounder.wideband.response import Pulse, Real, Response
from sounder.wideband.results import DelayProfile, delay_step_s, warned

_QUIET_CHIPS = 512  # kept on either side of the paths, to measure the noise in
_LEAST_LAGS_PER_CHIP = 4
_PASSES = 4
_FAINT = 0.003  # of the peak
_OVER_NOISE = 4.0
_IN_STEP_CHIPS = 0.4
_IN_STEP_SHARE = 0.6
_FEWEST_IN_STEP = 3
_SAME_STEP = 1e-3
_NARROW_CHIPS = 1.2  # a spread of one chip, with the pulse's own
_NARROW = (
    "the positions share no trigger and the spread is about a chip or less, so lining them up can make it "
    "read a tenth low; use a trigger, or a higher chip rate"
)
_SHARED = (
    "source",
    "capture",
    "dataset",
    "utc_s",
    "frequency_hz",
    "lat",
    "lon",
    "distance_m",
    "point",
    "labels",
)


def spatial_averages(profiles: Iterable[DelayProfile], limits: Limits) -> tuple[DelayProfile, ...]:
    """One profile for each point and frequency of each file. Those at no named point count as one."""
    places: dict[tuple[str, str, str], list[DelayProfile]] = {}
    for profile in profiles:
        places.setdefault((profile.source, profile.point, f"{profile.frequency_hz or 0:.5g}"), []).append(
            profile
        )
    return tuple(_point(members, limits) for members in places.values())


def _point(members: Sequence[DelayProfile], limits: Limits) -> DelayProfile:
    sound = [member for member in members if member.valid]
    valid = [member for member in sound if not member.overloaded] or sound
    mean = DelayProfile(valid=False, threshold_db=limits.threshold_db)
    if not valid:
        mean = replace(mean, reason=f"no position gave a valid profile: {members[0].reason}")
    elif np.ptp([math.log(delay_step_s(member)) for member in valid]) > _SAME_STEP:
        mean = replace(mean, reason="the positions were measured at different rates, and cannot be averaged")
    else:
        mean = _average(valid, limits)
    warnings = list(mean.warnings)
    if 0 < len(sound) < len(members):
        warnings.append(
            f"{len(members) - len(sound)} of {len(members)} positions are not valid and are left out, "
            "so the mean power may read high"
        )
    if len(valid) < len(sound):
        warnings.append(
            f"{len(sound) - len(valid)} of {len(members)} positions were overloaded and are left out"
        )
    elif any(member.overloaded for member in valid):
        warnings.append("the receiver was overloaded at every position, which changes the paths' powers")
    shared = {name: getattr(members[0], name) for name in _SHARED}
    return replace(
        mean,
        **shared,
        positions=len(valid),
        overloaded=any(m.overloaded for m in valid),
        warnings=tuple(warnings),
    )


def _average(members: Sequence[DelayProfile], limits: Limits) -> DelayProfile:
    step_s = delay_step_s(members[0])
    per_chip = round((members[0].resolution_s or step_s) / step_s, 9)
    pulse = Pulse(members[0].pulse_amplitude, per_chip)
    reach = round(max(np.abs(member.delay_s[member.counted]).max() for member in members) / step_s)
    quiet = round(_QUIET_CHIPS * per_chip)
    size = min(2 * (reach + quiet), *(member.power_db.size for member in members))
    lags = np.arange(size, dtype=np.float64) - min(reach + quiet, size // 3)

    def curves(shifts: Real) -> Real:
        return np.array([_curve(member, lags + shift) for member, shift in zip(members, shifts, strict=True)])

    shifts = _align(curves(np.zeros(len(members))), per_chip)
    common = _common_clock(members, shifts, per_chip)
    power = curves(shifts if common is None else common).mean(axis=0)
    periods = sum(member.periods for member in members)
    mean = measure(Response(power=power, lag_s=step_s, pulse=pulse, periods=periods), limits)
    gain_db = _mean_db(None if m.path_loss_db is None else -m.path_loss_db for m in members)
    delays_s = [m.first_path_delay_s for m in members if m.first_path_delay_s is not None]
    spread_chips = (mean.rms_delay_spread_s or math.inf) / (per_chip * step_s)
    if common is None and len(members) > 1 and len(mean.paths) > 1 and spread_chips < _NARROW_CHIPS:
        mean = warned(mean, _NARROW)
    return replace(
        mean,
        level_db=_mean_db(member.level_db for member in members),
        level_dbm=_mean_db(member.level_dbm for member in members),
        path_loss_db=None if gain_db is None else -gain_db,
        first_path_delay_s=float(np.median(delays_s)) if delays_s else None,
        code_phase_s=None,
    )


def _curve(profile: DelayProfile, lags: Real) -> Real:
    """Linear power at `lags` after the first path, with noise in place of false paths."""
    power = 10 ** (profile.power_db.astype(np.float64) / 10)
    step_s = delay_step_s(profile)
    chip_s = profile.resolution_s or step_s
    for false in profile.false_paths:
        power[np.abs(profile.delay_s - false.delay_s) < 3 * chip_s] = 10 ** (
            (profile.noise_floor_db or 0) / 10
        )
    places = lags - profile.delay_range_s[0] / step_s
    if chip_s >= 0.99 * _LEAST_LAGS_PER_CHIP * step_s:
        values = ndimage.map_coordinates(power, places[None], order=3, mode="grid-wrap")
    else:  # power is twice as wide in frequency as amplitude, and these samples are too few to interpolate
        values = power.take(round(places[0]) + np.arange(places.size), mode="wrap")
    return np.asarray(np.maximum(values, 0) * 10 ** ((profile.peak_level_db or 0) / 10))


def _align(curves: Real, per_chip: float) -> Real:
    """The likeliest lag of each curve, if it is the mean of the others with Rayleigh fading.

    That lag has the least sum of power over mean power. Lining up the first paths fails where one has faded,
    and lining up the peaks makes the mean too narrow.
    """
    size = curves.shape[1]
    spectra = fft.rfft(curves / curves.sum(axis=1, keepdims=True))
    turns = 2j * np.pi * fft.rfftfreq(size)
    fine = max(round(16 / per_chip), 1)
    shifts, moved = np.zeros(len(curves)), spectra.copy()
    for _ in range(_PASSES if len(curves) > 1 else 0):
        total = moved.sum(axis=0)
        for n, spectrum in enumerate(spectra):
            total -= moved[n]
            others = fft.irfft(total, size)
            weights = 1 / np.maximum(others, max(_FAINT * others.max(), _OVER_NOISE * np.median(others)))
            cost = fft.irfft(spectrum * fft.rfft(weights).conj(), size * fine)
            shifts[n] = (cost.argmin() / fine + size / 2) % size - size / 2
            moved[n] = spectrum * np.exp(turns * shifts[n])
            total += moved[n]
    return np.asarray(shifts - np.median(shifts))


def _common_clock(members: Sequence[DelayProfile], shifts: Real, per_chip: float) -> Real | None:
    """The lags that the captures' own timing gives, if most shapes confirm that they share a trigger."""
    if len(members) < _FEWEST_IN_STEP or not all(m.paths and m.code_phase_s is not None for m in members):
        return None
    step_s = delay_step_s(members[0])
    strongest_s = [max(member.paths, key=lambda path: path.power_db).delay_s for member in members]
    firsts = (np.array([member.code_phase_s for member in members]) - strongest_s) / step_s
    origin = np.median(firsts + shifts)
    off = np.abs(firsts + shifts - origin)
    closest = np.minimum(off, np.abs(firsts - np.median(firsts)))
    if np.mean(closest < _IN_STEP_CHIPS * per_chip) < _IN_STEP_SHARE:
        return None
    # A capture that is further off than the paths are apart missed the trigger.
    extent = max(member.paths[-1].delay_s for member in members) / step_s + per_chip
    return np.asarray(np.where(off <= extent, origin - firsts, shifts))


def _mean_db(levels_db: Iterable[float | None]) -> float | None:
    levels = np.array(list(levels_db), dtype=np.float64)
    return None if np.isnan(levels).any() else 10 * math.log10(np.mean(10 ** (levels / 10)))

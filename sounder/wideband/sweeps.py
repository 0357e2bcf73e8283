"""From a network analyser's sweeps to power-delay profiles."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import fft

from sounder.errors import InputError
from sounder.formats.captures.sweeps import Sweep, read_sweeps
from sounder.units import format_si
from sounder.wideband.measuring.measure import Limits, measure
from sounder.wideband.response import Pulse, Response, power_of
from sounder.wideband.results import DelayProfile

# Cosine terms, the highest sidelobe in dB, and bins from the peak to the first null (Harris, 1978).
_WINDOWS = {
    "hann": ((0.5, 0.5), 31.5, 2),
    "blackman-harris": ((0.35875, 0.48829, 0.14128, 0.01168), 92.0, 3),
    "rect": ((1.0,), 13.3, 1),
}
_PADDING = 2
_EARLY = 16  # a path in this last part of the axis is early, not late
_FEWEST_POINTS = 31
_UNEVEN = 0.02  # of a step, which turns the latest path by 7°


def sweep_profiles(
    path: Path,
    dataset: str | None,
    limits: Limits,
    *,
    calibration: Path | None = None,
    band_hz: tuple[float, float] | None = None,
    window: str | None = None,
) -> list[DelayProfile]:
    """A profile for each sweep in a file. `calibration` is a sweep of the cables alone."""
    window = window or "hann"
    if window not in _WINDOWS:
        raise InputError(f"there is no window {window!r}; give --window one of {', '.join(_WINDOWS)}")
    through = None
    if calibration is not None:
        sweeps = [_in_band(calibration, sweep, band_hz) for sweep in read_sweeps(calibration, dataset)]
        # Their phase may drift, and a plain mean would then read low.
        turned = [one.gain * np.exp(1j * np.angle(np.vdot(one.gain, sweeps[0].gain))) for one in sweeps]
        through = replace(sweeps[0], gain=np.mean(turned, axis=0))
    profiles = []
    for index, whole in enumerate(read_sweeps(path, dataset)):
        sweep = _in_band(path, whole, band_hz)
        if through is not None:
            sweep = _divided(sweep, through, f"{calibration}")
        profile = _sweep_profile(sweep, window, limits)
        warnings = (*sweep.warnings, *profile.warnings)
        profiles.append(
            replace(profile, source=str(path), capture=index, dataset=sweep.name, warnings=warnings)
        )
    return profiles


def _in_band(path: Path, sweep: Sweep, band_hz: tuple[float, float] | None) -> Sweep:
    """With rising, evenly spaced frequencies."""
    frequency_hz = sweep.frequency_hz
    if not (finite := np.isfinite(frequency_hz) & np.isfinite(sweep.gain)).all():
        raise InputError(f"{path}: point {finite.argmin() + 1} of {sweep.name} is not a number; correct it")
    low_hz, high_hz = band_hz or (-math.inf, math.inf)
    kept = np.flatnonzero((frequency_hz >= low_hz) & (frequency_hz <= high_hz))
    if kept.size < _FEWEST_POINTS:
        span = " to ".join(format_si(edge, "Hz") for edge in (frequency_hz.min(), frequency_hz.max()))
        raise InputError(
            f"{path} has {kept.size} points{' in --band' * bool(band_hz)}, and {_FEWEST_POINTS} are needed; "
            f"it runs from {span}"
        )
    kept = kept[np.argsort(frequency_hz[kept])]
    frequency_hz = frequency_hz[kept]
    even_hz, step_hz = np.linspace(frequency_hz[0], frequency_hz[-1], kept.size, retstep=True)
    if not np.abs(frequency_hz - even_hz).max() < _UNEVEN * step_hz:
        where = format_si(frequency_hz[np.abs(np.diff(frequency_hz) - step_hz).argmax()], "Hz", 7)
        raise InputError(
            f"{path}: the frequencies are not evenly spaced, near {where}; "
            "give a linear sweep with all its digits, or a --band that is one"
        )
    return replace(sweep, frequency_hz=even_hz, gain=sweep.gain[kept])


def _divided(sweep: Sweep, through: Sweep, name: str) -> Sweep:
    ours, theirs = sweep.frequency_hz, through.frequency_hz
    if ours.size != theirs.size or np.abs(ours - theirs).max() > _UNEVEN * (ours[1] - ours[0]):
        raise InputError(f"{name} was swept at other frequencies; calibrate with the same sweep")
    if not np.abs(through.gain).min() > 1e-3 * np.abs(through.gain).max():
        raise InputError(f"{name} has a null over 60 dB deep; calibrate through a cable, or give a --band")
    warnings = (*sweep.warnings, *(f"in the calibration, {note}" for note in through.warnings))
    return replace(sweep, gain=sweep.gain / through.gain, warnings=warnings)


def _sweep_profile(sweep: Sweep, window: str, limits: Limits) -> DelayProfile:
    terms, sidelobe_db, bins_to_null = _WINDOWS[window]
    points = sweep.gain.size
    size = fft.next_fast_len(_PADDING * points)
    offsets = np.arange(points) - points // 2
    taper = sum(term * np.cos(2 * np.pi * k * offsets / points) for k, term in enumerate(terms))
    weights = np.asarray(taper) / np.sum(taper)
    spectra = np.zeros((2, size), dtype=np.complex128)
    spectra[:, offsets] = weights * sweep.gain, weights
    amplitude, shape = fft.ifft(spectra, norm="forward")
    step_hz = float(sweep.frequency_hz[1] - sweep.frequency_hz[0])
    response = Response(
        power=power_of(amplitude),
        lag_s=1 / (size * step_hz),
        pulse=Pulse(shape.real, bins_to_null * size / points),
        snapshots=amplitude[:, None],
        earliest_lag=size - size // _EARLY,
        origin_s=0.0,
        gain_db=0.0,
    )
    profile = replace(measure(response, limits), frequency_hz=float(sweep.frequency_hz.mean()))
    if not profile.valid:
        return profile
    # The window favours the middle of the band, so the loss comes from the sweep itself, less its noise.
    total = float(power_of(sweep.gain).mean())
    noise = float(np.median(response.power) / math.log(2) / np.sum(weights**2))
    gain_db = 10 * math.log10(total - noise) if noise < total / 2 else profile.level_db or 0.0
    doubts = []
    if profile.threshold_db > sidelobe_db:
        doubts.append(
            f"the {window} window's sidelobes, {sidelobe_db:g} dB down, are above the threshold and widen "
            "rms_delay_spread_s; give --window blackman-harris"
        )
    if (profile.first_path_delay_s or 0) < -1 / (points * step_hz):
        doubts.append(
            f"the first path comes before zero: delays repeat every {format_si(1 / step_hz, 's')}, so use a "
            "smaller frequency step, or check the calibration"
        )
    elif size / 2 < response.power.argmax() < size - size // _EARLY:
        doubts.append(
            f"the strongest path lies late in the {format_si(1 / step_hz, 's')} after which delays repeat, "
            "so later ones may have wrapped round before it; use a smaller frequency step, and check that "
            "the phase falls with frequency"
        )
    return replace(profile, level_db=gain_db, path_loss_db=-gain_db, warnings=(*profile.warnings, *doubts))

"""Cutting a sliding correlator's slow output into its periods, on an axis of undilated delay."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from sounder.units import format_si
from sounder.wideband.analogue.rig import SlidingRig
from sounder.wideband.response import Real, peak_position, power_of

# The slip rate is the difference of two clocks: at a slide factor of 10,000, 1 ppm in one is 1 % in it.
_SLIP_TOLERANCE = 0.2
_LEAST_OVERLAP = 0.1
_AROUND = 0.35  # of a period
_ALIKE = 0.5
_REPEATING = 0.8
_WANDER = 0.02  # of a period, from one to the next
_STRONG = 0.02  # of the peak's power
_OVER_MEDIAN = 12.0
_NOISE_PEAKS = (100.0, 10.0)  # the most that noise reaches, over its median and its ninth decile
_NOTABLE_SLIP_ERROR = 0.002
_MARGIN_CHIPS = 4


class NoProfileError(Exception):
    """Why a record gives no profile. `peak_db` is the highest level in one that holds only noise."""

    def __init__(self, reason: str, peak_db: float | None = None) -> None:
        super().__init__(reason)
        self.peak_db = peak_db


@dataclass(frozen=True)
class Periods:
    rows: NDArray[Any]
    """A row for each period, all aligned."""
    starts_s: Real
    """In the record; negative if the period began before it."""
    period_s: float
    lags_per_chip: int
    whole: bool
    """False for a record that shows only part of a period."""
    warnings: tuple[str, ...]


def cut_periods(signal: NDArray[Any], rate_hz: float, rig: SlidingRig, step_power: float) -> Periods:
    """`signal` has its baseline at zero. `step_power` is that of a coarse digitiser's step."""
    nominal = rate_hz * rig.profile_time_s
    per_chip = 4 if nominal / rig.code_length < 6 else 8
    power = power_of(signal) + step_power / 12
    strong = _strong(power)
    if not strong.any() or (power.max() < np.quantile(power, [0.5, 0.9]) * _NOISE_PEAKS).all():
        raise NoProfileError(
            "no peak stands above the noise; check the transmitter, and the code at each end",
            10 * math.log10(power.max()) if power.any() else None,
        )
    period = _period(strong, nominal, rig)
    warnings = _slip_warnings(period, nominal, rig)
    period = period or nominal
    step = period / (rig.code_length * per_chip)
    if signal.size < period - 1:
        row = _resample(signal, np.arange(0, signal.size - 1, step))
        return Periods(row[None], np.zeros(1), period / rate_hz, per_chip, False, warnings)

    starts, lost = _track(strong, period, _MARGIN_CHIPS * per_chip * step)
    if starts.size > 2:
        period = float(np.ptp(starts) / np.round(np.diff(starts) / period).sum())
        step = period / (rig.code_length * per_chip)
    places = starts[:, None] + step * np.arange(rig.code_length * per_chip)
    # The first and last periods run off the record where they hold only noise. The next one lends its own.
    places += period * (places < 0) - period * (places > signal.size - 1)
    if lost:
        warnings += (
            f"{lost} of the {lost + starts.size} periods had no peak in its place, and are left out",
        )
    return Periods(_resample(signal, places), starts / rate_hz, period / rate_hz, per_chip, True, warnings)


def refuse_repeats(power: Real, rig: SlidingRig) -> None:
    """A profile that holds copies of itself was cut to a multiple of its period."""
    strong = _strong(power)
    match = fft.irfft(power_of(fft.rfft(strong)), strong.size)
    far = match[strong.size // 64 : strong.size // 2 + 1]
    if strong.any() and far.max() > _REPEATING * match[0]:
        share = (strong.size // 64 + int((far > _REPEATING * match[0]).argmax())) / strong.size
        raise NoProfileError(
            _wrong_period(rig, f"about every {format_si(share * rig.profile_time_s, 's', 2)}")
        )


def _wrong_period(rig: SlidingRig, how_often: str) -> str:
    return (
        f"the peak should come every {format_si(rig.profile_time_s, 's')} and comes {how_often}; "
        "check the slip rate, the code's length and the sample rate, and that the channel holds still"
    )


def _strong(power: Real) -> Real:
    """The amplitude above the noise and the spurs."""
    level = max(_STRONG * float(power.max()), _OVER_MEDIAN * float(np.median(power)))
    return np.asarray(np.maximum(np.sqrt(power) - math.sqrt(level), 0), dtype=np.float64)


def _period(strong: Real, nominal: float, rig: SlidingRig) -> float | None:
    """In samples, or None if the record is too short to show it."""
    size, top = strong.size, int(strong.argmax())
    low, high = (1 - _SLIP_TOLERANCE) * nominal, (1 + _SLIP_TOLERANCE) * nominal
    if size < (1 + _LEAST_OVERLAP) * nominal:
        return None
    # One neighbour at a time, since a wandering slip rate would blur more.
    near, far = round(_AROUND * nominal), round(high + _AROUND * nominal)
    sides = strong[max(top - near, 0) : top + far], strong[max(top - far, 0) : top + near]
    likeness, period = max(_repeat(side**2, math.ceil(low), math.floor(high)) for side in sides)
    if likeness > _ALIKE:
        return period
    if top + high < size or top - high > 0:
        raise NoProfileError(_wrong_period(rig, "at no such interval"))
    return None


def _repeat(part: Real, low: int, high: int) -> tuple[float, float]:
    """How like itself `part` is, from 0 to 1, at the best lag between `low` and `high`; and that lag."""
    lags = np.arange(low, min(high, part.size - 1))
    if not lags.size:
        return 0.0, 0.0
    padded = fft.next_fast_len(2 * part.size, real=True)
    energy = np.cumsum(part**2)
    compared = energy[part.size - 1 - lags] + energy[-1] - energy[lags - 1]
    products = fft.irfft(power_of(fft.rfft(part, padded)), padded)[lags]
    best = int(products.argmax())
    # Against the peak's own energy too, so that two scraps of noise make no match.
    return 2 * products[best] / max(compared[best], 2 * part.max() ** 2), low + _summit(products, best)


def _slip_warnings(period: float | None, nominal: float, rig: SlidingRig) -> tuple[str, ...]:
    if period is None:
        doubt = (
            "the peak does not come twice, so the slip rate could not be checked, and all delays scale with "
            f"it: 1 ppm between the chip clocks is {rig.slide_factor / 1e4:.2g} %. Lock them, or record for "
            f"{format_si(rig.scope_duration_s, 's', 2)}"
        )
        return () if rig.locked else (doubt,)
    if abs(nominal / period - 1) < _NOTABLE_SLIP_ERROR:
        return ()
    found = format_si(rig.slip_rate_hz * nominal / period, "Hz")
    return (
        f"the peaks repeat at a slip rate of {found}, which is used; check the clocks and the sample rate",
    )


def _track(strong: Real, period: float, margin: float) -> tuple[Real, int]:
    """Where each period with all its paths in the record starts, and how many were not found."""
    size, top = round(period), int(strong.argmax())
    begin = min(max(top - size // 2, 0), strong.size - size)
    marked = np.sort((np.flatnonzero(strong[max(begin, 0) : begin + size]) + max(begin, 0) - top) % size)
    gaps = np.diff(marked, append=marked[0] + size)
    widest = int(gaps.argmax())
    # From the first to the last strong sample, about the peak.
    first, last = (int(marked[widest] + gaps[widest]) - size), int(marked[widest])
    lead = first - gaps[widest] / 4
    places = np.arange(top + first - 1, top + last + 2)
    pattern = strong[
        np.clip(places + size * (places < 0) - size * (places >= strong.size), 0, strong.size - 1)
    ]
    reach = math.ceil(_WANDER * period + margin)
    found, lost = {}, 0
    for direction in (1, -1):
        at = top + (0.0 if direction > 0 else -period)
        while -period < at < strong.size + period:
            if at + first - margin >= 0 and at + last + margin < strong.size:
                seen = _find(strong, pattern, round(at) + first - 1, reach)
                if seen is None:
                    lost += 1
                else:
                    at = found[round((at - top) / period)] = seen - first + 1
            at += direction * period
    return np.array(sorted(found.values()) or [top]) + lead, lost


def _find(strong: Real, pattern: Real, expected: int, reach: int) -> float | None:
    from scipy.signal import correlate  # slow to import

    begin = max(expected - reach, 0)
    near = strong[begin : expected + pattern.size + reach]
    match = correlate(near, pattern, mode="valid")
    best = int(match.argmax())
    there = near[best : best + pattern.size]
    if not match[best] > _ALIKE * np.linalg.norm(there) * np.linalg.norm(pattern) > 0:
        return None
    return begin + _summit(match, best) if there.max() > _STRONG * pattern.max() else None


def _summit(values: Real, at: int) -> float:
    """The top of the parabola through a maximum and its neighbours."""
    return peak_position(values, at) if 0 < at < values.size - 1 else float(at)


def _resample(signal: NDArray[Any], places: Real) -> NDArray[Any]:
    values = ndimage.map_coordinates(signal, places.reshape(1, -1), order=5, mode="mirror")
    return np.asarray(values).reshape(places.shape)

"""The statistics of a finished profile, beyond its mean delay and spread."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sounder.dispersion import (
    CORRELATION_PERCENTS,
    INTERVAL_LEVELS_DB,
    WINDOW_PERCENTS,
    coherence_bandwidth,
    delay_window,
    k_factor_db,
    rms_spread,
    symbol_rate_limit_hz,
)
from sounder.wideband.response import Pulse, Real
from sounder.wideband.results import DelayProfile, ThresholdSpread, delay_step_s

_THRESHOLDS_DB = (5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 35.0, 40.0, 50.0, 60.0)


def with_statistics(
    profile: DelayProfile, pulse: Pulse, usable: NDArray[np.bool_], clear_db: float
) -> DelayProfile:
    """`usable` samples would count at some threshold. Noise and spurs stay `clear_db` below the peak."""
    delays_s = profile.delay_s
    step_s = delay_step_s(profile)
    level_db = profile.power_db.astype(np.float64)
    clear = np.flatnonzero(usable & (level_db >= -clear_db) | profile.counted)
    counted_s, power = delays_s[profile.counted], 10 ** (level_db[profile.counted] / 10)

    def above(below_peak_db: float) -> NDArray[np.intp]:
        return clear[level_db[clear] >= -below_peak_db]

    def interval_s(below_peak_db: float) -> float:
        first, last = above(below_peak_db)[[0, -1]]
        return step_s * (
            _crossing(level_db, last, 1, below_peak_db) - _crossing(level_db, first, -1, below_peak_db)
        )

    last = _crossing(level_db, int(np.flatnonzero(profile.counted)[-1]), 1, profile.threshold_db)
    thresholds_db = sorted({profile.threshold_db, *(db for db in _THRESHOLDS_DB if db <= clear_db)})
    return replace(
        profile,
        max_excess_delay_s=float(delays_s[0] + last * step_s),
        delay_windows_s={str(q): delay_window(counted_s, power, q, step_s) for q in WINDOW_PERCENTS},
        delay_intervals_s={str(db): interval_s(db) if db <= clear_db else None for db in INTERVAL_LEVELS_DB},
        coherence_bandwidths_hz={
            str(q): _channel_bandwidth_hz(profile, pulse, counted_s, power, q / 100)
            for q in CORRELATION_PERCENTS
        },
        k_factor_db=_k_factor_db(profile, pulse, power),
        symbol_rate_limit_hz=symbol_rate_limit_hz(rms_spread(counted_s, power) * (len(profile.paths) != 1)),
        spread_by_threshold=tuple(
            ThresholdSpread(db, rms_spread(delays_s[kept], 10 ** (level_db[kept] / 10)))
            for db in thresholds_db
            for kept in [profile.counted if db == profile.threshold_db else above(db)]
        ),
    )


def _k_factor_db(profile: DelayProfile, pulse: Pulse, counted_power: Real) -> float | None:
    if profile.paths_rms_delay_spread_s is not None:
        return k_factor_db(np.array([10 ** (path.power_db / 10) for path in profile.paths]))
    # Not all the paths could be fitted, so the peak is set against the rest of the profile's energy.
    rest = float(counted_power.sum()) / pulse.energy - 1
    return -10 * math.log10(rest) if rest > 0 else None


def _crossing(level_db: Real, inside: int, outward: int, below_peak_db: float) -> float:
    """Where the amplitude crosses the level, between the sample `inside` and its neighbour."""
    if not 0 <= inside + outward < level_db.size:
        return float(inside)
    high, low = 10 ** ((level_db[[inside, inside + outward]] + below_peak_db) / 20)
    return float(inside + (outward * (high - 1) / (high - low) if low < 1 <= high else 0))


def _channel_bandwidth_hz(
    profile: DelayProfile, pulse: Pulse, delays_s: Real, power: Real, level: float
) -> float | None:
    """The pulse alone makes the correlation fall. That is divided out, as far up as the pulse reaches."""
    if len(profile.paths) == 1:
        return None
    step_s = delay_step_s(profile)
    per_chip = pulse.samples_per_chip
    lags = np.arange(-math.ceil(3 * per_chip), math.ceil(3 * per_chip) + 1, dtype=np.float64)
    own = np.abs(pulse(lags)) ** 2
    own *= own >= 10 ** (-profile.threshold_db / 10)
    return coherence_bandwidth(delays_s, power, level, 0.5 / (per_chip * step_s), (lags * step_s, own))

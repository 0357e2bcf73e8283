"""Reasons to doubt the figures of a valid profile."""

import math

import numpy as np
from numpy.typing import NDArray

from sounder.dispersion import rms_spread
from sounder.units import format_si
from sounder.wideband.measuring.paths import PathFit
from sounder.wideband.response import Pulse, Real, to_db
from sounder.wideband.results import DelayProfile

_PULSE_SPREAD_CHIPS = 0.35
_CROWDED_CHIPS = 1.5
_AGREEMENT = 0.05
_ISOLATED_CHIPS = 32
_EARLY_CHIPS = (4, 64)  # nearer is the pulse's own skirt, and further is hardly a path
_OVER_SKIRT_DB = 10.0
_DEEPEST_EARLY_DB = 40.0
_FLOOR_PARTS = 8
_UNEVEN_FLOOR = 0.1
_LOPSIDED_CHIPS = 0.1  # sampling alone moves a pulse's centre by less


def false_paths(profile: DelayProfile, spread_with_s: float) -> list[str]:
    if not profile.false_paths:
        return []
    listed = ", ".join(f"{format_si(p.delay_s, 's')} ({p.power_db:.1f} dB)" for p in profile.false_paths)
    return [
        f"false path at {listed}, where amplifier distortion puts one for this code; it is left out, "
        f"and would make the spread {format_si(spread_with_s, 's', 3)}. Less drive weakens a false path; "
        "other taps move it"
    ]


def filled_floor(power: Real, floor: float) -> list[str]:
    """True noise is as high in one part of a profile as in another."""
    if min(np.median(part) for part in np.array_split(power, _FLOOR_PARTS)) > _UNEVEN_FLOOR * floor:
        return []
    return [
        "the floor is uneven, so it may be echoes that fill the profile and not noise; "
        "use a longer code, or a sweep's smaller step"
    ]


def cut_off(power: Real, outside: NDArray[np.bool_]) -> list[str]:
    if not outside.any():
        return []
    level_db = to_db(power[outside].max() / power.max())
    return [f"the maximum delay leaves out samples above the threshold, the strongest at {level_db:.1f} dB"]


def crowding(profile: DelayProfile, chip_s: float) -> list[str]:
    """Crowded paths trade power in the fit, which shows as a spread at odds with that of the samples."""
    if profile.paths_rms_delay_spread_s is None:
        return ["there are too many paths to fit, so they have no spread; quote rms_delay_spread_s"]
    crowded = np.any(np.diff([path.delay_s for path in profile.paths]) < _CROWDED_CHIPS * chip_s)
    samples_s = profile.rms_delay_spread_s or 0.0
    paths_s = math.hypot(profile.paths_rms_delay_spread_s, _PULSE_SPREAD_CHIPS * chip_s)
    if not crowded or abs(paths_s - samples_s) <= max(
        _AGREEMENT * samples_s, _PULSE_SPREAD_CHIPS * chip_s / 2
    ):
        return []
    return [
        "paths lie too close together to be measured one by one, and their spread differs from that of the "
        "samples; quote rms_delay_spread_s, or use a higher chip rate"
    ]


def lopsided_pulse(profile: DelayProfile, chip_s: float) -> list[str]:
    if (profile.mean_excess_delay_s or 0.0) >= -_LOPSIDED_CHIPS * chip_s:
        return []
    return [
        "the mean excess delay is negative, because the first path's pulse has more power before its peak "
        "than after; do not quote it without a --calibration"
    ]


def ringing(fit: PathFit, fraction: float) -> list[str]:
    strongest, warnings = float(fit.powers.max()), []
    if not fit.complete:
        return []
    if fit.ringing >= fraction * strongest:
        warnings.append(
            "a strong path is not one clean pulse, so weak peaks just beside it are taken as its "
            "ringing and left out of the paths; a --calibration tells ringing from paths"
        )
    if fit.doubtful >= fraction * strongest:
        warnings.append(
            "a strong path is not one clean pulse, so a weak path just beside it may be only its "
            "ringing; a --calibration tells ringing from paths"
        )
    return warnings


def extent_and_strays(
    delays_s: Real, power: Real, chip_s: float, extent: float, unexplained: float
) -> list[str]:
    doubts = []
    if extent > 0.5:
        doubts.append("paths fill more than half the code period and may have wrapped; use a longer code")
    if unexplained > 2:
        doubts.append(
            "the paths do not account for all that is above the threshold (the channel is dense, or the "
            "pulse is not as given); rms_delay_spread_s does not depend on them"
        )
    order = np.argsort(delays_s)
    delays_s, power = delays_s[order], power[order]
    cluster = np.cumsum(np.diff(delays_s, prepend=delays_s[0]) > _ISOLATED_CHIPS * chip_s)
    main = cluster == cluster[power.argmax()]
    alone_s = rms_spread(delays_s[main], power[main])
    if rms_spread(delays_s, power) > 2 * alone_s and not main.all():
        stray = int(np.where(main, 0, power).argmax())
        lead_s = delays_s[power.argmax()] - delays_s[stray]
        where, unless = f"at {format_si(delays_s[stray], 's')}", ""
        if lead_s > 0:
            where = f"{format_si(lead_s, 's')} before the strongest"
            unless = ", and if it may be a late one that has wrapped round, use a longer code"
        doubts.append(
            f"the spread rests on an isolated peak {where} "
            f"({to_db(power[stray] / power.max()):.1f} dB) and is {format_si(alone_s, 's', 3)} without such "
            f"peaks; if it cannot be a real path, give --max-delay{unless}"
        )
    return doubts


def earlier_path(
    profile: DelayProfile, pulse: Pulse, usable: NDArray[np.bool_], clear_db: float
) -> list[str]:
    """An absolute delay is taken for a range, and a blocked direct path may lie under the threshold."""
    if profile.first_path_delay_s is None or profile.resolution_s is None:
        return []
    before_chips = -profile.delay_s / profile.resolution_s
    early = usable & (before_chips > _EARLY_CHIPS[0]) & (before_chips < _EARLY_CHIPS[1])
    if not early.any():
        return []
    at = int(np.flatnonzero(early)[profile.power_db[early].argmax()])
    around = (before_chips[at] + np.linspace(-1, 1, 9)) * pulse.samples_per_chip
    skirt_db = 20 * math.log10(np.abs(pulse(-around)).max() + 1e-9)
    least_db = max(-clear_db, skirt_db + _OVER_SKIRT_DB, -_DEEPEST_EARLY_DB)
    if profile.power_db[at] < least_db:
        return []
    return [
        f"a peak at {profile.power_db[at]:.1f} dB, under the threshold, comes "
        f"{format_si(-profile.delay_s[at], 's', 3)} before first_path_delay_s; if that is the direct path, "
        "give a deeper --threshold"
    ]

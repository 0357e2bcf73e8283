"""Power-delay profiles: one, many as a waterfall, and the distribution of their spreads."""

import textwrap
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
from matplotlib.axes import Axes

from sounder.geo import Floats
from sounder.units import format_si
from sounder.views.figures import style
from sounder.views.figures.style import BLACK, BLUE, COLOURS, DASHES, GREEN, GREY, VERMILION
from sounder.views.peaks import peaks
from sounder.wideband import DelayProfile
from sounder.wideband.groups import DelayGroup

_SHORTEST_VIEW_SAMPLES = 40
_CURVE_POINTS = 4000
_DEEPEST_DB = 60.0
_ROWS, _COLUMNS = 400, 500
_NAMED_ROWS = 24
_DELAY = "Delay after the first path"
_POWER = "Power against the peak (dB)"


def profile_name(profile: DelayProfile) -> str:
    if profile.positions > 1:
        return f"{profile.point or 'average'}: {profile.positions} positions"
    place = profile.point or PurePath(profile.source or "").name
    return ", ".join(filter(None, (place, profile.dataset, f"capture {profile.capture}")))


def typical(profiles: Sequence[DelayProfile]) -> DelayProfile:
    """The valid one whose spread is nearest the median, or else the first."""
    valid = sorted((p for p in profiles if p.valid), key=lambda p: p.rms_delay_spread_s or 0)
    return valid[len(valid) // 2] if valid else profiles[0]


def thresholds(groups: Sequence[DelayGroup]) -> str | None:
    """Those that the groups' spreads were taken at, such as "17.5 to 20 dB"."""
    ends_db = [end_db for group in groups for end_db in group.threshold_range_db or ()]
    if not ends_db:
        return None
    return " to ".join(dict.fromkeys(f"{end_db:.3g}" for end_db in (min(ends_db), max(ends_db)))) + "\u00a0dB"


def draw_profile(axes: Axes, profile: DelayProfile) -> None:
    """Around its paths. One that is not valid is shown whole, and says so."""
    axes.set(title=style.label(profile_name(profile)), ylabel=_POWER)
    if not profile.power_db.size:
        why = style.label(profile.reason or "", longest=200)
        axes.text(
            0.5,
            0.5,
            textwrap.fill(f"no profile: {why}", 45),
            ha="center",
            va="center",
            transform=axes.transAxes,
        )
        return
    first_s, last_s = _view_s([profile]) if profile.valid else profile.delay_range_s
    scale_s, unit = style.time_unit(last_s)
    delay_s, power_db = _peaks(profile, first_s, last_s)
    spread = f"RMS spread {format_si(profile.rms_delay_spread_s or 0, 's', 3)}"
    axes.plot(delay_s / scale_s, power_db, color=BLUE, lw=0.9, label=spread if profile.valid else "not valid")
    false = [path for path in profile.false_paths if first_s <= path.delay_s <= last_s]
    for paths, marker, colour, name in (
        (profile.paths, "o", VERMILION, "paths"),
        (false, "x", BLACK, "false"),
    ):
        if paths:
            at = [path.delay_s / scale_s for path in paths], [path.power_db for path in paths]
            axes.plot(*at, marker, color=colour, markersize=4, label=name)
    if profile.valid:
        name = f"threshold, {profile.threshold_db:.3g} dB"
        axes.axhline(-profile.threshold_db, color=GREEN, linestyle="--", linewidth=1, label=name)
    low_db = -max(_DEEPEST_DB, profile.threshold_db + 10)
    if (noise_db := profile.noise_floor_db) is not None and noise_db > low_db:
        axes.axhline(noise_db, color=GREY, linestyle=":", linewidth=1.2, label="mean noise")
        low_db = min(noise_db, -profile.threshold_db) - 8
    axes.set(xlabel=f"{_DELAY if profile.valid else 'Delay after the peak'} ({unit})")
    axes.set(xlim=(first_s / scale_s, last_s / scale_s), ylim=(low_db, -0.22 * low_db))
    axes.locator_params(axis="x", nbins=7)
    style.legend(axes, "upper right", ncols=2, columnspacing=1)


def draw_waterfall(axes: Axes, profiles: Sequence[DelayProfile]) -> None:
    """A row for each profile, each against its own peak. Those that are not valid stay blank."""
    rows = style.thinned(np.ones(len(profiles), bool), _ROWS)
    shown = [profiles[row] for row in rows]
    valid = [profile for profile in shown if profile.valid] or [typical(profiles)]
    first_s, last_s = _view_s(valid)
    scale_s, unit = style.time_unit(last_s)
    grid_s = np.linspace(first_s, last_s, _COLUMNS)
    image = np.full((len(shown), _COLUMNS), np.nan)
    low_db = -(max(profile.threshold_db for profile in valid) + 10)
    for row, profile in enumerate(shown):
        if profile.valid:
            delay_s, power_db = _peaks(profile, first_s, last_s, _COLUMNS)
            image[row] = np.interp(grid_s, delay_s, np.fmax(power_db, low_db), left=np.nan, right=np.nan)
    extent = first_s / scale_s, last_s / scale_s, len(profiles) - 0.5, -0.5
    drawn = axes.imshow(image, extent=extent, aspect="auto", vmin=low_db, vmax=0, interpolation="nearest")
    style.colour_bar(axes, drawn, "Power against its own peak (dB)", extend="min")
    axes.set(xlabel=f"{_DELAY} ({unit})", ylabel="Profile, in order")
    axes.locator_params(axis="y", integer=True)
    axes.grid(False)
    if len(shown) < len(profiles):
        axes.set_title(f"An even sample of {len(shown)} of {len(profiles):,}")
    starts = [n for n, p in enumerate(profiles) if p.point and (not n or p.point != profiles[n - 1].point)]
    if 1 < len(starts) <= _NAMED_ROWS:
        middles = (np.array(starts) + np.array([*starts[1:], len(profiles)]) - 1) / 2
        axes.set_yticks(middles, [style.label(profiles[n].point, 14) for n in starts], fontsize=7)
        axes.set_ylabel("Point")


def draw_spread_cdf(axes: Axes, groups: Sequence[DelayGroup]) -> None:
    spreads = [(group.name, group.statistics["rms_delay_spread_s"]) for group in groups if group.count]
    scale_s, unit = style.time_unit(max(spread.max or 0 for _, spread in spreads))
    for number, (name, spread) in enumerate(spreads[: style.MOST_SERIES]):
        values, share = np.array(spread.values) / scale_s, 100 * np.array(spread.cdf)
        kept = style.thinned(np.ones(len(values), bool), _CURVE_POINTS)
        axes.step(
            np.append(values[0], values[kept]),
            np.append(0, share[kept]),
            where="post",
            color=COLOURS[number],
            linestyle=DASHES[number % len(DASHES)],
            label=f"{style.label(name, 30)} ({spread.count})",
        )
    first = f"; the first {style.MOST_SERIES} of {len(spreads)} groups" * (len(spreads) > style.MOST_SERIES)
    axes.set_title(f"Threshold {thresholds(groups)}{first}")
    axes.set(xlabel=f"RMS delay spread ({unit})", ylabel="Share at or below (%)", ylim=(0, 102))
    axes.locator_params(axis="x", nbins=6)
    style.legend(axes)


def draw_spread_by_threshold(axes: Axes, profile: DelayProfile) -> None:
    spreads_s = np.array([each.rms_delay_spread_s for each in profile.spread_by_threshold])
    scale_s, unit = style.time_unit(spreads_s.max())
    thresholds_db = [each.threshold_db for each in profile.spread_by_threshold]
    axes.plot(thresholds_db, spreads_s / scale_s, "o-", color=BLUE, markersize=4)
    axes.axvline(profile.threshold_db, color=GREEN, linestyle="--", linewidth=1, label="threshold used")
    axes.set_title(style.label(profile_name(profile)))
    axes.set(xlabel="Threshold below the peak (dB)", ylabel=f"RMS delay spread ({unit})")
    axes.set_ylim(0, 1.08 * spreads_s.max() / scale_s or 1)
    style.legend(axes, "lower right")


def _view_s(profiles: Sequence[DelayProfile]) -> tuple[float, float]:
    """All that counts in any of the profiles' statistics, and some margin."""
    step_s = max(float(np.ptp(p.delay_range_s)) / max(p.power_db.size - 1, 1) for p in profiles)
    counted_s = np.concatenate([[0.0], *(p.delay_s[p.counted] for p in profiles if p.counted.size)])
    span_s = max(1.5 * counted_s.max(), _SHORTEST_VIEW_SAMPLES * step_s)
    first_s = max(min(-span_s / 8, 1.1 * counted_s.min()), min(p.delay_range_s[0] for p in profiles))
    return first_s, min(span_s, max(p.delay_range_s[1] for p in profiles))


def _peaks(
    profile: DelayProfile, first_s: float, last_s: float, most: int = _CURVE_POINTS
) -> tuple[Floats, Floats]:
    """The samples in view or, if they are too many, the highest of each run, so that no path is lost."""
    all_s = profile.delay_s
    start, stop = np.searchsorted(all_s, (first_s, last_s))
    view = slice(max(start - 1, 0), stop + 1)
    return peaks(all_s[view], profile.power_db[view], most)

"""The section on delay spread: profiles, the waterfall, and distributions by label."""

from collections.abc import Iterator
from functools import partial
from itertools import chain

from sounder.views.figures import delay
from sounder.views.report.blocks import Heading, Section, number, si, table
from sounder.views.report.findings import Sounding
from sounder.wideband import DelayProfile
from sounder.wideband.groups import DelayGroup

_MOST_CDFS = 4
_FEW_PROFILES = 3
_GROUP_HEADER = (
    "Valid",
    "Not valid",
    "Least",
    "Median",
    "Mean",
    "90 %",
    "Greatest",
    "Deviation",
    "Threshold",
)
_POINT_HEADER = (
    "Point", "Labels", "Frequency", "Profiles", "Path loss", "RMS spread", "Mean excess", "Paths",
    "Threshold", "Remark",
)  # fmt: skip
_POINT_NOTE = "Path loss is by the recorded link, with both antennas at their peak gain."


def delays(section: Section, sounding: Sounding) -> None:
    result, overall = sounding.result, sounding.overall
    members = result.points or result.profiles
    shown = delay.typical(members)
    section.add(Heading(sounding.name))
    for caption, profile in _examples(sounding):
        section.draw(caption, partial(delay.draw_profile, profile=profile))
    if len(result.profiles) > 1 and any(profile.valid for profile in result.profiles):
        blank = " Blank rows are not valid." * (not all(profile.valid for profile in result.profiles))
        section.draw(
            f"Waterfall of the profiles.{blank}", partial(delay.draw_waterfall, profiles=result.profiles)
        )
    if shown.spread_by_threshold:
        caption = "How the typical profile's spread depends on the threshold."
        section.draw(caption, partial(delay.draw_spread_by_threshold, profile=shown))
    by_label = {f", by {label.replace('_', ' ')}": groups for label, groups in sounding.by_label.items()}
    cdfs = by_label or {"": (overall,)}
    for by, groups in list(cdfs.items())[:_MOST_CDFS] if overall.count > 1 else ():
        caption = f"Distribution of the spread{by}. The count is in brackets."
        section.draw(caption, partial(delay.draw_spread_cdf, groups=groups))
    rows = map(_group, chain([overall], *sounding.by_label.values()))
    unit = "points, each a spatial average" if result.points else "profiles"
    section.add(table("RMS delay spread", ("Group", *_GROUP_HEADER), rows, f"Counts are of {unit}."))
    note = "" if sounding.link_corrected else _POINT_NOTE
    points = (_point(profile, sounding) for profile in result.points)
    section.add(table("Points", _POINT_HEADER, points, note, words=(0, 1, -1)))
    if shown.valid:
        name = delay.profile_name(shown)
        section.add(table(f"The typical profile ({name})", ("Figure", "Value"), _statistics(shown)))
        paths = ([n, si(p.delay_s, "s"), number(p.power_db, 1, "dB")] for n, p in enumerate(shown.paths, 1))
        section.add(table("Its paths", ("Path", "Delay", "Power"), paths))


def _examples(sounding: Sounding) -> Iterator[tuple[str, DelayProfile]]:
    members = sounding.result.points or sounding.result.profiles
    valid = sorted((p for p in members if p.valid), key=lambda p: p.rms_delay_spread_s or 0)
    if not valid:
        yield f"No profile is valid. The first: {members[0].reason}.", members[0]
        return
    yield "The typical profile, whose spread is nearest the median.", delay.typical(members)
    if len(valid) >= _FEW_PROFILES:
        yield "The profile with the greatest spread.", valid[-1]


def _group(group: DelayGroup) -> list[object]:
    spread = group.statistics["rms_delay_spread_s"]
    figures_s = spread.min, spread.median, spread.mean, spread.p90, spread.max, spread.std
    spreads = (si(value_s, "s") for value_s in figures_s)
    return [group.name, group.count, group.not_valid, *spreads, delay.thresholds([group])]


def _point(profile: DelayProfile, sounding: Sounding) -> list[object]:
    labels = dict(profile.labels)
    sight = {True: "in sight", False: "out of sight"}.get(labels.pop("line_of_sight", None))
    return [
        profile.point,
        ", ".join(filter(None, (*(f"{name} {value}" for name, value in labels.items()), sight))),
        si(profile.frequency_hz, "Hz", 7) if "frequency_hz" in sounding.by_label else None,
        profile.positions,
        None if sounding.link_corrected else number(profile.path_loss_db, 1, "dB"),
        si(profile.rms_delay_spread_s, "s"),
        si(profile.mean_excess_delay_s, "s"),
        len(profile.paths) or None,
        number(profile.threshold_db, 1, "dB"),
        profile.reason or "",
    ]


def _statistics(profile: DelayProfile) -> list[tuple[str, str]]:
    figures = {
        "RMS delay spread": si(profile.rms_delay_spread_s, "s"),
        "RMS spread of the paths alone": si(profile.paths_rms_delay_spread_s, "s"),
        "Mean excess delay": si(profile.mean_excess_delay_s, "s"),
        "Maximum excess delay": si(profile.max_excess_delay_s, "s"),
        **{f"Delay window, {key} % of the power": si(s, "s") for key, s in profile.delay_windows_s.items()},
        **{
            f"Coherence bandwidth, {key} %": si(f, "Hz") for key, f in profile.coherence_bandwidths_hz.items()
        },
        "Strongest path over the others": number(profile.k_factor_db, 1, "dB"),
        "Dynamic range": number(profile.dynamic_range_db, 1, "dB"),
        "Doppler spread": si(profile.doppler_spread_hz, "Hz"),
    }
    return [(name, value) for name, value in figures.items() if value is not None]

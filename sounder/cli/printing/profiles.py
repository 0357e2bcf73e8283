"""Delay profiles, points and groups as text."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sounder.cli.output import db_cell, show, show_table, si_cell

if TYPE_CHECKING:
    from sounder.wideband.files import DelayProfiles
    from sounder.wideband.groups import DelayGroup
    from sounder.wideband.results import DelayProfile

_HEADER = (
    "file",
    "capture",
    "valid",
    "periods",
    "dynamic range",
    "threshold",
    "mean excess",
    "RMS spread",
    "paths",
    "paths' spread",
)


def show_profiles(result: "DelayProfiles", *, all_averaged: bool) -> None:
    """The profiles are not listed if each is part of a point."""
    if not result.points or not (all_averaged or all(profile.point for profile in result.profiles)):
        show_table(_HEADER, map(_row, result.profiles))
    if len(result.profiles) == 1 and result.profiles[0].valid:
        _show_statistics(result.profiles[0])
        _show_details(result.profiles[0])
    _show_points(result.points)
    _show_groups(result.groups)


def _show_statistics(profile: "DelayProfile") -> None:
    def listed(values: Mapping[str, float | None], key_unit: str, unit: str) -> str:
        return ", ".join(f"{si_cell(value, unit) or '-'} ({key} {key_unit})" for key, value in values.items())

    spreads = {f"{row.threshold_db:g}": row.rms_delay_spread_s for row in profile.spread_by_threshold}
    lines = {
        "maximum excess delay": si_cell(profile.max_excess_delay_s, "s"),
        "delay windows": listed(profile.delay_windows_s, "%", "s"),
        "delay intervals": listed(profile.delay_intervals_s, "dB", "s"),
        "coherence bandwidth": listed(profile.coherence_bandwidths_hz, "%", "Hz"),
        "K-factor": db_cell(profile.k_factor_db),
        "symbol-rate limit": si_cell(profile.symbol_rate_limit_hz, "Bd"),
        "spread by threshold": listed(spreads, "dB", "s"),
    }
    show("")
    for label, value in lines.items():
        show(f"{label:<22}{value or '-'}")


def _show_points(points: Sequence["DelayProfile"]) -> None:
    if points:
        header = "point", "positions", "threshold", "mean excess", "RMS spread", "paths' spread", "K", "loss"
        show("")
        show_table(header, map(_point_row, points))


def _show_groups(groups: Sequence["DelayGroup"]) -> None:
    if not groups:
        return
    rows = [
        (group.name, name, group.count, *(si_cell(value, "s") for value in figures))
        for group in groups
        for name, key in (("RMS spread", "rms_delay_spread_s"), ("paths' spread", "paths_rms_delay_spread_s"))
        for of in [group.statistics[key]]
        for figures in [(of.mean, of.std, of.min, of.median, of.p90, of.max)]
    ]
    show("")
    show_table(("group", "figure", "count", "mean", "deviation", "least", "median", "90 %", "most"), rows)


def _show_details(profile: "DelayProfile") -> None:
    figures = {
        "carrier offset": si_cell(profile.carrier_offset_hz, "Hz"),
        "Doppler spread": si_cell(profile.doppler_spread_hz, "Hz"),
        "first path's delay": si_cell(profile.first_path_delay_s, "s"),
        "path loss": db_cell(profile.path_loss_db),
    }
    for label, value in figures.items():
        if value is not None:
            show(f"{label:<22}{value}")
    if profile.paths:
        show("")
        show_table(
            ("path delay", "power"), ((si_cell(p.delay_s, "s"), db_cell(p.power_db)) for p in profile.paths)
        )


def _row(profile: "DelayProfile") -> tuple[object, ...]:
    return (
        Path(profile.source).name,
        profile.capture,
        "yes" if profile.valid else "no",
        profile.periods,
        db_cell(profile.dynamic_range_db),
        db_cell(profile.threshold_db),
        si_cell(profile.mean_excess_delay_s, "s"),
        si_cell(profile.rms_delay_spread_s, "s"),
        len(profile.paths) or None,
        si_cell(profile.paths_rms_delay_spread_s, "s"),
    )


def _point_row(point: "DelayProfile") -> tuple[object, ...]:
    delays_s = point.mean_excess_delay_s, point.rms_delay_spread_s, point.paths_rms_delay_spread_s
    return (
        point.point or Path(point.source).name,
        point.positions,
        db_cell(point.threshold_db),
        *(si_cell(value, "s") for value in delays_s),
        db_cell(point.k_factor_db),
        db_cell(point.path_loss_db),
    )

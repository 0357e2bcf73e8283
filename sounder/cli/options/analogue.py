"""Options and tables of `pdp` for sliding correlators, ready responses, points and groups."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sounder.cli.options.common import quantity
from sounder.cli.output import db_cell, show, show_table, si_cell
from sounder.errors import InputError
from sounder.units import parse_quantity

if TYPE_CHECKING:
    from sounder.wideband.groups import DelayGroup
    from sounder.wideband.results import DelayProfile

SlipRate = Annotated[
    float | None,
    quantity(
        "--slip-rate", "rate", "The file is a sliding correlator's output, with this slip, as in 10kHz."
    ),
]
LowPass = Annotated[
    float | None, quantity("--lowpass", "frequency", "Where the sliding correlator's filter cuts off.")
]
ImpulseResponse = Annotated[
    bool, typer.Option("--impulse-response", help="The file holds impulse responses, as amplitudes.")
]
Band = Annotated[
    str | None, typer.Option("--band", metavar="LOW,HIGH", help="Part of a VNA sweep, as in 5GHz,5.2GHz.")
]
Window = Annotated[
    str | None,
    typer.Option(
        "--window", metavar="NAME", help="Of a VNA sweep: hann (the default), blackman-harris, rect."
    ),
]
SpatialAverage = Annotated[
    bool, typer.Option("--spatial-average", help="Average each file's profiles, as places about one point.")
]
By = Annotated[
    list[str] | None,
    typer.Option(
        "--by", metavar="LABEL", help="A table and CDF for each value: floor, line_of_sight, file..."
    ),
]


def parse_band(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    if text.count(",") != 1:
        raise InputError(f"--band: {text[:40]!r} is not two frequencies; write it like 5GHz,5.2GHz")
    try:
        low_hz, high_hz = (parse_quantity(edge, "frequency") for edge in text.split(","))
    except InputError as error:
        raise InputError(f"--band: {error}") from None
    return low_hz, high_hz


def show_statistics(profile: "DelayProfile") -> None:
    def listed(values: Mapping[str, float | None], key_unit: str, unit: str) -> str:
        return ", ".join(f"{si_cell(value, unit) or '-'} ({key} {key_unit})" for key, value in values.items())

    if not profile.valid:
        return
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


def show_points(points: Sequence["DelayProfile"]) -> None:
    if points:
        header = "point", "positions", "threshold", "mean excess", "RMS spread", "paths' spread", "K", "loss"
        show("")
        show_table(header, map(_point_row, points))


def show_groups(groups: Sequence["DelayGroup"]) -> None:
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

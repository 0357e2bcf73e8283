from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sounder.cli import _captures as options
from sounder.cli._options import Json
from sounder.cli._output import show, show_json, show_table, show_warnings
from sounder.units import format_si

if TYPE_CHECKING:
    from sounder.wideband import DelayProfile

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


def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Recordings, SigMF, raw IQ, text, HDF5 or MAT.")
    ],
    pn_order: options.PnOrder = None,
    pn_taps: options.PnTaps = None,
    chip_rate_hz: options.ChipRate = None,
    sample_rate_hz: options.SampleRate = None,
    pulse: options.Pulse = None,
    dataset: options.Dataset = None,
    sample_format: options.SampleFormat = None,
    threshold_db: options.Threshold = options.DEFAULT_THRESHOLD,
    max_delay_s: options.MaxDelay = None,
    average: options.Average = None,
    json: Json = False,
) -> None:
    """Power-delay profiles, paths and delay spread from captures of a PN signal.

    A recording needs no option. Other files need the code and the rates.

    Example: sounder pdp capture.cf32 --pn-order 9 --chip-rate 10MHz --sample-rate 20MHz
    """
    from sounder.wideband import delay_profiles

    result = delay_profiles(
        files,
        pn_order=pn_order,
        pn_taps=pn_taps,
        chip_rate_hz=chip_rate_hz,
        sample_rate_hz=sample_rate_hz,
        pulse=pulse,
        dataset=dataset,
        sample_format=sample_format,
        threshold_db=threshold_db,
        max_delay_s=max_delay_s,
        average=average,
    )
    if json:
        show_json({"profiles": result.profiles}, result.warnings)
        return
    show_table(_HEADER, map(_row, result.profiles))
    if len(result.profiles) == 1 and (paths := result.profiles[0].paths):
        show("")
        show_table(("path delay", "power"), ((_seconds(p.delay_s), _db(p.power_db)) for p in paths))
    show_warnings(result.warnings)


def _row(profile: "DelayProfile") -> tuple[object, ...]:
    return (
        Path(profile.source).name,
        profile.capture,
        "yes" if profile.valid else "no",
        profile.periods,
        _db(profile.dynamic_range_db),
        _db(profile.threshold_db),
        _seconds(profile.mean_excess_delay_s),
        _seconds(profile.rms_delay_spread_s),
        len(profile.paths) or None,
        _seconds(profile.paths_rms_delay_spread_s),
    )


def _seconds(value_s: float | None) -> str | None:
    return None if value_s is None else format_si(value_s, "s")


def _db(value_db: float | None) -> str | None:
    return None if value_db is None else f"{value_db:.1f} dB"

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sounder.cli.options import analogue
from sounder.cli.options import batch as _batch
from sounder.cli.options import captures as options
from sounder.cli.options.common import Json
from sounder.cli.options.plot import Plot, draw
from sounder.cli.output import db_cell, show, show_json, show_table, show_warnings, si_cell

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
        list[Path],
        typer.Argument(metavar="FILE...", help="Recordings, SigMF, raw IQ, text, HDF5, MAT or Touchstone."),
    ],
    pn_order: options.PnOrder = None,
    pn_taps: options.PnTaps = None,
    code: options.Code = None,
    reference: options.Reference = None,
    reference_rate_hz: options.ReferenceRate = None,
    reference_dataset: options.ReferenceDataset = None,
    chip_rate_hz: options.ChipRate = None,
    sample_rate_hz: options.SampleRate = None,
    pulse: options.Pulse = None,
    slip_rate_hz: analogue.SlipRate = None,
    lowpass_hz: analogue.LowPass = None,
    impulse_response: analogue.ImpulseResponse = False,
    band: analogue.Band = None,
    window: analogue.Window = None,
    dataset: options.Dataset = None,
    sample_format: options.SampleFormat = None,
    calibration: options.Calibration = None,
    calibration_loss_db: options.CalibrationLoss = None,
    no_own_calibration: options.NoOwnCalibration = False,
    threshold_db: options.Threshold = options.DEFAULT_THRESHOLD,
    max_delay_s: options.MaxDelay = None,
    average: options.Average = None,
    no_coherent: options.NoCoherent = False,
    spatial_average: analogue.SpatialAverage = False,
    by: analogue.By = None,
    threads: _batch.Threads = None,
    scheduler: _batch.Scheduler = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Power-delay profiles, paths and delay spread, from a sounder's captures or a VNA's sweeps.

    A recording or a sweep needs no option. Other files need the signal and the rates.

    Example: sounder pdp capture.cf32 --pn-order 9 --chip-rate 10MHz --sample-rate 20MHz
    """
    from sounder.wideband import delay_profiles

    result = delay_profiles(
        files,
        pn_order=pn_order,
        pn_taps=pn_taps,
        code=code,
        reference=reference,
        reference_rate_hz=reference_rate_hz,
        reference_dataset=reference_dataset,
        chip_rate_hz=chip_rate_hz,
        sample_rate_hz=sample_rate_hz,
        pulse=pulse,
        slip_rate_hz=slip_rate_hz,
        lowpass_hz=lowpass_hz,
        impulse_response=impulse_response,
        band_hz=analogue.parse_band(band),
        window=window,
        dataset=dataset,
        sample_format=sample_format,
        calibration=calibration,
        calibration_loss_db=calibration_loss_db,
        own_calibration=not no_own_calibration,
        threshold_db=threshold_db,
        max_delay_s=max_delay_s,
        average=average,
        coherent=not no_coherent,
        spatial_average=spatial_average,
        by=by or (),
        threads=threads,
        scheduler=scheduler,
    )
    warnings = (*result.warnings, *draw(result, plot, files))
    if json:
        show_json(
            {
                "profiles": result.profiles,
                "points": result.points,
                "groups": result.groups,
                "failures": result.failures,
            },
            warnings,
        )
        return
    if not result.points or not all(spatial_average or profile.point for profile in result.profiles):
        show_table(_HEADER, map(_row, result.profiles))
    if len(result.profiles) == 1:
        _show_details(result.profiles[0])
    analogue.show_points(result.points)
    analogue.show_groups(result.groups)
    show_warnings(warnings)


def _show_details(profile: "DelayProfile") -> None:
    analogue.show_statistics(profile)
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

from pathlib import Path
from typing import Annotated

import typer

from sounder.cli.options import captures
from sounder.cli.options.batch import Scheduler, Threads
from sounder.cli.options.common import Json
from sounder.cli.options.plot import Plot, draw
from sounder.cli.output import show_json, show_warnings
from sounder.cli.printing.profiles import show_profiles
from sounder.units import DEFAULT_THRESHOLD_DB


def command(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="Recordings, SigMF, raw IQ, WAV, text, HDF5, MAT or Touchstone."
        ),
    ],
    pn_order: captures.PnOrder = None,
    pn_taps: captures.PnTaps = None,
    code: captures.Code = None,
    reference: captures.Reference = None,
    reference_rate_hz: captures.ReferenceRate = None,
    reference_dataset: captures.ReferenceDataset = None,
    chip_rate_hz: captures.ChipRate = None,
    sample_rate_hz: captures.SampleRate = None,
    pulse: captures.Pulse = None,
    slip_rate_hz: captures.SlipRate = None,
    lowpass_hz: captures.LowPass = None,
    impulse_response: captures.ImpulseResponse = False,
    band: captures.Band = None,
    window: captures.Window = None,
    dataset: captures.Dataset = None,
    sample_format: captures.SampleFormat = None,
    calibration: captures.Calibration = None,
    calibration_loss_db: captures.CalibrationLoss = None,
    no_own_calibration: captures.NoOwnCalibration = False,
    threshold_db: captures.Threshold = DEFAULT_THRESHOLD_DB,
    max_delay_s: captures.MaxDelay = None,
    average: captures.Average = None,
    no_coherent: captures.NoCoherent = False,
    spatial_average: captures.SpatialAverage = False,
    by: captures.By = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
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
        band_hz=captures.parse_band(band),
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
        show_json(vars(result), warnings)
    else:
        show_profiles(result, all_averaged=spatial_average)
        show_warnings(warnings)

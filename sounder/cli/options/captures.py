"""Options of the commands that read captures."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sounder.cli.options.common import quantity
from sounder.errors import InputError
from sounder.units import parse_quantity

_SIGNAL, _FILES, _CALIBRATION, _AVERAGING = "The signal", "The files", "Calibration", "Averaging"


def _option(panel: str, flag: str, metavar: str | None, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help, rich_help_panel=panel)


Threshold = Annotated[float, quantity("--threshold", "ratio", "How far below the peak counts, as in 20dB.")]
MaxDelay = Annotated[
    float | None, quantity("--max-delay", "time", "Leave out what comes this long after the first path.")
]

PnOrder = Annotated[
    int | None, _option(_SIGNAL, "--pn-order", "N", "An m-sequence of 2^N - 1 chips; N is 5 to 20.")
]
PnTaps = Annotated[
    str | None, _option(_SIGNAL, "--pn-taps", "TAPS", "Such as 9,5: chip n is the XOR of chips n-9 and n-5.")
]
Code = Annotated[
    str | None, _option(_SIGNAL, "--code", "NAME", "Another code: gold:9,5/9,6,5,3/17, gps:29 or zc:839,25.")
]
Reference = Annotated[
    Path | None, _option(_SIGNAL, "--reference", "FILE", "One period of any transmitted waveform.")
]
ReferenceRate = Annotated[
    float | None,
    quantity("--reference-rate", "rate", "The reference's sample rate, if not the capture's.", _SIGNAL),
]
ReferenceDataset = Annotated[
    str | None, _option(_SIGNAL, "--reference-dataset", "NAME", "The reference's array in its file.")
]
ChipRate = Annotated[float | None, quantity("--chip-rate", "rate", "Chips a second, such as 10MHz.", _SIGNAL)]
Pulse = Annotated[
    str | None, _option(_SIGNAL, "--pulse", "SHAPE", "rect (the default), or rrc:0.25 with its roll-off.")
]
SlipRate = Annotated[
    float | None,
    quantity(
        "--slip-rate",
        "rate",
        "The file is a sliding correlator's output, with this slip, as in 10kHz.",
        _SIGNAL,
    ),
]
LowPass = Annotated[
    float | None,
    quantity("--lowpass", "frequency", "Where the sliding correlator's filter cuts off.", _SIGNAL),
]

SampleRate = Annotated[
    float | None, quantity("--sample-rate", "rate", "Samples a second, if the file does not say.", _FILES)
]
Dataset = Annotated[
    str | None,
    _option(_FILES, "--dataset", "NAME", "An array or columns, like rx or CH3,CH4; or a sweep's S31."),
]
SampleFormat = Annotated[
    str | None, _option(_FILES, "--sample-format", "TYPE", "Of a raw file: cf32_le, ci16_le, cu8, rf32_le...")
]
ImpulseResponse = Annotated[
    bool, _option(_FILES, "--impulse-response", None, "The file holds impulse responses, as amplitudes.")
]
Band = Annotated[str | None, _option(_FILES, "--band", "LOW,HIGH", "Part of a VNA sweep, as in 5GHz,5.2GHz.")]
Window = Annotated[
    str | None,
    _option(_FILES, "--window", "NAME", "Of a VNA sweep: hann (the default), blackman-harris, rect."),
]

Calibration = Annotated[
    Path | None,
    _option(_CALIBRATION, "--calibration", "FILE", "A capture through a cable, made the same way."),
]
CalibrationLoss = Annotated[
    float | None,
    quantity("--calibration-loss", "ratio", "The attenuator in the calibration, as in 30dB.", _CALIBRATION),
]
NoOwnCalibration = Annotated[
    bool, _option(_CALIBRATION, "--no-own-calibration", None, "Leave a recording's own calibration unused.")
]

Average = Annotated[
    int | None,
    _option(_AVERAGING, "--average", "N", "One profile for each N code periods, not for each capture."),
]
NoCoherent = Annotated[bool, _option(_AVERAGING, "--no-coherent", None, "Average periods in power only.")]
SpatialAverage = Annotated[
    bool,
    _option(
        _AVERAGING, "--spatial-average", None, "Average each file's profiles, as places about one point."
    ),
]
By = Annotated[
    list[str] | None,
    _option(_AVERAGING, "--by", "LABEL", "A table and CDF for each value: floor, line_of_sight, file..."),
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

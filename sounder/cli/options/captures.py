"""Options of the commands that read captures."""

from pathlib import Path
from typing import Annotated

import typer

from sounder.cli.options.common import quantity
from sounder.errors import InputError
from sounder.units import parse_quantity

DEFAULT_THRESHOLD = 20.0

PnOrder = Annotated[
    int | None, typer.Option("--pn-order", metavar="N", help="An m-sequence of 2^N - 1 chips; N is 5 to 20.")
]
PnTaps = Annotated[
    str | None,
    typer.Option("--pn-taps", metavar="TAPS", help="Such as 9,5: chip n is the XOR of chips n-9 and n-5."),
]
Code = Annotated[
    str | None,
    typer.Option("--code", metavar="NAME", help="Another code: gold:9,5/9,6,5,3/17, gps:29 or zc:839,25."),
]
Reference = Annotated[
    Path | None, typer.Option("--reference", metavar="FILE", help="One period of any transmitted waveform.")
]
ReferenceRate = Annotated[
    float | None, quantity("--reference-rate", "rate", "The reference's sample rate, if not the capture's.")
]
ReferenceDataset = Annotated[
    str | None, typer.Option("--reference-dataset", metavar="NAME", help="The reference's array in its file.")
]
Calibration = Annotated[
    Path | None,
    typer.Option("--calibration", metavar="FILE", help="A capture through a cable, made the same way."),
]
CalibrationLoss = Annotated[
    float | None, quantity("--calibration-loss", "ratio", "The attenuator in the calibration, as in 30dB.")
]
NoOwnCalibration = Annotated[
    bool, typer.Option("--no-own-calibration", help="Leave a recording's own calibration unused.")
]
NoCoherent = Annotated[bool, typer.Option("--no-coherent", help="Average periods in power only.")]
ChipRate = Annotated[float | None, quantity("--chip-rate", "rate", "Chips a second, such as 10MHz.")]
SampleRate = Annotated[
    float | None, quantity("--sample-rate", "rate", "Samples a second, if the file does not say.")
]
Pulse = Annotated[
    str | None,
    typer.Option("--pulse", metavar="SHAPE", help="rect (the default), or rrc:0.25 with its roll-off."),
]
Dataset = Annotated[
    str | None,
    typer.Option("--dataset", metavar="NAME", help="The array in an HDF5 or MAT file, or its name's end."),
]
SampleFormat = Annotated[
    str | None,
    typer.Option("--sample-format", metavar="TYPE", help="Of a raw file: cf32_le, ci16_le, cu8, rf32_le..."),
]
Threshold = Annotated[float, quantity("--threshold", "ratio", "How far below the peak counts, as in 20dB.")]
MaxDelay = Annotated[
    float | None, quantity("--max-delay", "time", "Leave out what comes this long after the first path.")
]
Average = Annotated[
    int | None,
    typer.Option("--average", metavar="N", help="One profile for each N code periods, not for each capture."),
]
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

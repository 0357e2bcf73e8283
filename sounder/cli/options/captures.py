"""Options of the commands that read captures. Each value goes to `delay_profiles` as it is."""

from pathlib import Path
from typing import Annotated

import typer

from sounder.cli.options.common import quantity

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

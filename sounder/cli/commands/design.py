from typing import Annotated

import typer

from sounder.cli.options.captures import LowPass, PnOrder, PnTaps
from sounder.cli.options.common import Json, quantity
from sounder.cli.output import show_json, show_warnings
from sounder.cli.printing.designs import show_design


def command(
    chip_rate_hz: Annotated[float, quantity("--chip-rate", "rate", "The transmitter's, such as 100MHz.")],
    slip_rate_hz: Annotated[float, quantity("--slip-rate", "rate", "How much slower the receiver's is.")],
    pn_order: PnOrder = None,
    pn_taps: PnTaps = None,
    lowpass_hz: LowPass = None,
    lowpass_order: Annotated[int, typer.Option(metavar="N", help="Of the Butterworth low-pass.")] = 4,
    frequency_hz: Annotated[
        float | None, quantity("--frequency", "frequency", "The carrier, for the speed limit.")
    ] = None,
    max_delay_s: Annotated[
        float | None, quantity("--max-delay", "time", "The longest delay expected, to check the code.")
    ] = None,
    json: Json = False,
) -> None:
    """Design an analogue sliding correlator: resolution, range, time, spurs and scope settings.

    Example: sounder design --pn-order 15 --chip-rate 100MHz --slip-rate 10kHz --frequency 2GHz
    """
    from sounder.wideband import sliding_design

    rig = sliding_design(
        chip_rate_hz=chip_rate_hz,
        slip_rate_hz=slip_rate_hz,
        pn_order=pn_order,
        pn_taps=pn_taps,
        lowpass_hz=lowpass_hz,
        lowpass_order=lowpass_order,
        frequency_hz=frequency_hz,
        max_delay_s=max_delay_s,
    )
    if json:
        show_json(vars(rig), rig.warnings)
    else:
        show_design(rig)
        show_warnings(rig.warnings)

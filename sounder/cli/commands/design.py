from typing import Annotated

import typer

from sounder.cli.options import analogue as _analogue
from sounder.cli.options import captures as _captures
from sounder.cli.options.common import Json, quantity
from sounder.cli.output import jsonable, show, show_json, show_warnings
from sounder.units import format_si


def command(
    chip_rate_hz: Annotated[float, quantity("--chip-rate", "rate", "The transmitter's, such as 100MHz.")],
    slip_rate_hz: Annotated[float, quantity("--slip-rate", "rate", "How much slower the receiver's is.")],
    pn_order: _captures.PnOrder = None,
    pn_taps: _captures.PnTaps = None,
    lowpass_hz: _analogue.LowPass = None,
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
    from sounder.wideband.analogue.design import sliding_design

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
        show_json(jsonable(rig), rig.warnings)
        return
    speed = f" ({format_si(rig.speed_limit_mps, 'm/s', 3)})" if rig.speed_limit_mps else ""
    lines = {
        "code": f"{rig.code_length:,} chips, taps {','.join(map(str, rig.pn_taps))}",
        "slide factor": f"{rig.slide_factor:,.10g}",
        "resolution": f"{format_si(rig.resolution_s, 's')} ({format_si(rig.resolution_m, 'm', 3)})",
        "spread of one path": format_si(rig.pulse_spread_s, "s", 2),
        "unambiguous delay": (
            f"{format_si(rig.unambiguous_delay_s, 's', 5)} ({format_si(rig.unambiguous_distance_m, 'm', 3)})"
        ),
        "bandwidth": f"{format_si(rig.bandwidth_hz, 'Hz')}, null to null",
        "profile time": format_si(rig.profile_time_s, "s", 5),
        "Doppler limit": format_si(rig.doppler_limit_hz, "Hz", 3) + speed,
        "processing gain": f"{rig.processing_gain_db:.1f} dB",
        "peak to spur": f"{rig.peak_to_spur_db:.1f} dB ({rig.spur_method})",
        "deepest threshold": f"{rig.deepest_threshold_db:.1f} dB",
        "scope": (
            f"{format_si(rig.scope_rate_hz, 'S/s')} for {format_si(rig.scope_duration_s, 's', 3)}, "
            f"{rig.scope_points:,} points"
        ),
    }
    for label, value in lines.items():
        show(f"{label:<19}{value}")
    show_warnings(rig.warnings)

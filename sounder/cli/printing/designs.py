"""A sliding correlator's design as text."""

from typing import TYPE_CHECKING

from sounder.cli.output import show
from sounder.units import format_si

if TYPE_CHECKING:
    from sounder.wideband.analogue.design import SlidingDesign


def show_design(rig: "SlidingDesign") -> None:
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

"""What `check` shows of a bench."""

import math

from sounder.campaign import Campaign, Preflight
from sounder.cli.output import show, show_warnings
from sounder.cli.terminal.panel import quality_text
from sounder.units import KM_H_PER_MPS, format_si


def show_preflight(found: Preflight, campaign: Campaign) -> None:
    correlated = campaign.pn is not None and campaign.receiver.floor_dbm is None
    rows = [(who.role, f"{who.identity or 'NO ANSWER'} at {who.address}") for who in found.instruments]
    if gps := found.gps:
        figures = (("satellites", gps.satellites), ("HDOP", gps.hdop), ("error in m", gps.accuracy_m))
        told = "".join(f", {name} {value:.2g}" for name, value in figures if not math.isnan(value))
        rows.append(("gps", f"{gps.lat:.6f}, {gps.lon:.6f}: {quality_text(gps.quality)}{told}"))
    rows.append(("power", campaign.transmitter.power_text))
    for reach in found.frequencies:
        lines = [] if reach.noise_dbm is None else [f"noise {reach.noise_dbm:.1f} dBm"]
        if reach.max_loss_db is not None:
            gained = " with the correlation's gain" * correlated
            lines.append(
                f"floor {reach.floor_dbm:.1f} dBm{gained}, so losses up to {reach.max_loss_db:.1f} dB"
            )
            ranges = (f"{range_m / 1e3:,.2f} km at exponent {n}" for n, range_m in reach.range_m.items())
            lines.append(f"range {', '.join(ranges)}")
        if reach.top_speed_mps is not None:
            lines.append(
                f"{reach.samples_per_s:,.0f} samples a second; the sampling and the rbw allow "
                f"up to {reach.top_speed_mps * KM_H_PER_MPS:,.0f} km/h"
            )
        rows += [("" if i else format_si(reach.frequency_hz, "Hz", 7), line) for i, line in enumerate(lines)]
    hours = found.disk_lasts_s / 3600
    rows.append(("disk", f"{found.disk_free_bytes / 1e9:,.1f} GB free: {hours:,.1f} h, with room to close"))
    for name, text in rows:
        show(f"{name:<12}{text}")
    show_warnings(found.warnings)
    show("Ready." if found.ready else "NOT READY.")

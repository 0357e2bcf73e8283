"""The terminal panel: level, fix, speed and warnings at a glance."""

import math
from datetime import timedelta

from rich.console import Group
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from sounder.campaign.watching.status import Snapshot
from sounder.cli.terminal.keys import Keys
from sounder.units import KM_H_PER_MPS, format_si

_QUALITIES = {1: "GPS", 2: "DGPS", 3: "PPS", 4: "RTK", 5: "RTK float", 6: "dead reckoning", 9: "SBAS"}
_GRAVE = {"fault", "fix lost", "overload", "disk low"}
_BAR_CELLS, _BAR_DB = 20, 60.0
_PHASES = {
    "starting": "Setting up, waiting for any GPS fix, and measuring the noise",
    "closing": "Closing the recording; leave the laptop on",
}


def panel(status: Snapshot, keys: Keys) -> Panel:
    rows = Table.grid(padding=(0, 2))
    rows.add_column(style="dim", no_wrap=True)
    rows.add_column()
    for name, value in _rows(status).items():
        if value:
            rows.add_row(name, _plain(value))
    parts: list[Table | Text] = [rows]
    for kind, text in status.alerts.items():
        style = "bold white on red" if kind in _GRAVE else "black on yellow"
        parts.append(_plain(f" {kind.upper()} ", style) + _plain(f" {text.removeprefix(f'{kind}: ')}"))
    if news := _PHASES.get(status.phase):
        parts.append(_plain(news, "bold"))
    if status.prompt:
        parts.append(_plain(f"{status.prompt}, then press Enter", "bold black on cyan"))
    if keys.asking:
        parts.append(_plain(f"{keys.asking}: {keys.text}_", "bold"))
    if keys.complaint:
        parts.append(_plain(keys.complaint, "yellow"))
    title = _plain((status.name or "sounder") + " (simulated)" * status.simulated)
    return Panel(Group(*parts), title=title, subtitle=_plain(_help(status, keys)), title_align="left")


def _rows(status: Snapshot) -> dict[str, str]:
    time = _clock(status.elapsed_s)
    if status.length_s is None:
        time += f"   {status.committed:,} records safe on disk"
    else:
        pace = "flat out" if status.replay_speed in (None, math.inf) else f"x{status.replay_speed:g}"
        time += f" of {_clock(status.length_s)}   {'paused' if status.paused else pace}"
    points = f"{status.points_done} of {len(status.points)} done" if status.points else ""
    if status.point:
        points += f"   taking {status.point}: {status.point_readings} read"
    return {
        "Time": time,
        "RF": {True: "ON", False: "off", None: ""}[status.rf_on],
        "Level": level_text(status),
        "Margin": _margin(status),
        "Fix": fix_text(status),
        "Speed": _speed(status),
        "Area": status.area,
        "Marks": str(status.marks or ""),
        "Points": points,
    }


def level_text(status: Snapshot) -> str:
    if status.level_db is None or status.frequency_hz is None:
        return ""
    return f"{status.level_db:.1f} {status.level_unit} at {format_si(status.frequency_hz, 'Hz', 7)}"


def fix_text(status: Snapshot) -> str:
    if (fix := status.fix) is None:
        return "NO FIX" if "fix lost" in status.alerts else ""
    text = f"{fix.lat:.6f}, {fix.lon:.6f}   {quality_text(fix.quality)}"
    text += "" if math.isnan(fix.satellites) else f", {fix.satellites:.0f} satellites"
    return text + ("" if math.isnan(fix.hdop) else f", HDOP {fix.hdop:g}")


def quality_text(quality: int) -> str:
    return _QUALITIES.get(quality, f"quality {quality}")


def _margin(status: Snapshot) -> str:
    if status.margin_db is None:
        return ""
    cells = round(_BAR_CELLS * min(max(status.margin_db / _BAR_DB, 0), 1))
    bar = "#" * cells + "." * (_BAR_CELLS - cells)
    return f"[{bar}] {status.margin_db:+.0f} dB against the floor of {status.floor_dbm:.0f} dBm"


def _speed(status: Snapshot) -> str:
    if status.speed_mps is None:
        return ""
    limit = f"   (at most {status.top_speed_mps * KM_H_PER_MPS:.0f})" if status.top_speed_mps else ""
    return f"{status.speed_mps * KM_H_PER_MPS:.0f} km/h{limit}"


def _help(status: Snapshot, keys: Keys) -> str:
    if keys.asking:
        return "Enter accept | Esc cancel"
    if status.length_s is not None:
        return "Space pause | b back | f forward | + - speed | Ctrl-C end"
    points = "Enter take | r redo | s skip | g go to | " if status.points else "a area | "
    return f"{points}m mark | n note | Ctrl-C end"


def _clock(time_s: float) -> str:
    return str(timedelta(seconds=int(time_s)))


def _plain(text: str, style: str = "") -> Text:
    """Never markup, and never a code that the terminal would obey."""
    return Text("".join(c if c.isprintable() else ascii(c)[1:-1] for c in text), style)

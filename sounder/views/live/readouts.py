"""The page's big figures and warnings, as plain text with a tone: good, warn, bad or none."""

import math
import re
from datetime import timedelta
from typing import Any

from sounder.campaign.watching.status import Snapshot
from sounder.store.records import RunEnd
from sounder.units import KM_H_PER_MPS, format_si

_QUALITIES = {1: "GPS", 2: "DGPS", 3: "PPS", 4: "RTK", 5: "RTK float", 6: "Estimated", 9: "SBAS"}
_FROM_SATELLITES = {1, 2, 3, 4, 5, 9}
_POOR_HDOP = 5.0
_THIN_MARGIN_DB = 10.0
_TITLES = {"fault": "instrument silent", "slow": "slow link"}
_GRAVE = {"fault", "silent", "fix lost", "overload", "too fast", "disk low", "no signal", "map stopped"}
_PHASES = {
    "starting": "Setting up",
    "running": "Recording",
    "replaying": "Replay",
    "closing": "Closing the file",
    "ended": "Ended",
}
_LONG_WORD = re.compile(r"(\S{20})\S{40,}")  # a string of commands, which the recording keeps whole
_LAST_PROMPT = "That was the last point"


def readouts(status: Snapshot, silent_s: float | None, troubles: dict[str, str]) -> dict[str, Any]:
    """`silent_s` is how long readings have been overdue, and `troubles` are the page's own alerts."""
    alerts = {**status.alerts, **troubles}
    if silent_s is not None and "fault" not in alerts:
        alerts["fault"] = f"no reading has come for {silent_s:.0f} s"
    current = "fault" not in alerts and status.prompt is None
    return {
        "name": status.name + " (simulated)" * status.simulated,
        "phase": status.phase,
        "state": "Paused" if status.paused and status.phase == "replaying" else _PHASES[status.phase],
        "progress": _progress(status),
        "rf": _rf(status),
        "alerts": sorted((_alert(*each) for each in alerts.items()), key=lambda each: each["tone"]),
        "tiles": {
            "level": _level(status) if current else _tile(detail="between points" * bool(status.prompt)),
            "margin": _margin(status) if current else _tile(),
            "speed": _speed(status),
            "fix": _fix(status),
            "points": _points(status),
        },
        "level_unit": status.level_unit,
        "area": status.area,
        "marks": status.marks,
        "prompt": status.prompt,
        "prompts": status.prompts,
        "finishing": status.prompt == _LAST_PROMPT,
        "point": status.point,
        "points": status.points,
        "replay": None if status.length_s is None else _replay(status),
    }


def ending(end: RunEnd | None, error: BaseException | None) -> dict[str, str]:
    """The last banner. A crew that drives on after a failure records nothing, so that one is red."""
    if error is not None:
        return {"title": "STOPPED", "text": str(error) or "interrupted", "tone": "bad"}
    if end is not None and end.reason not in ("complete", "stopped"):
        return {"title": "STOPPED", "text": end.message or end.reason, "tone": "bad"}
    return {"title": "ENDED", "text": "The terminal has the result.", "tone": "over"}


def _tile(value: str = "–", unit: str = "", detail: str = "", tone: str = "") -> dict[str, str]:
    return {"value": value.replace("-", "−"), "unit": unit, "detail": detail, "tone": tone}


def _alert(kind: str, text: str) -> dict[str, str]:
    tone = "bad" if kind in _GRAVE else "warn"
    text = _LONG_WORD.sub(r"\1…", text.removeprefix(f"{kind}: "))
    return {"title": _TITLES.get(kind, kind).upper(), "text": text, "tone": tone}


def _clock(time_s: float) -> str:
    return str(timedelta(seconds=int(time_s)))


def _progress(status: Snapshot) -> str:
    if status.length_s is not None:
        return f"{_clock(status.elapsed_s)} of {_clock(status.length_s)}"
    return f"{_clock(status.elapsed_s)} · {status.committed:,} records safe on disk"


def _rf(status: Snapshot) -> str:
    if status.rf_on is None:
        return ""
    return f"RF {'' if status.length_s is None else 'was '}{'on' if status.rf_on else 'off'}"


def _level(status: Snapshot) -> dict[str, str]:
    if status.level_db is None or status.frequency_hz is None:
        return _tile()
    where, tone = f"at {format_si(status.frequency_hz, 'Hz', 7)}", "bad" * ("overload" in status.alerts)
    return _tile(f"{status.level_db:.1f}", status.level_unit, where, tone)


def _margin(status: Snapshot) -> dict[str, str]:
    if (margin_db := status.margin_db) is None:
        return _tile()
    tone = "bad" if margin_db <= 0 else "warn" if margin_db < _THIN_MARGIN_DB else "good"
    floor = f"floor {status.floor_dbm:.0f} {status.level_unit}".replace("-", "−")
    return _tile(f"{margin_db:+.0f}", "dB", floor, tone)


def _speed(status: Snapshot) -> dict[str, str]:
    top_mps = status.top_speed_mps
    limit = f"at most {top_mps * KM_H_PER_MPS:,.0f} km/h" if top_mps else ""
    if status.speed_mps is None:
        return _tile(detail=limit)
    tone = "" if not top_mps else "bad" if status.speed_mps > top_mps else "good"
    return _tile(f"{status.speed_mps * KM_H_PER_MPS:.0f}", "km/h", limit, tone)


def _fix(status: Snapshot) -> dict[str, str]:
    if (fix := status.fix) is None or fix.quality == 0:
        return _tile("NO FIX", tone="bad") if fix or "fix lost" in status.alerts else _tile()
    details = [] if math.isnan(fix.satellites) else [f"{fix.satellites:.0f} satellites"]
    details += [] if math.isnan(fix.hdop) else [f"HDOP {fix.hdop:g}"]
    tone = "warn" if fix.hdop > _POOR_HDOP or fix.quality not in _FROM_SATELLITES else "good"
    return _tile(_QUALITIES.get(fix.quality, f"Quality {fix.quality}"), "", ", ".join(details), tone)


def _points(status: Snapshot) -> dict[str, str]:
    taking = f"{status.point}: {status.point_readings} read" if status.point else ""
    return _tile(str(status.points_done), f"of {len(status.points)}", taking)


def _replay(status: Snapshot) -> dict[str, Any]:
    speed = "inf" if status.replay_speed in (None, math.inf) else f"{status.replay_speed:g}"
    return {
        "elapsed_s": status.elapsed_s,
        "length_s": status.length_s,
        "paused": status.paused,
        "speed": speed,
    }

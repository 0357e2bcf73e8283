"""What `info` and `recover` show of a recording."""

from datetime import UTC, datetime

from sounder.cli.output import jsonable, show, show_json, show_warnings
from sounder.store import Summary
from sounder.store.reader import Run

_LABEL_WIDTH = 13


def show_summary(summary: Summary, *, json: bool) -> None:
    if json:
        show_json(jsonable(summary), summary.warnings)
        return
    counts = summary.counts
    lines = [
        ("file", f"{summary.file} (format {summary.version})"),
        ("campaign", (summary.name or "unnamed") + (" (simulated)" if summary.simulated else "")),
        ("status", summary.status),
        ("records", f"{summary.records:,}"),
        *((f"run {run.number + 1}", _run_text(run)) for run in summary.runs),
        *summary.instruments.items(),
        ("frequencies", ", ".join(f"{hz / 1e6:.12g} MHz" for hz in summary.frequencies_hz)),
        (
            "levels",
            counts["sweeps"] and f"{summary.level_samples:,} in {counts['sweeps']:,} sweeps, noise included",
        ),
        ("captures", counts["captures"] and f"{counts['captures']:,}, {summary.iq_samples:,} samples in all"),
        *((name, counts[name]) for name in ("traces", "fixes", "marks")),
        ("points", summary.points),
        ("overloaded", summary.overloaded and f"{summary.overloaded:,} measurements"),
        ("no position", summary.without_position and f"{summary.without_position:,} measurements"),
        ("events", ", ".join(f"{kind} ({count})" for kind, count in summary.events.items())),
        ("gaps", summary.gap_s and f"{summary.gap_s:.1f} s"),
    ]
    for label, value in lines:
        if value:
            show(f"{label:<{_LABEL_WIDTH - 1}} {value}")
    show_warnings(summary.warnings)


def _run_text(run: Run) -> str:
    if run.setup.attached:
        return f"attached from the transmitter's log {run.setup.attached}"
    try:
        start = f"{datetime.fromtimestamp(run.start_utc_s, UTC):%Y-%m-%d %H:%M:%S} UTC"
    except (ValueError, OverflowError, OSError):
        start = "unknown time"
    source = "GPS time" if run.time_source == "gps" else "laptop time"
    ending = f"{run.reason}: {run.message}" if run.message else run.reason
    return f"{start} ({source}), {run.end_utc_s - run.start_utc_s:.1f} s, {ending}"

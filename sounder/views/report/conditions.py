"""The sections on what was dropped, and on how each file was measured."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import numpy as np

from sounder.pathloss import Mounting
from sounder.pathloss.analysis import GroupFit
from sounder.store import Recording, Summary, open_recording
from sounder.store.reader import Run
from sounder.store.records import Instrument, Trace
from sounder.views.figures import style, timeline
from sounder.views.report.blocks import Heading, Listing, Note, Section, number, si, table
from sounder.views.report.findings import Findings

_MOST_SPECTRA = 300
_MOST_LINKS = 5
_LINK = {
    "tx_power_dbm": ("Transmitter's power, before amplifier and cable", "dBm"),
    "amplifier_gain_db": ("Transmitter's amplifier", "dB"),
    "tx_cable_loss_db": ("Transmitter's cable loss", "dB"),
    "tx_gain_dbi": ("Transmitting antenna's gain", "dBi"),
    "tx_height_m": ("Transmitting antenna's height", "m"),
    "rx_height_m": ("Receiving antenna's height", "m"),
    "rx_gain_dbi": ("Receiving antenna's gain", "dBi"),
    "rx_cable_loss_db": ("Receiver's cable loss", "dB"),
    "lna_gain_db": ("Receiver's amplifier", "dB"),
    "reference_loss_db": ("Loss at the reference distance", "dB"),
    "reference_level_dbm": ("Level at the reference distance", "dBm"),
    "floor_dbm": ("Floor: the weakest level that counts as measured", "dBm"),
}
_UNITS = {"hz": "Hz", "s": "s", "v": "V", "dbm": "dBm", "db": "dB"}


def dropped(section: Section, found: Findings) -> None:
    rows: list[list[object]] = []
    for group in found.groups:
        rows += ([group.name, f"{count:,} readings", reason] for reason, count in group.dropped.items())
    for sounding in found.soundings:
        reasons = Counter(profile.reason for profile in sounding.result.profiles if not profile.valid)
        rows += ([sounding.name, f"{count:,} profiles", reason] for reason, count in reasons.most_common())
    for result in found.comparisons:
        more, names = Counter(result.dropped), {each.name for each in result.groups or [result]}
        for group in found.groups:
            more -= Counter(group.dropped if group.name in names else {})
        rows += ([f"{result.name}, for models", f"{count:,} points", why] for why, count in more.items())
    for path, summary in found.recordings.items():
        with open_recording(summary.file) as recording:
            rows += ([found.names[path], *row] for row in _set_aside(recording))
    section.add(table("", ("From", "Dropped", "Why"), rows, words=(0, 2)) or Note("Nothing was dropped."))
    if any(group.censored for group in found.groups):
        section.add(Note("Points at the floor are not dropped: each counts as a loss of at least its bound."))


def _set_aside(recording: Recording) -> Iterator[tuple[str, str]]:
    for kind in ("sweeps", "captures"):
        purposes, redone = recording.column(kind, "purpose"), recording.column(kind, "superseded") != 0
        for mask, reason in (
            (purposes == "unverified", "taken while the transmitter or receiver was in doubt"),
            (
                redone & (purposes == "measurement"),
                "of a point that was redone or skipped, or taken off the air",
            ),
        ):
            if count := int(mask.sum()):
                yield f"{count:,} {kind}", reason


def links(section: Section, groups: tuple[GroupFit, ...]) -> None:
    """The link as it was applied, with the user's corrections. Groups that share one are one column."""
    alike: dict[tuple[tuple[str, str | None], ...], list[str]] = {}
    for group in groups:
        alike.setdefault(tuple(_link(group).items()), []).append(group.name)
    columns = list(alike.items())
    for first in range(0, len(columns), _MOST_LINKS):
        shown = columns[first : first + _MOST_LINKS]
        header = [
            "Setting",
            *(names[0] + f" and {len(names) - 1} more" * (len(names) > 1) for _, names in shown),
        ]
        rows = (
            [cells[0][0], *(value for _, value in cells)]
            for cells in zip(*(c for c, _ in shown), strict=True)
        )
        section.add(table("The link, as analysed", header, (row for row in rows if any(row[1:]))))


def _link(group: GroupFit) -> dict[str, str | None]:
    link = group.link
    return {
        "Frequency": si(link.frequency_hz, "Hz", 10),
        "Transmitter's position": None if link.tx_lat is None else f"{link.tx_lat:.6f}, {link.tx_lon:.6f}",
        **{name: number(getattr(link, key), 2, unit) for key, (name, unit) in _LINK.items()},
        "Distance of the close-in fit's reference": si(link.reference_m, "m"),
        "Noise, as measured": number(group.noise_dbm, 2, "dBm"),
        "Transmitting antenna's pattern": _pattern(link.tx_antenna),
        "Receiving antenna's pattern": _pattern(link.rx_antenna),
    }


def _pattern(antenna: Mounting) -> str | None:
    angles = {name: value for name, value in vars(antenna).items() if name.endswith("_deg")}
    facts = [
        f"{name[:-4].replace('_', ' ')} {value:g}°" for name, value in angles.items() if value is not None
    ]
    return ", ".join([*([antenna.pattern.name] if antenna.pattern else []), *facts]) or None


def recording_details(section: Section, path: Path, name: str, summary: Summary) -> None:
    section.add(Heading(name))
    contents = {"level samples": summary.level_samples, "captures": summary.counts["captures"]}
    contents |= {"points": summary.points, "GPS fixes": summary.counts["fixes"]}
    held = ", ".join(f"{count:,} {kind}" for kind, count in contents.items() if count) or "no readings"
    tones = ", ".join(si(hertz, "Hz", 10) or "" for hertz in summary.frequencies_hz[:8])
    tuned = f" The receiver was tuned to {tones}." * bool(tones)
    state = f"{summary.status}{', simulated' * summary.simulated}"
    section.add(Note(f"{summary.name or 'The recording'} ({state}). It holds {held}.{tuned}"))
    header = ("Run", "Start (UTC)", "Length", "Time from", "How it ended")
    section.add(table("", header, map(_run, summary.runs), words=(0, 1, 3, 4)))
    with open_recording(path) as recording:
        roles = ("Role", "Instrument", "Settings, as read back")
        section.add(table("Instruments", roles, _instruments(recording), words=(0, 1, 2)))
        events = table(
            "Events and marks", ("Time (UTC)", "Kind", "Gap", "Text"), _events(recording), words=(0, 1, 3)
        )
        section.add(events or Note("No event or mark was recorded."))
        section.attempt(f"The spectra of {name}", _spectra, recording)
    for text in dict.fromkeys(run.setup.campaign_text for run in summary.runs if run.setup.campaign_text):
        section.add(Listing("The campaign file", text))


def _utc(utc_s: float) -> str | None:
    return f"{datetime.fromtimestamp(utc_s, UTC):%Y-%m-%d\u00a0%H:%M:%S}" if np.isfinite(utc_s) else None


def _run(run: Run) -> list[object]:
    name = f"{run.number + 1}" + f" (from {run.setup.attached})" * bool(run.setup.attached)
    ended = ": ".join(filter(None, (run.reason, run.message)))
    return [
        name,
        _utc(run.start_utc_s),
        number(run.end_utc_s - run.start_utc_s, 0, "s"),
        run.time_source,
        ended,
    ]


def _instruments(recording: Recording) -> Iterator[list[object]]:
    """A row for each instrument. A setting that changed lists the values that it took."""
    seen: dict[tuple[str, str], dict[str, dict[str, None]]] = {}
    for one in recording.records(Instrument):
        settings = seen.setdefault((one.role, one.identity), {})
        for key, value in one.settings.items():
            if value is not None:
                name, text = _setting(key, value)
                settings.setdefault(name, {})[text] = None
    for (role, identity), settings in seen.items():
        yield [
            role,
            identity.replace(",", ",\u200b"),
            "; ".join(f"{name} {' / '.join(texts)}" for name, texts in settings.items()),
        ]


def _setting(key: str, value: object) -> tuple[str, str]:
    stem, _, ending = key.rpartition("_")
    if isinstance(value, bool):
        return key.replace("_", " "), "yes" if value else "no"
    if not (stem and ending in _UNITS and isinstance(value, int | float)):
        return key.replace("_", " "), f"{value:.10g}" if isinstance(value, float) else str(value)
    unit = _UNITS[ending]
    text = f"{value:g}\u00a0{unit}".replace("-", "−") if unit.startswith("dB") else si(value, unit, 10)
    return stem.replace("_", " "), text or ""


def _events(recording: Recording) -> list[list[object]]:
    rows = [
        (each.utc_s, each.kind, each.gap_s, ": ".join(filter(None, (each.role, each.message))))
        for each in recording.table("events").itertuples()
        if each.kind not in ("prompt", "confirmed")
    ]
    rows += [(each.utc_s, each.kind, 0, each.text) for each in recording.table("marks").itertuples()]
    rows.sort(key=lambda row: row[0])
    return [
        [_utc(utc_s), kind, number(gap_s, 1, "s") if gap_s else "", text] for utc_s, kind, gap_s, text in rows
    ]


def _spectra(section: Section, recording: Recording) -> None:
    """Those with the commonest centre, span and length, which one image can hold."""
    shapes = list(
        zip(*(recording.column("traces", key) for key in ("frequency_hz", "span_hz", "count")), strict=True)
    )
    measured = recording.column("traces", "purpose") == "measurement"
    if not measured.any():
        return
    [(usual, count)] = Counter(
        shape for shape, kept in zip(shapes, measured, strict=True) if kept
    ).most_common(1)
    wanted = set(
        style.thinned(measured & np.array([shape == usual for shape in shapes]), _MOST_SPECTRA).tolist()
    )
    traces = [trace for row, trace in enumerate(recording.records(Trace)) if row in wanted]
    if count > 1:
        caption = f"Waterfall of {count:,} of the {int(measured.sum()):,} spectra."
        caption = caption if count < measured.sum() else "Waterfall of the spectra."
        section.draw(caption, partial(timeline.draw_spectra, traces=traces, count=count))

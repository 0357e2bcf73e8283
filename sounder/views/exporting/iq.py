"""A recording's captures, with their times, places and labels, as SigMF."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from sounder.errors import InputError
from sounder.formats.exports.sigmf import Segment, write_sigmf
from sounder.store import Recording
from sounder.store.reader import StoredCapture
from sounder.store.records import Instrument, Purpose
from sounder.views.exporting.recorded import conditions_of, known

_HEADER = ("purpose", "source", "unit", "power_offset_db", "full_scale", "overload", "tx_power_dbm")
_WAVEFORM = ("code", "pn_taps", "chip_rate_hz", "pulse", "slip_rate_hz")


def export_iq(recording: Recording, out: Path, purpose: Purpose) -> tuple[int, list[str]]:
    """The number of captures written, and warnings."""
    captures = recording.captures(purpose=purpose)
    if not captures:
        raise InputError(
            f"{recording.path} holds no {purpose} captures, and SigMF is for IQ; export levels as .csv"
        )
    conditions, warnings = conditions_of(recording), list(recording.warnings)
    title = conditions["campaign"] or recording.path.name
    identities = dict.fromkeys(f"{one.role}: {one.identity}" for one in recording.records(Instrument))
    header = {
        "core:description": f"Simulated, not measured. {title}" if conditions["simulated"] else title,
        "core:hw": "; ".join(identities),
        **{f"sounder:{name}": value for name, value in conditions.items()},
    }
    write_sigmf(out, [_segment(capture) for capture in captures], known(header))
    if overloaded := sum(capture.header.overload for capture in captures):
        warnings.append(f"{overloaded} captures were overloaded; sounder:overload marks them")
    if purpose == "measurement" and recording.captures(purpose="calibration"):
        warnings.append("the samples are not calibrated; --purpose calibration exports the calibration")
    return len(captures), warnings


def _segment(capture: StoredCapture) -> Segment:
    header, point, waveform = capture.header, capture.point, capture.waveform
    facts: dict[str, Any] = {name: getattr(header, name) for name in _HEADER} | {"area": capture.area}
    lat, lon = capture.lat, capture.lon
    if waveform:
        facts["waveform"] = known({name: getattr(waveform, name) for name in _WAVEFORM})
    if point:
        facts["point"] = known(asdict(replace(point, labels=known(point.labels))))
        del facts["point"]["monotonic_s"], facts["point"]["action"]
        lat, lon = (lat, lon) if lat == lat else (point.lat, point.lon)
    return Segment(
        read=capture.read,
        sample_count=capture.sample_count,
        sample_rate_hz=header.sample_rate_hz,
        frequency_hz=header.frequency_hz,
        utc_s=capture.utc_s,
        lat=lat,
        lon=lon,
        label=", ".join(filter(None, (header.point, capture.area))),
        facts=known(facts),
    )

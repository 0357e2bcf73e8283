"""Captures from our recordings and from other people's files, with what each says about its signal."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sounder.errors import InputError
from sounder.formats.captures.capture import Capture, LazySamples
from sounder.formats.captures.detect import read_captures
from sounder.store import Recording, is_recording, open_recording
from sounder.store.reader import StoredCapture
from sounder.store.records import Waveform
from sounder.wideband.codes import Code


@dataclass(frozen=True)
class Signal:
    """What is known of the sounding signal. None is not known."""

    code: Code | None = None
    chip_rate_hz: float | None = None
    sample_rate_hz: float | None = None
    pulse: str | None = None
    slip_rate_hz: float | None = None


@dataclass(frozen=True)
class Budget:
    """What a recording knows of levels. NaN is not known."""

    power_offset_db: float = math.nan
    """From the samples' unit to dBm."""
    tx_power_dbm: float = math.nan
    chain_db: float = math.nan
    """Amplifiers less cables, at both ends."""
    antennas_db: float = 0.0
    attenuation_db: float | None = None
    """Between the two ends, in a calibration."""


@dataclass(frozen=True)
class Source:
    path: Path
    index: int
    capture: Capture
    stated: Signal
    waveform: Waveform | None = None
    budget: Budget = Budget()
    facts: dict[str, Any] = field(default_factory=dict)
    """When and where, as fields of a profile."""
    overload: bool = False


@dataclass(frozen=True)
class Opened:
    measurements: Iterator[Source]
    calibrations: list[Source]


@contextmanager
def open_captures(
    path: Path, dataset: str | None, sample_format: str | None, *, across: bool = False
) -> Iterator[Opened]:
    if not is_ours(path):
        captures = enumerate(read_captures(path, dataset=dataset, sample_format=sample_format, across=across))
        yield Opened((_foreign(path, index, capture) for index, capture in captures), [])
        return
    with open_recording(path) as recording:
        stored = recording.captures(purpose=None)
        if not stored:
            raise InputError(f"{path} holds no IQ captures; for a recording of levels, use `sounder fit`")
        yield Opened(
            (_source(path, recording, one) for one in stored if one.header.purpose == "measurement"),
            [_source(path, recording, one) for one in stored if one.header.purpose == "calibration"],
        )


def is_ours(path: Path) -> bool:
    return path.is_file() and is_recording(path)


def _foreign(path: Path, index: int, capture: Capture) -> Source:
    signal = Signal(sample_rate_hz=capture.sample_rate_hz)
    return Source(path, index, capture, signal, facts={"frequency_hz": capture.frequency_hz})


def _source(path: Path, recording: Recording, stored: StoredCapture) -> Source:
    header, waveform = stored.header, stored.waveform
    overload = ["the receiver reported an overload, which changes path powers and makes false paths"]
    warnings = (*recording.warnings, *overload * header.overload)
    capture = Capture(LazySamples(stored.sample_count, stored.read), warnings=warnings)
    signal = Signal(sample_rate_hz=_known(header.sample_rate_hz))
    if waveform is not None:
        taps = (
            tuple(sorted(map(int, waveform.pn_taps), reverse=True)) if waveform.code == "m-sequence" else ()
        )
        rates_hz = _known(waveform.chip_rate_hz), signal.sample_rate_hz
        signal = Signal(taps or None, *rates_hz, waveform.pulse, _known(waveform.slip_rate_hz))
    return Source(
        path,
        stored.index,
        capture,
        signal,
        waveform,
        stated_budget(recording, stored),
        _facts(stored),
        header.overload,
    )


def stated_budget(recording: Recording, stored: StoredCapture) -> Budget:
    setup = next((run.setup for run in recording.runs if run.number == stored.run), recording.setup)
    header, ends = stored.header, (setup.transmitter, setup.receiver)
    stated_dbm = math.nan if setup.tx_power_dbm is None else setup.tx_power_dbm
    labels = stored.point.labels if stored.point else {}
    attenuation_db = labels.get("attenuation_db", setup.calibration_attenuation_db)
    return Budget(
        power_offset_db=header.power_offset_db,
        tx_power_dbm=stated_dbm if math.isnan(header.tx_power_dbm) else header.tx_power_dbm,
        chain_db=sum(end.amplifier_gain_db - end.cable_loss_db for end in ends),
        antennas_db=sum(end.antenna_gain_dbi for end in ends),
        attenuation_db=attenuation_db if isinstance(attenuation_db, int | float) else None,
    )


def _facts(stored: StoredCapture) -> dict[str, Any]:
    point = stored.point
    labels: dict[str, Any] = {"area": stored.area or None}
    if point is not None:
        floor = None if math.isnan(point.floor) else round(point.floor)
        labels |= {**point.labels, "floor": floor, "line_of_sight": point.line_of_sight}
    return {
        "utc_s": _known(stored.utc_s),
        "frequency_hz": _known(stored.header.frequency_hz),
        "lat": _known(stored.lat),
        "lon": _known(stored.lon),
        "distance_m": _known(point.distance_m) if point else None,
        "point": stored.header.point,
        "labels": {name: value for name, value in labels.items() if value is not None},
    }


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value

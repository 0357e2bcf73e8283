"""Captures from our recordings and from other people's files, with what each says about its signal."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from sounder.errors import InputError
from sounder.formats.captures import Capture, LazySamples, read_captures
from sounder.store import StoredCapture, is_recording, open_recording


@dataclass(frozen=True)
class Signal:
    """What is known of the sounding signal. None is not known."""

    taps: tuple[int, ...] | None = None
    chip_rate_hz: float | None = None
    sample_rate_hz: float | None = None
    pulse: str | None = None


def open_captures(
    path: Path, dataset: str | None, sample_format: str | None
) -> Iterator[tuple[int, Capture, Signal]]:
    """Each capture, with its number in the file."""
    if not (path.is_file() and is_recording(path)):
        for index, capture in enumerate(read_captures(path, dataset=dataset, sample_format=sample_format)):
            yield index, capture, Signal(sample_rate_hz=capture.sample_rate_hz)
        return
    with open_recording(path) as recording:
        captures = recording.captures()
        if not captures:
            raise InputError(f"{path} holds no IQ captures; for a recording of levels, use `sounder fit`")
        for stored in captures:
            samples = LazySamples(stored.sample_count, stored.read)
            yield stored.index, Capture(samples, warnings=tuple(recording.warnings)), _signal(path, stored)


def _signal(path: Path, stored: StoredCapture) -> Signal:
    waveform, sample_rate_hz = stored.waveform, _known(stored.header.sample_rate_hz)
    if waveform is None:
        return Signal(sample_rate_hz=sample_rate_hz)
    if waveform.code != "m-sequence" or _known(waveform.slip_rate_hz) or stored.header.source == "envelope":
        raise InputError(
            f"{path}: capture {stored.index} is not IQ of an m-sequence, which is what this version analyses"
        )
    taps = tuple(sorted(map(int, waveform.pn_taps), reverse=True))
    return Signal(taps or None, _known(waveform.chip_rate_hz), sample_rate_hz, waveform.pulse)


def _known(rate_hz: float) -> float | None:
    return None if math.isnan(rate_hz) else rate_hz

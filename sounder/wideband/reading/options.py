"""The options of `delay_profiles`, and the sounder that they and a file describe together."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.formats.captures.detect import read_captures
from sounder.wideband.analogue.rig import SlidingRig, recorded_rig
from sounder.wideband.codes import Code
from sounder.wideband.digital.sounding import Sounding, code_sounding, reference_sounding
from sounder.wideband.reading.sources import Signal, Source
from sounder.wideband.waveform import LONGEST_PERIOD_SAMPLES

_FLAGS = {
    "code": "--pn-order or --pn-taps",
    "chip_rate_hz": "--chip-rate",
    "sample_rate_hz": "--sample-rate",
    "pulse": "--pulse",
    "slip_rate_hz": "--slip-rate",
}


@dataclass(frozen=True)
class SignalOptions:
    given: Signal
    reference: Path | None
    reference_rate_hz: float | None
    reference_dataset: str | None
    lowpass_hz: float | None
    dataset: str | None
    sample_format: str | None
    _references: dict[tuple[Any, ...], Sounding] = field(default_factory=dict)

    def sounder(self, source: Source) -> Sounding | SlidingRig:
        """Captures that agree get the very same object."""
        signal = self.signal(source)
        if self.reference is not None:
            _ = self._reference_file  # its faults are its own, not the capture's
        try:
            if self.reference is not None or (signal.code is None and _has_samples(source)):
                return self._by_reference(source, signal)
            if signal.code is None or signal.chip_rate_hz is None or signal.sample_rate_hz is None:
                raise _missing(signal, "code", "chip_rate_hz", "sample_rate_hz")
            if signal.slip_rate_hz is not None:
                return self._rig(source, signal.code, signal.chip_rate_hz, signal.slip_rate_hz)
            if self.lowpass_hz is not None:
                raise InputError("--lowpass is for a sliding correlator; give its --slip-rate too")
            return code_sounding(
                signal.code, signal.chip_rate_hz, signal.sample_rate_hz, signal.pulse or "rect"
            )
        except InputError as error:
            raise InputError(f"{source.path}: {error}") from None

    def signal(self, source: Source) -> Signal:
        return replace(source.stated, **{k: v for k, v in asdict(self.given).items() if v is not None})

    def sample_rate_hz(self, source: Source) -> float:
        signal = self.signal(source)
        if signal.sample_rate_hz is None:
            raise InputError(f"{source.path}: {_missing(signal, 'sample_rate_hz')}")
        return signal.sample_rate_hz

    def disagreements(self, source: Source) -> Iterator[str]:
        for name, flag in _FLAGS.items():
            ours, theirs = getattr(self.given, name), getattr(source.stated, name)
            if ours is None or theirs is None or ours == theirs:
                continue
            if not (isinstance(theirs, float) and math.isclose(ours, theirs, rel_tol=1e-6)):
                yield f"{flag} gives {ours}, which is used, but the file says {theirs}"

    def _rig(self, source: Source, code: Code, chip_hz: float, slip_hz: float) -> SlidingRig:
        if isinstance(code, str):
            raise InputError("a sliding correlator is analysed for m-sequences only; give --pn-taps")
        rig = SlidingRig(code, chip_hz, slip_hz)
        if source.waveform is not None and source.stated.slip_rate_hz is not None:
            rig = replace(
                recorded_rig(source.waveform), taps=code, chip_rate_hz=chip_hz, slip_rate_hz=slip_hz
            )
        return rig if self.lowpass_hz is None else replace(rig, lowpass_hz=self.lowpass_hz)

    def _by_reference(self, source: Source, signal: Signal) -> Sounding:
        if signal.sample_rate_hz is None:
            raise _missing(signal, "sample_rate_hz")
        if self.reference is None and source.waveform is not None:
            samples, stated_hz = source.waveform.samples, source.waveform.sample_rate_hz
        else:
            samples, stated_hz, _ = self._reference_file
        rate_hz = self.reference_rate_hz or (signal.sample_rate_hz if math.isnan(stated_hz) else stated_hz)
        key = (self.reference or samples.tobytes(), rate_hz, signal.sample_rate_hz, signal.chip_rate_hz)
        if key not in self._references:
            sounding = reference_sounding(samples, *key[1:])
            notes = self._reference_file[2] if self.reference else ()
            self._references[key] = replace(sounding, warnings=(*notes, *sounding.warnings))
        return self._references[key]

    @cached_property
    def _reference_file(self) -> tuple[NDArray[Any], float, tuple[str, ...]]:
        """Its samples, their rate or NaN, and its warnings."""
        path = Path(self.reference or "")
        # --sample-format is the capture's, and the reference's only if it cannot be read without.
        for sample_format in dict.fromkeys([None, self.sample_format]):
            try:
                return _read_reference(path, self.reference_dataset, sample_format)
            except InputError as error:
                problem = str(error).replace("give --dataset", "give --reference-dataset")
        raise InputError(f"--reference {problem}")


def _read_reference(
    path: Path, dataset: str | None, sample_format: str | None
) -> tuple[NDArray[Any], float, tuple[str, ...]]:
    found: list[tuple[NDArray[Any], float, tuple[str, ...]]] = []
    for capture in read_captures(path, dataset=dataset, sample_format=sample_format):
        if found or len(capture.samples) > LONGEST_PERIOD_SAMPLES:
            problem = "holds several waveforms" if found else "is too long"
            raise InputError(f"{path} {problem}; give a file with one period of what was sent")
        notes = tuple(f"the reference: {warning}" for warning in capture.warnings)
        found.append((np.array(capture.samples[:]), capture.sample_rate_hz or math.nan, notes))
    return found[0]


def _has_samples(source: Source) -> bool:
    return source.waveform is not None and source.waveform.samples.size > 0


def _missing(signal: Signal, *names: str) -> InputError:
    flags = [_FLAGS[name] for name in names if getattr(signal, name) is None]
    other = " (or --code, or --reference, for a signal that is no m-sequence)" * (
        signal.code is None and "code" in names
    )
    return InputError(f"its signal is not described in full; give {', and '.join(flags)}{other}")

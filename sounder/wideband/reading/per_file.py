"""One file to its profiles: the job that a batch hands to a process or a worker."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from sounder.errors import InputError
from sounder.formats.captures.sweeps import holds_sweeps
from sounder.wideband.checks import refuse
from sounder.wideband.impulses import impulse_profile
from sounder.wideband.reading.options import SignalOptions
from sounder.wideband.reading.per_capture import Analysis, Calibrations
from sounder.wideband.reading.sources import Source, is_ours, open_captures
from sounder.wideband.results import DelayProfile
from sounder.wideband.sweeps import sweep_profiles

_MOST_CALIBRATION_SAMPLES = 2**24
_NO_CALIBRATION = "--calibration-loss needs a calibration; give --calibration too"


@dataclass(frozen=True, kw_only=True)
class FileWork:
    analysis: Analysis
    correlated: bool
    """Whether the options name a signal, so that no file is a sweep."""
    impulse_response: bool
    calibration: Path | None
    calibration_loss_db: float | None
    own_calibration: bool
    band_hz: tuple[float, float] | None
    window: str | None

    def __call__(self, path: Path) -> list[DelayProfile]:
        analysis, loss_db = self.analysis, self.calibration_loss_db
        dataset, band_hz, window = analysis.options.dataset, self.band_hz, self.window
        if not (self.correlated or self.impulse_response or is_ours(path)) and holds_sweeps(path):
            refuse((loss_db is not None and not self.calibration, _NO_CALIBRATION))
            found = sweep_profiles(
                path, dataset, analysis.limits, calibration=self.calibration, band_hz=band_hz, window=window
            )
            return [_with_more_loss(profile, loss_db or 0) for profile in found]
        refuse((band_hz or window, f"--band and --window are for a sweep, and {path} is not read as one"))
        return _from_captures(
            path, analysis, self._named, self.own_calibration, loss_db, self.impulse_response
        )

    @cached_property
    def _named(self) -> Calibrations | None:
        if self.calibration is None:
            return None
        sources = _calibration_sources(self.calibration, self.analysis.options)
        return Calibrations(sources, True, self.calibration_loss_db)


def _with_more_loss(profile: DelayProfile, loss_db: float) -> DelayProfile:
    return (
        profile
        if profile.path_loss_db is None
        else replace(profile, path_loss_db=profile.path_loss_db + loss_db)
    )


def _calibration_sources(path: Path, options: SignalOptions) -> list[Source]:
    """A reader's capture lasts only until its next, so they are copied: as much as a calibration needs."""
    sources: list[Source] = []
    room = _MOST_CALIBRATION_SAMPLES
    with open_captures(path, options.dataset, options.sample_format) as opened:
        for source in opened.calibrations or opened.measurements:
            if sources and len(source.capture.samples) > room:
                break
            samples = np.array(source.capture.samples[:room])
            room -= samples.size
            sources.append(replace(source, capture=replace(source.capture, samples=samples)))
    refuse(
        (not sources, f"--calibration {path} holds no capture that could serve; record one through a cable")
    )
    return sources


def _from_captures(
    path: Path, analysis: Analysis, named: Calibrations | None, own: bool, loss_db: float | None, ready: bool
) -> list[DelayProfile]:
    options, found = analysis.options, []
    with open_captures(path, options.dataset, options.sample_format) as opened:
        calibrations = named or Calibrations(opened.calibrations if own else (), False, loss_db)
        refuse((loss_db is not None and not calibrations.sources, _NO_CALIBRATION))
        for source in opened.measurements:
            if ready:
                own_profiles = [_ready_profile(source, analysis)]
            else:
                own_profiles = analysis.profiles(source, calibrations)
            notes = (*source.capture.warnings, *options.disagreements(source))
            place = {
                "source": str(path),
                "capture": source.index,
                "dataset": source.capture.name,
                **source.facts,
            }
            found += [
                replace(profile, **place, warnings=notes + profile.warnings) for profile in own_profiles
            ]
    refuse((not found, f"{path} holds only calibration or reference captures; give it as --calibration"))
    return found


def _ready_profile(source: Source, analysis: Analysis) -> DelayProfile:
    rate_hz = analysis.options.sample_rate_hz(source)
    try:
        return impulse_profile(source.capture.samples, rate_hz, analysis.limits)
    except InputError as error:
        raise InputError(f"{source.path}: {error}") from None

"""One file to its profiles: the job that a batch hands to a process or a worker."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from sounder.errors import InputError
from sounder.formats.captures.sweeps import holds_sweeps
from sounder.wideband.checks import refuse
from sounder.wideband.digital.sounding import Sounding
from sounder.wideband.impulses import impulse_profile
from sounder.wideband.reading.options import SignalOptions
from sounder.wideband.reading.per_capture import Analysis, Calibrations
from sounder.wideband.reading.sources import Source, is_ours, open_captures
from sounder.wideband.results import DelayProfile
from sounder.wideband.sweeps import sweep_profiles

_MOST_CALIBRATION_SAMPLES = 2**24
_TRIED_ROWS = (0, 7, 15, 30, 60, 120, 240)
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
        return self._from_captures(path)

    def _from_captures(self, path: Path, *, across: bool = False) -> list[DelayProfile]:
        options, loss_db, named = self.analysis.options, self.calibration_loss_db, self._named
        found: list[DelayProfile] = []
        with open_captures(path, options.dataset, options.sample_format, across=across) as opened:
            own = opened.calibrations if self.own_calibration else ()
            calibrations = named or Calibrations(own, False, loss_db)
            refuse((loss_db is not None and not calibrations.sources, _NO_CALIBRATION))
            for source in opened.measurements:
                if not (found or across) and self._is_clearer_across(source):
                    return self._from_captures(path, across=True)
                notes = (*source.capture.warnings, *options.disagreements(source))
                place = {"source": str(path), "capture": source.index, "dataset": source.capture.name}
                found += [
                    replace(profile, **{**place, **source.facts}, warnings=notes + profile.warnings)
                    for profile in self._profiles(source, calibrations)
                ]
        refuse((not found, f"{path} holds only calibration or reference captures; give it as --calibration"))
        return found

    def _profiles(self, source: Source, calibrations: Calibrations) -> list[DelayProfile]:
        if self.impulse_response:
            return [_ready_profile(source, self.analysis)]
        return self.analysis.profiles(source, calibrations)

    def _is_clearer_across(self, first: Source) -> bool:
        """An array may hold more captures than samples, and only the signal tells which axis is time."""
        if not first.capture.across_count:
            return False
        sounder = None if self.impulse_response else self.analysis.options.sounder(first)
        if isinstance(sounder, Sounding) and first.capture.across_count < sounder.correlator.size:
            return False
        across_db = self._clearness_db(first.path, across=True)
        return across_db > 0 and across_db > self._clearness_db(first.path, across=False)

    def _clearness_db(self, path: Path, *, across: bool) -> float:
        """The median dynamic range of a few rows, of which one that is not valid has none."""
        options, none = self.analysis.options, Calibrations((), False, None)
        ranges_db = []
        with open_captures(path, options.dataset, options.sample_format, across=across) as opened:
            for source in islice(opened.measurements, _TRIED_ROWS[-1] + 1):
                if source.index in _TRIED_ROWS:
                    try:
                        profile = self._profiles(source, none)[0]
                    except InputError:  # if this is the right axis, the analysis itself will say so
                        return 0.0
                    ranges_db.append(profile.valid * (profile.dynamic_range_db or 0.0))
        return float(np.median(ranges_db))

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


def _ready_profile(source: Source, analysis: Analysis) -> DelayProfile:
    rate_hz = analysis.options.sample_rate_hz(source)
    try:
        return impulse_profile(source.capture.samples, rate_hz, analysis.limits)
    except InputError as error:
        raise InputError(f"{source.path}: {error}") from None

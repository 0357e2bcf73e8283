"""One capture to its profiles, by whichever kind of sounder made it, with its calibration and link budget."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sounder.errors import InputError
from sounder.wideband.analogue.profiles import mirror_doubts, sliding_profiles, sliding_response
from sounder.wideband.analogue.rig import SlidingRig
from sounder.wideband.digital.calibration import UNSTATED_START, calibrated
from sounder.wideband.digital.profiles import Averaging, capture_profiles
from sounder.wideband.digital.sounding import Sounding
from sounder.wideband.measuring.measure import Limits
from sounder.wideband.reading.options import SignalOptions
from sounder.wideband.reading.sources import Budget, Source
from sounder.wideband.response import Response
from sounder.wideband.results import DelayProfile, warned

_SAME = 1e-6  # instruments round what they are told
_NOTABLE_DB = 0.05


@dataclass(frozen=True)
class Calibrations:
    """Captures with the two ends joined by a cable."""

    sources: Sequence[Source]
    asked_for: bool
    """Named by the user, so that one that cannot be used is an error and not a warning."""
    loss_db: float | None
    made: dict[Any, "_Calibration"] = field(default_factory=dict)


@dataclass(frozen=True)
class _Calibration:
    sounding: Sounding | None = None
    through: Response | None = None
    budget: Budget | None = None
    """None if there is no calibration after all."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Analysis:
    options: SignalOptions
    limits: Limits
    averaging: Averaging

    def profiles(self, source: Source, calibrations: Calibrations) -> list[DelayProfile]:
        sounder, samples = self.options.sounder(source), source.capture.samples
        key = (sounder, source.facts.get("frequency_hz"))
        if key not in calibrations.made:
            calibrations.made[key] = self._calibration(source, sounder, calibrations)
        calibration = calibrations.made[key]
        if isinstance(sounder, SlidingRig):
            rate_hz, each = self.options.sample_rate_hz(source), self.averaging.periods
            found = sliding_profiles(
                samples,
                rate_hz,
                sounder,
                self.limits,
                each,
                through=calibration.through,
                coherent=self.averaging.coherent,
            )
            if source.stated.slip_rate_hz is None:
                found = [warned(profile, *mirror_doubts(profile)) for profile in found]
        else:
            found = capture_profiles(samples, calibration.sounding or sounder, self.limits, self.averaging)
        found = [replace(profile, overloaded=profile.overloaded or source.overload) for profile in found]
        return [_with_levels(profile, source.budget, calibration) for profile in found]

    def _calibration(
        self, source: Source, sounder: Sounding | SlidingRig, known: Calibrations
    ) -> _Calibration:
        if not known.sources:
            return _Calibration()
        try:
            fitting = [other for other in known.sources if self._fits(other, source, sounder)]
            if not fitting:
                raise InputError(
                    "it was made with another signal, rate or frequency; calibrate with the same"
                )
            return self._calibrate(sounder, fitting, known)
        except InputError as error:
            if known.asked_for:
                raise InputError(f"--calibration {known.sources[0].path}: {error}") from None
            return _Calibration(warnings=(f"the recording's calibration is not used: {error}",))

    def _fits(self, other: Source, source: Source, sounder: Sounding | SlidingRig) -> bool:
        ours, theirs = source.facts.get("frequency_hz"), other.facts.get("frequency_hz")
        if ours and theirs and not math.isclose(ours, theirs, rel_tol=_SAME):
            return False
        match self.options.sounder(other), sounder:
            case Sounding() as one, Sounding() as two:
                alike = np.array_equal(one.correlator.waveform, two.correlator.waveform)
                return alike and math.isclose(one.period_s, two.period_s, rel_tol=_SAME)
            case one_rig, two_rig:
                return one_rig == two_rig

    def _calibrate(
        self, sounder: Sounding | SlidingRig, sources: list[Source], known: Calibrations
    ) -> _Calibration:
        sources = [one for one in sources if not one.overload] or sources
        last = sources[-1]
        # Levels are compared as the samples have them, so only captures made at the same settings are pooled.
        sources = [
            one for one in sources if np.allclose(_levels(one.budget), _levels(last.budget), equal_nan=True)
        ]
        warnings = [f"in the calibration, {note}" for one in sources for note in one.capture.warnings]
        if not known.asked_for:  # the rest are said of the measurement
            warnings = [note for note in warnings if "overload" in note]
        loss_db = last.budget.attenuation_db if known.loss_db is None else known.loss_db
        if loss_db is None:
            warnings.append("path loss takes the calibration to have no attenuator; give --calibration-loss")
        budget = replace(last.budget, attenuation_db=loss_db or 0.0)
        if isinstance(sounder, SlidingRig):
            through, doubts = sliding_response(
                last.capture.samples, self.options.sample_rate_hz(last), sounder
            )
            warnings += (f"in the calibration, {doubt}" for doubt in doubts)
            return _Calibration(None, through, budget, tuple(dict.fromkeys(warnings)))
        sounding = calibrated(sounder, [one.capture.samples for one in sources])
        if not sounding.absolute:
            if known.asked_for:
                warnings.append(
                    "the calibration's captures start anywhere in the code, so no delay is absolute"
                )
        elif len(sources) == 1 and known.asked_for:
            warnings.append(UNSTATED_START)
        elif len(sources) == 1:
            sounding = replace(sounding, absolute=False)
        return _Calibration(sounding, None, budget, tuple(dict.fromkeys(warnings)))


def _levels(budget: Budget) -> tuple[float, float, float]:
    return budget.power_offset_db, budget.tx_power_dbm, budget.chain_db


def _with_levels(profile: DelayProfile, budget: Budget, calibration: _Calibration) -> DelayProfile:
    profile = replace(profile, warnings=(*calibration.warnings, *profile.warnings))
    if profile.level_db is None:
        return profile
    level_dbm = profile.level_db + budget.power_offset_db
    if calibration.budget is None or profile.path_loss_db is None:
        loss_db = budget.tx_power_dbm + budget.chain_db + budget.antennas_db - level_dbm
    else:
        # A setting that only one of the two states is taken to be the same in both.
        changes_db = np.nan_to_num(np.subtract(_levels(budget), _levels(calibration.budget)))
        offset_db, power_db, chain_db = changes_db.tolist()
        joined_db = calibration.budget.attenuation_db or 0.0
        loss_db = profile.path_loss_db + joined_db + budget.antennas_db + power_db + chain_db - offset_db
        if abs(chain_db) > _NOTABLE_DB:
            profile = warned(
                profile,
                f"the stated amplifiers and cables give {chain_db:+.1f} dB against the calibration's, and "
                "path loss allows for it; check that both recordings describe their rig",
            )
    return replace(
        profile,
        level_dbm=None if math.isnan(level_dbm) else level_dbm,
        path_loss_db=None if math.isnan(loss_db) else loss_db,
    )

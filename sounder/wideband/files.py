"""From files to power-delay profiles."""

import math
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sounder.errors import InputError
from sounder.wideband.analysis import Analysis, Calibrations
from sounder.wideband.codes import choose_code
from sounder.wideband.groups import DelayGroup, group_profiles
from sounder.wideband.measure import DEFAULT_THRESHOLD_DB, Limits
from sounder.wideband.notes import gather_warnings
from sounder.wideband.options import SignalOptions
from sounder.wideband.profiles import Averaging
from sounder.wideband.ready import impulse_profile, is_sweep, sweep_profiles
from sounder.wideband.results import DelayProfile
from sounder.wideband.sources import Signal, Source, is_ours, open_captures
from sounder.wideband.spatial import spatial_averages
from sounder.wideband.waveform import pulse_roll_off

_MOST_CALIBRATION_SAMPLES = 2**24
_NO_CALIBRATION = "--calibration-loss needs a calibration; give --calibration too"


@dataclass(frozen=True)
class DelayProfiles:
    profiles: tuple[DelayProfile, ...]
    warnings: tuple[str, ...]
    """About the files, and those of every profile, point and group."""
    points: tuple[DelayProfile, ...] = ()
    """The spatial average at each named point."""
    groups: tuple[DelayGroup, ...] = ()
    """Of the points if there are any, and otherwise of the profiles."""


def delay_profiles(
    files: str | Path | Iterable[str | Path],
    *,
    pn_order: int | None = None,
    pn_taps: Sequence[int] | str | None = None,
    code: str | None = None,
    reference: str | Path | None = None,
    reference_rate_hz: float | None = None,
    reference_dataset: str | None = None,
    chip_rate_hz: float | None = None,
    sample_rate_hz: float | None = None,
    pulse: str | None = None,
    slip_rate_hz: float | None = None,
    lowpass_hz: float | None = None,
    impulse_response: bool = False,
    band_hz: tuple[float, float] | None = None,
    window: str | None = None,
    dataset: str | None = None,
    sample_format: str | None = None,
    calibration: str | Path | None = None,
    calibration_loss_db: float | None = None,
    own_calibration: bool = True,
    threshold_db: float = DEFAULT_THRESHOLD_DB,
    max_delay_s: float | None = None,
    average: int | None = None,
    coherent: bool = True,
    spatial_average: bool = False,
    by: str | Sequence[str] = (),
) -> DelayProfiles:
    """One profile for each capture in `files`, or for each `average` code periods of it.

    The arguments are the options of `sounder pdp`. A recording needs none. One overrules what a file says,
    with a warning.
    """
    # A wrong option is reported as such, before any file can be blamed for it.
    chosen = choose_code(pn_order, pn_taps, code, reference=reference is not None)
    pulse_roll_off(pulse or "rect")
    correlated = chosen is not None or reference is not None or slip_rate_hz is not None
    _refuse(
        (impulse_response and (correlated or calibration), "--impulse-response takes no code or calibration"),
        (
            reference and (pulse or slip_rate_hz),
            "--reference is the whole waveform, with no --pulse or --slip-rate",
        ),
        (reference_rate_hz is not None and not reference, "--reference-rate needs a --reference"),
        (reference_dataset and not reference, "--reference-dataset needs a --reference"),
        (reference_rate_hz is not None and not reference_rate_hz > 0, "--reference-rate must be above zero"),
        (not 0 <= (calibration_loss_db or 0) < math.inf, "--calibration-loss is positive, like 30dB"),
    )
    given = Signal(chosen, chip_rate_hz, sample_rate_hz, pulse, slip_rate_hz)
    options = SignalOptions(
        given, _path(reference), reference_rate_hz, reference_dataset, lowpass_hz, dataset, sample_format
    )
    analysis = Analysis(options, Limits(threshold_db, max_delay_s), Averaging(average, coherent))
    through = _path(calibration)

    profiles: list[DelayProfile] = []
    warnings: list[str] = []
    named: Calibrations | None = None
    with ExitStack() as stack:
        for path in map(Path, [files] if isinstance(files, str | Path) else files):
            if not (correlated or impulse_response or is_ours(path)) and is_sweep(path, dataset):
                _refuse((calibration_loss_db is not None and not through, _NO_CALIBRATION))
                found = sweep_profiles(
                    path, dataset, analysis.limits, calibration=through, band_hz=band_hz, window=window
                )
                found = [_with_more_loss(profile, calibration_loss_db or 0) for profile in found]
            else:
                _refuse(
                    (band_hz or window, f"--band and --window are for a sweep, and {path} is not read as one")
                )
                if through and named is None:
                    named = Calibrations(
                        _calibration_sources(stack, through, options), True, calibration_loss_db
                    )
                found = _from_captures(
                    path, analysis, named, own_calibration, calibration_loss_db, impulse_response
                )
            profiles += found
            warnings += gather_warnings(str(path), "capture", [(str(p.capture), p) for p in found])
    placed = profiles if spatial_average else [profile for profile in profiles if profile.point]
    points = spatial_averages(placed, analysis.limits) if placed else ()
    groups = group_profiles(points or profiles, by) if by or len(points or profiles) > 1 else ()
    warnings += gather_warnings("spatial average", "point", [(p.point or p.source, p) for p in points])
    warnings += (note for group in groups if by for note in group.warnings)
    return DelayProfiles(tuple(profiles), tuple(warnings), tuple(points), groups)


def _refuse(*faults: tuple[object, str]) -> None:
    for found, message in faults:
        if found:
            raise InputError(message)


def _path(name: str | Path | None) -> Path | None:
    return None if name is None else Path(name)


def _with_more_loss(profile: DelayProfile, loss_db: float) -> DelayProfile:
    return (
        profile
        if profile.path_loss_db is None
        else replace(profile, path_loss_db=profile.path_loss_db + loss_db)
    )


def _calibration_sources(stack: ExitStack, path: Path, options: SignalOptions) -> list[Source]:
    """A reader's capture lasts only until its next, so they are copied: as much as a calibration needs."""
    opened = stack.enter_context(open_captures(path, options.dataset, options.sample_format))
    sources: list[Source] = []
    room = _MOST_CALIBRATION_SAMPLES
    for source in opened.calibrations or opened.measurements:
        if sources and len(source.capture.samples) > room:
            break
        samples = np.array(source.capture.samples[:room])
        room -= samples.size
        sources.append(replace(source, capture=replace(source.capture, samples=samples)))
    _refuse(
        (not sources, f"--calibration {path} holds no capture that could serve; record one through a cable")
    )
    return sources


def _from_captures(
    path: Path, analysis: Analysis, named: Calibrations | None, own: bool, loss_db: float | None, ready: bool
) -> list[DelayProfile]:
    options, found = analysis.options, []
    with open_captures(path, options.dataset, options.sample_format) as opened:
        calibrations = named or Calibrations(opened.calibrations if own else (), False, loss_db)
        _refuse((loss_db is not None and not calibrations.sources, _NO_CALIBRATION))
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
    _refuse((not found, f"{path} holds only calibration or reference captures; give it as --calibration"))
    return found


def _ready_profile(source: Source, analysis: Analysis) -> DelayProfile:
    rate_hz = analysis.options.sample_rate_hz(source)
    try:
        return impulse_profile(source.capture.samples, rate_hz, analysis.limits)
    except InputError as error:
        raise InputError(f"{source.path}: {error}") from None

"""From files to power-delay profiles."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sounder.batch.jobs import Failure, Fault, refusal
from sounder.batch.running import run_batch
from sounder.batch.shared_files import Checked, SharedFiles
from sounder.units import DEFAULT_THRESHOLD_DB
from sounder.wideband.checks import check_rates, refuse
from sounder.wideband.codes import choose_code
from sounder.wideband.digital.profiles import Averaging
from sounder.wideband.groups import DelayGroup, group_profiles
from sounder.wideband.measuring.measure import Limits
from sounder.wideband.reading.notes import gather_warnings
from sounder.wideband.reading.options import SignalOptions
from sounder.wideband.reading.per_capture import Analysis
from sounder.wideband.reading.per_file import FileWork
from sounder.wideband.reading.sources import Signal
from sounder.wideband.results import DelayProfile
from sounder.wideband.spatial import spatial_averages
from sounder.wideband.waveform import pulse_roll_off


@dataclass(frozen=True)
class DelayProfiles:
    """What `delay_profiles` found."""

    profiles: tuple[DelayProfile, ...]
    """In the order of the files and their captures."""
    warnings: tuple[str, ...]
    """About the files, and those of every profile, point and group."""
    points: tuple[DelayProfile, ...] = ()
    """The spatial average at each named point."""
    groups: tuple[DelayGroup, ...] = ()
    """Of the points if there are any, and otherwise of the profiles."""
    failures: tuple[Failure, ...] = ()
    """The files that gave nothing. Each also has a warning."""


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
    threads: int | None = None,
    scheduler: str | None = None,
) -> DelayProfiles:
    """One profile for each capture in `files`, or for each `average` code periods of it.

    A recording or a VNA's sweep needs no other argument. One overrules what a file says, with a warning.
    A file that fails is listed in `failures`; if all do, the error is raised.

    Signal: `chip_rate_hz`, `pulse` and a code, named as for `code_waveform`; or `reference`, a file of the
        waveform as sent, with `reference_rate_hz` and `reference_dataset` if it needs them.
    Files: `sample_rate_hz`; `dataset`, the array, columns or S-parameter; `sample_format` of raw samples.
    Sliding correlator: `slip_rate_hz` says that the files are its output; `lowpass_hz` is its filter.
    Ready channels: `impulse_response` says that the files hold those; `band_hz` and `window` shape a sweep.
    Calibration: `calibration` is a file taken through a cable and an attenuator of `calibration_loss_db`.
        Without `own_calibration`, a recording's own is left unused.
    What counts: down to `threshold_db` below the peak, and up to `max_delay_s` after the first path.
    Averaging: without `coherent`, periods add in power only. `spatial_average` makes a point of each file.
        `by` names the labels to group by.
    Work: `threads` limits the cores, and `scheduler` is the address of a Dask cluster.
    """
    # A wrong option is reported as such, before any file can be blamed for it.
    chosen = choose_code(pn_order, pn_taps, code, reference=reference is not None)
    pulse_roll_off(pulse or "rect")
    check_rates(reference=reference_rate_hz)
    correlated = chosen is not None or reference is not None or slip_rate_hz is not None
    refuse(
        (impulse_response and (correlated or calibration), "--impulse-response takes no code or calibration"),
        (
            reference and (pulse or slip_rate_hz),
            "--reference is the whole waveform, with no --pulse or --slip-rate",
        ),
        (reference_rate_hz is not None and not reference, "--reference-rate needs a --reference"),
        (reference_dataset and not reference, "--reference-dataset needs a --reference"),
        (not 0 <= (calibration_loss_db or 0) < math.inf, "--calibration-loss is positive, like 30dB"),
    )
    given = Signal(chosen, chip_rate_hz, sample_rate_hz, pulse, slip_rate_hz)
    paths = [Path(name) for name in ([files] if isinstance(files, str | Path) else files)]
    shared = SharedFiles(on_cluster=scheduler is not None)
    sent, through = (None if name is None else shared.add(Path(name)) for name in (reference, calibration))
    options = SignalOptions(
        given, sent, reference_rate_hz, reference_dataset, lowpass_hz, dataset, sample_format
    )
    analysis = Analysis(options, Limits(threshold_db, max_delay_s), Averaging(average, coherent))
    work = FileWork(
        analysis=analysis,
        correlated=correlated,
        impulse_response=impulse_response,
        calibration=through,
        calibration_loss_db=calibration_loss_db,
        own_calibration=own_calibration,
        band_hz=band_hz,
        window=window,
    )

    found = _from_files(work, paths, shared, scheduler, threads)
    return _summarised(found, analysis.limits, spatial_average, by)


def _from_files(
    work: FileWork, paths: Sequence[Path], shared: SharedFiles, scheduler: str | None, threads: int | None
) -> DelayProfiles:
    profiles: list[DelayProfile] = []
    warnings: list[str] = []
    faults: list[tuple[Path, Fault]] = []
    results = run_batch(Checked(work), [shared.job(path) for path in paths], scheduler, threads)
    for path, found in zip(paths, results, strict=True):
        if isinstance(found, Fault):
            faults.append((path, replace(found, reason=shared.as_given(found.reason, path))))
            warnings.append(f"{path} is left out: {faults[-1][1].reason}")
        else:
            found = [_as_given(profile, path, shared) for profile in found]
            profiles += found
            warnings += gather_warnings(str(path), "capture", [(str(p.capture), p) for p in found])
    if faults and not profiles:
        raise refusal([fault for _, fault in faults], "file")
    failures = tuple(Failure(str(path), fault.reason) for path, fault in faults)
    return DelayProfiles(tuple(profiles), tuple(warnings), failures=failures)


def _summarised(
    found: DelayProfiles, limits: Limits, spatial_average: bool, by: str | Sequence[str]
) -> DelayProfiles:
    placed = [profile for profile in found.profiles if spatial_average or profile.point]
    points = spatial_averages(placed, limits)
    members = points or found.profiles
    groups = group_profiles(members, by) if by or len(members) > 1 else ()
    warnings = [
        *found.warnings,
        *gather_warnings("spatial average", "point", [(p.point or p.source, p) for p in points]),
        *(note for group in groups if by for note in group.warnings),
    ]
    if groups and points and (unplaced := len(found.profiles) - len(placed)):
        warnings.append(
            f"{unplaced} of {len(found.profiles)} profiles are at no named point, and so in no group; "
            "give --spatial-average to count each of their files as a point"
        )
    return replace(found, points=points, groups=groups, warnings=tuple(warnings))


def _as_given(profile: DelayProfile, path: Path, shared: SharedFiles) -> DelayProfile:
    return replace(
        profile,
        source=shared.as_given(profile.source, path),
        reason=profile.reason and shared.as_given(profile.reason, path),
        warnings=tuple(shared.as_given(warning, path) for warning in profile.warnings),
    )

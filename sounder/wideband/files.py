"""From files to power-delay profiles."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from sounder.errors import InputError
from sounder.wideband.codes import choose_taps, m_sequence
from sounder.wideband.measure import DEFAULT_THRESHOLD_DB, Limits
from sounder.wideband.profiles import Sounding, capture_profiles, pn_sounding
from sounder.wideband.results import DelayProfile, DelayProfiles
from sounder.wideband.sources import Signal, open_captures
from sounder.wideband.waveform import pulse_roll_off

_FLAGS = {
    "taps": "--pn-order or --pn-taps",
    "chip_rate_hz": "--chip-rate",
    "sample_rate_hz": "--sample-rate",
    "pulse": "--pulse",
}
_LISTED_CAPTURES = 8


def delay_profiles(
    files: str | Path | Iterable[str | Path],
    *,
    pn_order: int | None = None,
    pn_taps: Sequence[int] | str | None = None,
    chip_rate_hz: float | None = None,
    sample_rate_hz: float | None = None,
    pulse: str | None = None,
    dataset: str | None = None,
    sample_format: str | None = None,
    threshold_db: float = DEFAULT_THRESHOLD_DB,
    max_delay_s: float | None = None,
    average: int | None = None,
) -> DelayProfiles:
    """One profile for each capture in `files`, or for each `average` code periods of it.

    A recording needs no option. An option overrules what a file says, with a warning.
    """
    limits = Limits(threshold_db, max_delay_s)
    given = Signal(choose_taps(pn_order, pn_taps), chip_rate_hz, sample_rate_hz, pulse)
    # A wrong option is reported as such, before any file can be blamed for it.
    if given.taps is not None:
        m_sequence(given.taps)
    pulse_roll_off(pulse or "rect")
    if average is not None and average < 1:
        raise InputError(f"--average is {average}; give a number of code periods, 1 or more")

    profiles: list[DelayProfile] = []
    warnings: list[str] = []
    for path in map(Path, [files] if isinstance(files, str | Path) else files):
        found: list[DelayProfile] = []
        for index, capture, stated in open_captures(path, dataset, sample_format):
            sounding = _sounding(path, given, stated)
            notes = (*capture.warnings, *_disagreements(given, stated))
            found += (
                replace(p, source=str(path), capture=index, dataset=capture.name, warnings=notes + p.warnings)
                for p in capture_profiles(capture.samples, sounding, limits, average)
            )
        profiles += found
        warnings += _gather_warnings(path, found)
    return DelayProfiles(tuple(profiles), tuple(warnings))


def _sounding(path: Path, given: Signal, stated: Signal) -> Sounding:
    signal = replace(stated, **{name: value for name, value in asdict(given).items() if value is not None})
    if signal.taps is None or signal.chip_rate_hz is None or signal.sample_rate_hz is None:
        missing = [_FLAGS[name] for name in _FLAGS if name != "pulse" and getattr(signal, name) is None]
        raise InputError(f"{path} does not describe its signal in full; give {', and '.join(missing)}")
    try:
        return pn_sounding(signal.taps, signal.chip_rate_hz, signal.sample_rate_hz, signal.pulse or "rect")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _disagreements(given: Signal, stated: Signal) -> Iterator[str]:
    for name, flag in _FLAGS.items():
        ours, theirs = getattr(given, name), getattr(stated, name)
        if ours is None or theirs is None or ours == theirs:
            continue
        if not (isinstance(theirs, float) and math.isclose(ours, theirs, rel_tol=1e-6)):
            yield f"{flag} gives {ours}, which is used, but the file says {theirs}"


def _gather_warnings(path: Path, profiles: Sequence[DelayProfile]) -> Iterator[str]:
    """Each message once, with the captures that it is about."""
    captures: dict[str, set[int]] = {}
    for profile in profiles:
        for message in (*profile.warnings, *([f"not valid: {profile.reason}"] if profile.reason else [])):
            captures.setdefault(message, set()).add(profile.capture)
    every = {profile.capture for profile in profiles}
    for message, numbers in captures.items():
        listed = ", ".join(map(str, sorted(numbers)[:_LISTED_CAPTURES]))
        if len(numbers) > _LISTED_CAPTURES:
            listed += f" and {len(numbers) - _LISTED_CAPTURES} more"
        yield f"{path}: {message}" if numbers == every else f"{path}, capture {listed}: {message}"

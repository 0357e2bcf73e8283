"""Readings from one of our recordings: one set for each frequency and link."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from sounder.errors import InputError
from sounder.geo import Floats
from sounder.pathloss.geometry import first_known
from sounder.pathloss.link import Link
from sounder.pathloss.measurements import NO_POSITION, NOT_CHOSEN, Fades, warn
from sounder.pathloss.sources.filters import chosen
from sounder.pathloss.sources.options import LoadOptions
from sounder.pathloss.sources.pieces import cut
from sounder.pathloss.sources.readings import Readings, Source, budgeted, corrected
from sounder.pathloss.sources.recorded_link import NOISE_MARGIN_DB, recorded_link
from sounder.pathloss.sources.recorded_points import column_of, levels_of, points_of
from sounder.pathloss.sources.recorded_tracks import Tracks, counted
from sounder.store import Recording, open_recording
from sounder.store.records import Event, Instrument
from sounder.store.setup import Setup
from sounder.units import format_si

_LEAST_MARGIN_DB = 3.0
# An analyzer that follows a drifting carrier is retuned by far less than this share of the frequency.
_SAME_FREQUENCY = 1e-4
_TABLES_ONLY = {"sites": "--sites", "attenuation": "--attenuation"}


def recording_sources(
    path: Path, options: LoadOptions, *, in_pieces: bool = False, sweeps: slice = slice(None)
) -> Iterator[Source]:
    """One for each frequency. `options.link` corrects the recorded link.

    `in_pieces` lets a long recording be cut. Otherwise `sweeps` may pick rows of /sweeps.
    """
    with open_recording(path) as recording:
        tracks = Tracks(recording, options)
        pieces = cut(recording, options, tracks=tracks) if in_pieces else []
        samples, references, notes = _samples(recording, pieces[0] if pieces else sweeps)
        if samples.empty:
            raise InputError(f"{path} holds no levels to fit; `sounder info` shows what it does hold")
        for name in (*options.labels, *options.walls):
            if name not in samples:
                raise InputError(f"{path} has no label {name!r}; give one of {', '.join(samples)}")
        tracks.add_to(samples)
        notes += [f"{flag} is for tables" for name, flag in _TABLES_ONLY.items() if getattr(options, name)]
        notes += [*recording.warnings, *_gaps(recording), *tracks.warnings]
        # Tones are told from the whole recording, so that every piece has the same link.
        outline = samples if "at_floor" in samples else counted(recording, "sweeps")
        tones = outline.groupby(_tones_hz(column_of(outline, "frequency_hz")))
        for frequency_hz, tone in tones:
            same = np.isclose(column_of(references, "frequency_hz"), frequency_hz, rtol=_SAME_FREQUENCY)
            frames = _frames(recording, samples, pieces[1:], tone["frequency_hz"], tracks)
            parts = _parts(recording, frames, tone["run"], references[same], frequency_hz, options)
            name = format_si(frequency_hz, "Hz", 7) if len(tones) > 1 else ""
            yield Source(name, parts if pieces else tuple(parts), tuple(notes), bool(pieces))


def _frames(
    recording: Recording, first: pd.DataFrame, later: list[slice], tuned_hz: pd.Series, tracks: Tracks
) -> Iterator[pd.DataFrame]:
    """The samples at one tone, piece by piece."""
    yield _having(first, "frequency_hz", tuned_hz)
    for sweeps in later:
        samples = _having(recording.levels(sweeps=sweeps), "frequency_hz", tuned_hz).copy(deep=False)
        tracks.add_to(samples)
        yield samples


def _having(samples: pd.DataFrame, name: str, values: Iterable[float]) -> pd.DataFrame:
    kept = samples[name].isin(values)
    return samples if kept.all() else samples[kept]


def _samples(recording: Recording, sweeps: slice) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The levels measured, those taken at the reference distance, and warnings."""
    samples = recording.levels(sweeps=sweeps)
    if not samples.empty or not recording.counts["captures"]:
        rows = np.flatnonzero(recording.column("sweeps", "purpose") == "reference")
        if not rows.size:
            return samples, samples[:0], []
        return samples, recording.levels(purpose="reference", sweeps=slice(rows[0], rows[-1] + 1)), []
    from sounder.wideband.levels import wideband_levels  # slow to import

    levels, warnings = wideband_levels(recording.path)
    measured, references = (levels[levels["purpose"] == each].copy() for each in ("measurement", "reference"))
    return measured, references, list(warnings)


def _detector_averages(recording: Recording) -> bool:
    return any(each.settings.get("detector") in ("rms", "peak") for each in recording.records(Instrument))


def _gaps(recording: Recording) -> Iterator[str]:
    gaps = [event for event in recording.records(Event) if event.gap_s > 0]
    if gaps:
        causes = ", ".join(dict.fromkeys(event.kind for event in gaps))
        total_s = sum(event.gap_s for event in gaps)
        count = f"{len(gaps)} gap{'s' * (len(gaps) > 1)}"
        yield f"{total_s:.1f} s went unmeasured, in {count} ({causes})"


def _tones_hz(frequency_hz: Floats) -> Floats:
    distinct, which = np.unique(frequency_hz, return_inverse=True)
    starts = np.diff(distinct, prepend=-np.inf) > _SAME_FREQUENCY * distinct
    return np.asarray(distinct[starts][np.cumsum(starts) - 1][which])


def _parts(
    recording: Recording,
    frames: Iterable[pd.DataFrame],
    runs: pd.Series,
    references: pd.DataFrame,
    frequency_hz: float,
    options: LoadOptions,
) -> Iterator[Readings]:
    # The noise in a sweep's bandwidth says nothing of a correlator's.
    correlated = "at_floor" in references
    noise_dbm = None if correlated else _noise_dbm(recording, frequency_hz)
    fades = Fades(swept=_detector_averages(recording))
    setups = {run.number: run.setup for run in recording.runs}
    runs_of: dict[Link, list[int]] = {}
    for number in runs.unique().tolist():  # a resumed run may have another setup
        link = recorded_link(setups.get(number, recording.setup), frequency_hz, noise_dbm)
        link = replace(link, floor_dbm=None) if correlated else link
        link = link if options.tx_track is None else replace(link, tx_lat=None, tx_lon=None)
        runs_of.setdefault(link.corrected(options.link), []).append(number)
    for tone, (link, numbers) in ((tone, item) for tone in frames for item in runs_of.items()):
        setup, samples = setups.get(numbers[0], recording.setup), _having(tone, "run", numbers)
        if samples.empty:
            continue
        link = _with_reference(link, references, setup, options)
        points = points_of(samples, setup, link, options, recording.path)
        points = replace(points, noise_dbm=noise_dbm, _fades=fades)
        points = warn(points, *_doubts(link, frequency_hz, noise_dbm))
        faults = {
            NOT_CHOSEN: ~chosen(points, options.filters.only),
            "overload": samples["overload"].to_numpy(bool),
            "no transmitter position": np.isnan(points.distance_m) & np.isfinite(points.lat),
            NO_POSITION: np.isnan(points.distance_m),
        }
        limit_mps = setup.max_speed_mps
        readings = corrected(points, faults)
        if limit_mps and options.filters.max_speed_mps is None:
            readings = Readings(
                readings.points, {**readings.faults, "too fast": points.speed_mps >= limit_mps}
            )
        name = f"run {numbers[0] + 1}" if len(runs_of) > 1 else ""
        yield replace(readings, points=replace(readings.points, name=name))


def _noise_dbm(recording: Recording, frequency_hz: float) -> float | None:
    """The highest measured near the tone, which may have been followed away from where that was done."""
    quiet = recording.column("sweeps", "purpose") == "noise"
    tuned_hz = np.unique(recording.column("sweeps", "frequency_hz")[quiet])
    near_hz = tuned_hz[np.isclose(tuned_hz, frequency_hz, rtol=_SAME_FREQUENCY)]
    return max((dbm for dbm in map(recording.noise_floor_dbm, near_hz) if dbm is not None), default=None)


def _with_reference(link: Link, references: pd.DataFrame, setup: Setup, options: LoadOptions) -> Link:
    """With the level measured at the reference distance, unless the user gives one."""
    if references.empty or link.reference_loss_db is not None or link.reference_level_dbm is not None:
        return link
    sound = references[~references["overload"] & ~(column_of(references, "at_floor") == 1)]
    loss_db = budgeted(levels_of(sound, link, options)).loss_db
    loss_db = loss_db[np.isfinite(loss_db)]
    distance_m = float(first_known(column_of(references, "distance_m")[-1], setup.reference_distance_m, 1))
    if not loss_db.size:
        return link
    mean_db = float(-10 * np.log10(np.mean(10 ** (-loss_db / 10))))
    if link.reference_m not in (None, distance_m):
        return link  # free space, at the user's distance
    return replace(link, reference_m=distance_m, reference_level_dbm=link.budget_dbm - mean_db)


def _doubts(link: Link, frequency_hz: float, noise_dbm: float | None) -> Iterator[str]:
    if noise_dbm is not None and link.floor_dbm is not None and link.floor_dbm < noise_dbm + _LEAST_MARGIN_DB:
        yield (
            f"the floor of {link.floor_dbm:g} dBm is too near the noise, at {noise_dbm:.1f} dBm, so "
            f"noise may be fitted as signal; give --floor {noise_dbm + NOISE_MARGIN_DB:.0f}dBm"
        )
    if link.frequency_hz and abs(link.frequency_hz / frequency_hz - 1) > _SAME_FREQUENCY:
        yield f"--frequency replaces the {format_si(frequency_hz, 'Hz')} that the receiver was tuned to"

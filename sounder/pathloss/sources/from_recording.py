"""Readings from one of our recordings: one set for each frequency and link."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.geo import Floats
from sounder.pathloss.geometry import first_known, from_coordinates
from sounder.pathloss.link import Link
from sounder.pathloss.measurements import NOT_CHOSEN, Measurements, warn
from sounder.pathloss.sources.filters import chosen
from sounder.pathloss.sources.options import LoadOptions
from sounder.pathloss.sources.pieces import counted_sweeps, cut
from sounder.pathloss.sources.readings import NO_POSITION, Readings, Source, budgeted, corrected
from sounder.pathloss.sources.recorded import NOISE_MARGIN_DB, recorded_link
from sounder.pathloss.sources.tracks import hdop_at, join_track, recorded_fixes
from sounder.store import Recording, open_recording
from sounder.store.records import Event, Instrument
from sounder.store.setup import Setup
from sounder.units import format_si

POINT_LABEL = "point"

_LEAST_MARGIN_DB = 3.0
# An analyzer that follows a drifting carrier is retuned by far less than this share of the frequency.
_SAME_FREQUENCY = 1e-4
_TABLES_ONLY = {"sites": "--sites", "attenuation": "--attenuation", "time_offset_s": "--time-offset"}


def recording_sources(path: Path, options: LoadOptions, *, in_pieces: bool = False) -> Iterator[Source]:
    """One for each frequency. `options.link` corrects the recorded link. `in_pieces` allows cutting."""
    with open_recording(path) as recording:
        pieces = cut(recording, options) if in_pieces else []
        samples, references, notes = _samples(recording, pieces[0] if pieces else slice(None))
        if samples.empty:
            raise InputError(f"{path} holds no levels to fit; `sounder info` shows what it does hold")
        for name in (*options.labels, *options.walls):
            if name not in samples:
                raise InputError(f"{path} has no label {name!r}; give one of {', '.join(samples)}")
        notes += [f"{flag} is for tables" for name, flag in _TABLES_ONLY.items() if getattr(options, name)]
        notes += [*recording.warnings, *_gaps(recording), *_add_tracks(samples, recording, options)]
        outline = counted_sweeps(recording) if pieces else samples[["frequency_hz", "run"]].drop_duplicates()
        tones = outline.groupby(_tones_hz(_column(outline, "frequency_hz")))
        for frequency_hz, tone in tones:
            same = np.isclose(_column(references, "frequency_hz"), frequency_hz, rtol=_SAME_FREQUENCY)
            frames = _frames(recording, samples, pieces[1:], tone["frequency_hz"], options)
            parts = _parts(recording, frames, tone["run"], references[same], frequency_hz, options)
            if _detector_averages(recording):
                parts = (replace(part, points=replace(part.points, swept=True)) for part in parts)
            name = format_si(frequency_hz, "Hz", 7) if len(tones) > 1 else ""
            yield Source(name, parts if pieces else tuple(parts), tuple(notes), bool(pieces))


def _frames(
    recording: Recording, first: pd.DataFrame, later: list[slice], tuned_hz: pd.Series, options: LoadOptions
) -> Iterator[pd.DataFrame]:
    """The samples at one tone, piece by piece."""
    yield _having(first, "frequency_hz", tuned_hz)
    for sweeps in later:
        samples = _having(recording.levels(sweeps=sweeps), "frequency_hz", tuned_hz).copy(deep=False)
        _add_tracks(samples, recording, options)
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


def _add_tracks(samples: pd.DataFrame, recording: Recording, options: LoadOptions) -> list[str]:
    """Adds what the fixes know beyond the recorded columns, and positions from other logs."""
    utc_s, notes = _column(samples, "utc_s"), list[str]()
    if options.track is not None:
        joined = join_track(Path(options.track), utc_s, options.max_gap_s, transmitter=False)
        for name, values in (vars(joined.positions) | {"hdop": joined.hdop}).items():
            samples[name] = values
        notes += joined.warnings
    elif options.filters.max_hdop is not None:
        samples["hdop"] = hdop_at(recorded_fixes(recording, "receiver"), utc_s)
    far = None
    if options.tx_track is not None:
        joined = join_track(Path(options.tx_track), utc_s, options.max_gap_s, transmitter=True)
        far = joined.positions
        notes += joined.warnings
    elif "tx_lat" in samples and options.link.tx_lat is None:
        far = recording.track(end="transmitter").at(utc_s)
    if far is not None:
        samples["tx_lat"], samples["tx_lon"], samples["tx_altitude_m"] = far.lat, far.lon, far.altitude_m
        # Fading runs at the pace of whichever end moves.
        samples["speed_mps"] = np.fmax(_column(samples, "speed_mps"), far.speed_mps)
    return notes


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
    noise_dbm = None if correlated else recording.noise_floor_dbm(frequency_hz)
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
        points = _points(samples, setup, link, options, recording.path)
        points = warn(replace(points, noise_dbm=noise_dbm), *_doubts(link, frequency_hz, noise_dbm))
        faults = {
            NOT_CHOSEN: ~chosen(points, options.filters.only),
            "overload": samples["overload"].to_numpy(bool),
            "no transmitter position": np.isnan(points.distance_m) & np.isfinite(points.lat),
            NO_POSITION: np.isnan(points.distance_m),
        }
        limit_mps = setup.extra.get("max_speed_mps")
        readings = corrected(points, faults)
        if limit_mps and options.filters.max_speed_mps is None:
            readings = Readings(
                readings.points, {**readings.faults, "too fast": points.speed_mps >= limit_mps}
            )
        name = f"run {numbers[0] + 1}" if len(runs_of) > 1 else ""
        yield replace(readings, points=replace(readings.points, name=name))


def _with_reference(link: Link, references: pd.DataFrame, setup: Setup, options: LoadOptions) -> Link:
    """With the level measured at the reference distance, unless the user gives one."""
    if references.empty or link.reference_loss_db is not None or link.reference_level_dbm is not None:
        return link
    sound = references[~references["overload"] & ~(_column(references, "at_floor") == 1)]
    loss_db = budgeted(_levels(sound, link, options)).loss_db
    loss_db = loss_db[np.isfinite(loss_db)]
    distance_m = float(
        first_known(_column(references, "distance_m")[-1], setup.extra.get("reference_distance_m"), 1)
    )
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


def _levels(samples: pd.DataFrame, link: Link, options: LoadOptions, **known: Any) -> Measurements:
    unknown = _column(samples, "")
    power_dbm = first_known(options.link.tx_power_dbm, _column(samples, "tx_power_dbm"))
    level_dbm = _column(samples, "level_dbm")
    return Measurements.of(unknown, unknown, level_dbm=level_dbm, tx_power_dbm=power_dbm, link=link, **known)


def _points(
    samples: pd.DataFrame, setup: Setup, link: Link, options: LoadOptions, path: Path
) -> Measurements:
    tx = setup.transmitter
    # A stated position is no stand-in for the lost fixes of a receiver that drives.
    fixed = link if np.isnan(_column(samples, "lat")).all() else Link()
    rx_height_m = first_known(options.link.rx_height_m, _column(samples, "height_m"), link.rx_height_m)
    tx_altitude_m, altitude_m = _column(samples, "tx_altitude_m"), _column(samples, "altitude_m")
    points = _levels(
        samples,
        link,
        options,
        name=path.name,
        time_s=_column(samples, "utc_s"),
        **{name: _column(samples, name) for name in ("speed_mps", "fix_quality", "hdop")},
        lat=first_known(options.link.rx_lat, _column(samples, "lat"), fixed.rx_lat),
        lon=first_known(options.link.rx_lon, _column(samples, "lon"), fixed.rx_lon),
        tx_lat=first_known(link.tx_lat, _column(samples, "tx_lat")),
        tx_lon=first_known(link.tx_lon, _column(samples, "tx_lon")),
        rx_height_m=rx_height_m,
        tx_ground_m=first_known(link.tx_ground_m, tx_altitude_m - (link.tx_height_m or 0)),
        rx_ground_m=first_known(link.rx_ground_m, altitude_m - np.nan_to_num(rx_height_m)),
        east_m=_column(samples, "x_m") - first_known(tx.x_m),
        north_m=_column(samples, "y_m") - first_known(tx.y_m),
        floors=abs(_column(samples, "floor") - (tx.floor or 0)),
        labels={name: _label(samples[name]) for name in (POINT_LABEL, *options.labels)},
        walls={
            name: np.asarray(pd.to_numeric(samples[name], errors="coerce"), float) for name in options.walls
        },
    )
    points = budgeted(_with_distances(points, samples, setup))
    if np.isnan(points.distance_m).all() and np.isnan(points.tx_lat).all():
        cure = "add its log with `sounder attach` or --tx-track" if tx.moving else "give it with --tx LAT,LON"
        raise InputError(f"{path} does not say where the transmitter was; {cure}")
    if "at_floor" not in samples:
        return points
    # A capture in which nothing was found gives only a bound.
    bound_db = np.where(samples["at_floor"].to_numpy(bool), points.loss_db, np.nan)
    relative = points.relative or not samples["absolute"].all()
    return replace(points, floor_loss_db=np.fmin(bound_db, points.floor_loss_db), relative=relative)


def _with_distances(points: Measurements, samples: pd.DataFrame, setup: Setup) -> Measurements:
    """A point's measured distance, else its place on the floor plan, else its coordinates."""
    floors = np.nan_to_num(_column(samples, "floor") - (setup.transmitter.floor or 0))
    # With no height for a storey, a point on another floor has no distance.
    storeys_m = np.where(floors == 0, 0.0, floors * (setup.floor_height_m or np.nan))
    plan_m, measured_m = np.hypot(points.east_m, points.north_m), _column(samples, "distance_m")
    on_plan = np.isfinite(plan_m)
    rise_m = np.nan_to_num(points.rx_height_m - points.tx_height_m) + storeys_m
    points = from_coordinates(points)
    if not on_plan.any() and np.isnan(measured_m).all():
        return points
    return replace(
        points,
        distance_m=first_known(measured_m, np.hypot(plan_m, rise_m), points.distance_m),
        ground_distance_m=first_known(plan_m, points.ground_distance_m, measured_m),
        # Indoors, a storey is the ground that an antenna stands on.
        tx_ground_m=np.where(on_plan, np.nan_to_num(points.tx_ground_m), points.tx_ground_m),
        rx_ground_m=np.where(on_plan, np.nan_to_num(points.tx_ground_m) + storeys_m, points.rx_ground_m),
    )


def _column(samples: pd.DataFrame, name: str) -> Floats:
    if name not in samples:
        return np.broadcast_to(np.nan, len(samples))
    return np.asarray(samples[name], dtype=np.float64)


def _label(values: pd.Series) -> NDArray[np.object_]:
    codes, distinct = pd.factorize(values)
    names = [f"{value:.12g}" if isinstance(value, float) else str(value) for value in distinct]
    # A missing value has code -1, which picks the blank.
    return np.take(np.array([*names, ""], dtype=object), np.asarray(codes, dtype=np.intp))

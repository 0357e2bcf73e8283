"""Readings from one of our recordings: one set for each frequency."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sounder import geo
from sounder.errors import InputError
from sounder.geo import Floats
from sounder.pathloss.link import Link
from sounder.pathloss.measurements import Measurements
from sounder.pathloss.readings import NO_POSITION, Readings, floor_loss_db, slant_distance_m
from sounder.store import Setup, open_recording
from sounder.units import format_si

POINT_LABEL = "point"

# This far above the noise, the noise adds under 0.5 dB to a local mean.
_NOISE_MARGIN_DB = 10.0
_LEAST_MARGIN_DB = 3.0
# An analyzer that follows a drifting carrier is retuned by far less than this share of the frequency.
_SAME_FREQUENCY = 1e-4


def recording_readings(path: Path, given: Link, by: Sequence[str]) -> Iterator[tuple[str, Readings]]:
    """Each frequency's name (empty if there is only one) and readings. `given` corrects the recorded link."""
    with open_recording(path) as recording:
        samples = recording.levels()
        if samples.empty:
            raise InputError(f"{path} holds no levels to fit; `sounder info` shows what it does hold")
        for name in by:
            if name not in samples:
                raise InputError(f"{path} has no label {name!r}; give --by one of {', '.join(samples)}")
        setups = {run.number: run.setup for run in recording.runs}
        tones = samples.groupby(_tones_hz(samples["frequency_hz"].to_numpy(np.float64)))
        for frequency_hz, tone in tones:
            noise_dbm = recording.noise_floor_dbm(frequency_hz)
            links = {
                number: recorded_link(setups[number], frequency_hz, noise_dbm).corrected(given)
                for number in tone["run"].unique()
            }
            readings = _readings(tone, setups, links, given, by, path)
            warnings = (*recording.warnings, *_doubts(readings.points.link, given, frequency_hz, noise_dbm))
            points = replace(readings.points, name=path.name, warnings=warnings)
            yield (
                format_si(frequency_hz, "Hz", 7) if len(tones) > 1 else "",
                Readings(points, readings.faults),
            )


def _tones_hz(frequency_hz: Floats) -> Floats:
    distinct, which = np.unique(frequency_hz, return_inverse=True)
    starts = np.diff(distinct, prepend=-np.inf) > _SAME_FREQUENCY * distinct
    return np.asarray(distinct[starts][np.cumsum(starts) - 1][which])


def recorded_link(setup: Setup, frequency_hz: float, noise_dbm: float | None = None) -> Link:
    """The link of a run. Its floor is the campaign's, or else a margin above the measured noise."""
    tx, rx = setup.transmitter, setup.receiver
    floor_dbm = setup.extra.get("floor_dbm")
    if floor_dbm is None and noise_dbm is not None:
        floor_dbm = noise_dbm + _NOISE_MARGIN_DB
    return Link(
        frequency_hz=frequency_hz,
        tx_lat=tx.lat,
        tx_lon=tx.lon,
        tx_height_m=tx.height_m,
        rx_height_m=rx.height_m,
        tx_power_dbm=setup.tx_power_dbm,
        amplifier_gain_db=tx.amplifier_gain_db,
        tx_cable_loss_db=tx.cable_loss_db,
        tx_gain_dbi=tx.antenna_gain_dbi,
        rx_gain_dbi=rx.antenna_gain_dbi,
        rx_cable_loss_db=rx.cable_loss_db,
        lna_gain_db=rx.amplifier_gain_db,
        floor_dbm=floor_dbm,
    )


def _doubts(link: Link, given: Link, frequency_hz: float, noise_dbm: float | None) -> Iterator[str]:
    if noise_dbm is not None and link.floor_dbm is not None and link.floor_dbm < noise_dbm + _LEAST_MARGIN_DB:
        yield (
            f"the floor of {link.floor_dbm:g} dBm is too near the noise, at {noise_dbm:.1f} dBm, so "
            f"noise may be fitted as signal; give --floor {noise_dbm + _NOISE_MARGIN_DB:.0f}dBm"
        )
    if given.frequency_hz and abs(given.frequency_hz / frequency_hz - 1) > _SAME_FREQUENCY:
        yield f"--frequency replaces the {format_si(frequency_hz, 'Hz')} that the receiver was tuned to"


def _readings(
    samples: pd.DataFrame,
    setups: dict[int, Setup],
    links: dict[int, Link],
    given: Link,
    by: Sequence[str],
    path: Path,
) -> Readings:
    distance_m, budget_dbm, limit_db = np.full((3, len(samples)), np.nan)
    power_dbm = _column(samples, "tx_power_dbm") if given.tx_power_dbm is None else given.tx_power_dbm
    # A resumed run may have another setup.
    for number, link in links.items():
        rows = (samples["run"] == number).to_numpy()
        unpowered = replace(link, tx_power_dbm=None)
        distance_m[rows] = _distance_m(samples[rows], setups[number], link, given, path)
        budget_dbm[rows], limit_db[rows] = unpowered.budget_dbm, floor_loss_db(unpowered)
    relative = bool(np.isnan(power_dbm).all())
    added_db = 0.0 if relative else power_dbm
    points = Measurements.of(
        distance_m,
        budget_dbm + added_db - _column(samples, "level_dbm"),
        floor_loss_db=limit_db + added_db,
        level_dbm=_column(samples, "level_dbm"),
        lat=_column(samples, "lat"),
        lon=_column(samples, "lon"),
        time_s=_column(samples, "utc_s"),
        speed_mps=_column(samples, "speed_mps"),
        floors=abs(_column(samples, "floor") - (setups[min(links)].transmitter.floor or 0)),
        labels={name: _label(samples[name]) for name in (POINT_LABEL, *by)},
        link=links[min(links)],
        relative=relative,
    )
    faults = {
        "overload": samples["overload"].to_numpy(bool),
        NO_POSITION: np.isnan(distance_m),
        "transmitted power not known": np.isnan(budget_dbm + added_db),
    }
    return Readings(points, faults)


def _distance_m(samples: pd.DataFrame, setup: Setup, link: Link, given: Link, path: Path) -> Floats:
    """A point's measured distance, else its place on the floor plan, else its coordinates."""
    tx = setup.transmitter
    tx_lat, tx_lon = (np.full(len(samples), value, dtype=np.float64) for value in (link.tx_lat, link.tx_lon))
    if given.tx_lat is None and (tx.moving or link.tx_lat is None):
        tx_lat, tx_lon = _column(samples, "tx_lat"), _column(samples, "tx_lon")
    geodesic_m = geo.distance_m(tx_lat, tx_lon, _column(samples, "lat"), _column(samples, "lon"))
    distance_m = _column(samples, "distance_m")
    for other_m in (_plan_distance_m(samples, setup, link), slant_distance_m(geodesic_m, link)):
        distance_m = np.where(np.isnan(distance_m), other_m, distance_m)
    if np.isnan(distance_m).all() and np.isnan(tx_lat).all():
        raise InputError(f"{path} does not say where the transmitter was; give it with --tx LAT,LON")
    return distance_m


def _plan_distance_m(samples: pd.DataFrame, setup: Setup, link: Link) -> Floats:
    tx = setup.transmitter
    if tx.x_m is None or tx.y_m is None:
        return np.full(len(samples), np.nan)
    height_m = _column(samples, "height_m")
    height_m = np.where(np.isnan(height_m), np.array(link.rx_height_m, dtype=np.float64), height_m)
    rise_m = np.nan_to_num(height_m - np.array(link.tx_height_m, dtype=np.float64))
    floors = np.nan_to_num(_column(samples, "floor") - (tx.floor or 0))
    # With no height for a storey, a point on another floor has no distance.
    rise_m = rise_m + np.where(floors == 0, 0.0, floors * (setup.floor_height_m or np.nan))
    ground_m = np.hypot(_column(samples, "x_m") - tx.x_m, _column(samples, "y_m") - tx.y_m)
    return np.asarray(np.hypot(ground_m, rise_m))


def _column(samples: pd.DataFrame, name: str) -> Floats:
    return np.asarray(samples[name], dtype=np.float64) if name in samples else np.full(len(samples), np.nan)


def _label(values: pd.Series) -> NDArray[np.object_]:
    codes, distinct = pd.factorize(values)
    names = [f"{value:.12g}" if isinstance(value, float) else str(value) for value in distinct]
    # A missing value has code -1, which picks the blank.
    return np.take(np.array([*names, ""], dtype=object), np.asarray(codes, dtype=np.intp))

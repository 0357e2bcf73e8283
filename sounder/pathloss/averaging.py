"""Local means by Lee's criterion: linear power over 40 wavelengths of travel."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sounder import geo
from sounder.errors import InputError
from sounder.geo import Floats
from sounder.pathloss.geometry import first_known
from sounder.pathloss.measurements import Fades, Indices, Measurements, map_arrays, pool, select, sifted, warn
from sounder.units import SPEED_OF_LIGHT_M_S, format_si

WINDOW_WAVELENGTHS = 40
# Averaging over so much travel takes about 1 dB, and 6 dB, off the depth of Rayleigh fades.
SHARP_SPAN_WAVELENGTHS, WIDEST_SPAN_WAVELENGTHS = 0.04, 0.2
# Samples 0.8 wavelengths apart fade independently, so a window holds at most 50 that count.
_CELLS = 50
_FEWEST_CELLS = 36
_FEWEST_FOR_FADING = 20
# Nearer the floor than this, noise fills the deep fades.
_FADING_MARGIN_DB = 20.0
_STANDING_MPS = 0.1
_WANDER_M = 10.0
_WANDER_S = 5.0
_MOST_FREQUENCIES = 1000


def local_means(points: Measurements, *, spots: str | None = None) -> Measurements:
    """One point for each 40 wavelengths of travel, in order of time if all points have one.

    Samples are averaged within each 0.8 wavelengths first, so a stop weighs no more than passing by.
    `spots` names a label: samples that share a value of it were taken at one spot, and make one point.
    """
    points = sifted(points)
    if points.averaged or len(points) == 0:
        return replace(points, averaged=True)
    tones_hz = np.unique(points.frequency_hz)
    if not (tones_hz > 0).all() or len(tones_hz) > _MOST_FREQUENCIES:
        raise InputError(f"{points.name}: local means need the wavelength; give --frequency, such as 900MHz")
    if len(tones_hz) > 1:
        bare = replace(points, dropped={}, warnings=())
        tones = (
            replace(select(bare, points.frequency_hz == hz), name=format_si(hz, "Hz")) for hz in tones_hz
        )
        means = pool([local_means(tone, spots=spots) for tone in tones], points.name)
        return replace(means, dropped=points.dropped, warnings=(*points.warnings, *means.warnings))
    means, cells = window_means(*along_route(points), spots)
    return warn(means, *too_few(cells, tones_hz[0]))


def along_route(points: Measurements) -> tuple[Measurements, Floats]:
    """Points at one frequency in the order in which they were taken, and the wavelengths up to each."""
    wavelength_m = SPEED_OF_LIGHT_M_S / points.frequency_hz[0]
    if np.isfinite(points.time_s).all() and (np.diff(points.time_s) < 0).any():
        points = select(points, np.argsort(points.time_s, kind="stable"))
    return points, _travel_m(points, WINDOW_WAVELENGTHS * wavelength_m) / wavelength_m


def cell_and_window(travel_wavelengths: Floats) -> tuple[Floats, Floats]:
    """The number of each sample's 0.8 wavelengths, and of its 40."""
    cell = np.floor(travel_wavelengths / (WINDOW_WAVELENGTHS / _CELLS))
    return cell, cell // _CELLS


def window_means(
    points: Measurements, travel_wavelengths: Floats, spots: str | None = None
) -> tuple[Measurements, Floats]:
    """Also how many independent samples each mean along a route has."""
    cell, window = cell_and_window(travel_wavelengths)
    if spots is not None:
        at_spot = points.labels[spots] != ""
        window[at_spot] = cell[at_spot] = -1 - pd.factorize(points.labels[spots][at_spot])[0]
    windows, first, window_of = np.unique(window, return_index=True, return_inverse=True)
    _, leaders, cell_of, in_cell = np.unique(cell, return_index=True, return_inverse=True, return_counts=True)
    weight = 1 / in_cell[cell_of]
    cells = np.bincount(window_of, weight).astype(np.float64)

    def mean(values: Floats) -> Floats:
        return np.bincount(window_of, weight * values) / cells

    means = replace(
        map_arrays(points, mean, first),
        distance_m=np.exp(mean(np.log(points.distance_m))),
        loss_db=-10 * np.log10(mean(10 ** (-points.loss_db / 10))),
        level_dbm=10 * np.log10(mean(10 ** (points.level_dbm / 10))),
        floor_loss_db=_mean_floor_db(points, window_of, weight / cells[window_of]),
        lon=_mean_longitude(points.lon, first, window_of, weight / cells[window_of]),
        tx_lon=_mean_longitude(points.tx_lon, first, window_of, weight / cells[window_of]),
        # A mean of equal numbers may come out one rounding away from them.
        frequency_hz=points.frequency_hz[first],
        floors=points.floors[first],
        fix_quality=points.fix_quality[first],
        line=points.line[first],
        averaged=True,
    )
    independent = np.union1d(leaders, np.flatnonzero(window < 0))
    spans = np.zeros(len(means))
    if points._fades.swept:
        # The shorter of a sample's two steps, since the other may be the pause between sweeps.
        steps = np.diff(travel_wavelengths, prepend=np.nan, append=np.nan)
        spans = np.where(windows < 0, 0.0, mean(np.fmin(steps[:-1], steps[1:])))
    means = _with_fades(means, points.loss_db[independent], window_of[independent], spans)
    return means, cells[windows >= 0].round()


def _mean_floor_db(points: Measurements, window_of: Indices, share: Floats) -> Floats:
    """Averaged as the losses are. Where only some samples have a bound, the others outweigh them."""
    return np.asarray(-10 * np.log10(np.bincount(window_of, share * 10 ** (-points.floor_loss_db / 10))))


def _with_fades(means: Measurements, loss_db: Floats, window_of: Indices, spans: Floats) -> Measurements:
    """`spans` are the wavelengths of travel that one sample of each window covers."""
    counts = np.bincount(window_of, minlength=len(means))
    noisy = means.loss_db > means.floor_loss_db - _FADING_MARGIN_DB
    power = 10 ** ((means.loss_db[window_of] - loss_db) / 10)
    power /= (np.bincount(window_of, power) / counts)[window_of]
    windows = np.split(power[np.argsort(window_of, kind="stable")], np.cumsum(counts)[:-1])
    kept = np.flatnonzero((counts >= _FEWEST_FOR_FADING) & ~noisy & (spans <= WIDEST_SPAN_WAVELENGTHS))
    smoothed = int((spans[kept] > SHARP_SPAN_WAVELENGTHS).sum())
    return replace(means, _fades=Fades(tuple(windows[i] for i in kept), means._fades.swept, smoothed))


def _travel_m(points: Measurements, window_m: float) -> Floats:
    """Along the route; where positions are missing, the change in distance is the least it can have been."""
    # Along the ground, since a fix's altitude jitters.
    radial_m = abs(np.diff(first_known(points.ground_distance_m, points.distance_m)))
    step_m = np.fmax(radial_m, np.hypot(np.diff(points.east_m), np.diff(points.north_m)))
    for lat, lon in ((points.lat, points.lon), (points.tx_lat, points.tx_lon)):
        if np.isfinite(lat).any() and (lat != lat[0]).any() | (lon != lon[0]).any():
            step_m = np.fmax(step_m, geo.distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:]))
    # At a stop the fixes wander, but the antenna does not.
    standing = np.maximum(points.speed_mps[:-1], points.speed_mps[1:]) < _STANDING_MPS
    wander = standing & (step_m < _WANDER_M) & (np.diff(points.time_s) < _WANDER_S)
    step_m = np.where(wander, 0.0, step_m)
    # The same distance on another floor is another place.
    step_m[abs(np.diff(points.floors)) > 0] += window_m
    return np.concatenate([[0.0], np.cumsum(step_m)])


def _mean_longitude(lon: Floats, first: Indices, window_of: Indices, share: Floats) -> Floats:
    # Offsets from each window's first sample, so that 179.9999 and -179.9999 do not average to 0.
    offset = (lon - lon[first][window_of] + 180) % 360 - 180
    return lon[first] + np.bincount(window_of, share * offset)


def too_few(cells: Floats, frequency_hz: float) -> list[str]:
    thin = int((cells < _FEWEST_CELLS).sum())
    # The last window is nearly always cut short.
    if thin <= max(1, len(cells) / 10):
        return []
    return [
        f"{thin} of {len(cells)} local means rest on fewer than {_FEWEST_CELLS} independent samples (median "
        f"{np.median(cells):.0f}), so some fading stays in sigma; it takes a sample every "
        f"{WINDOW_WAVELENGTHS * SPEED_OF_LIGHT_M_S / frequency_hz / _CELLS:.2g} m"
    ]

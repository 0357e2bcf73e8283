"""Local means by Lee's criterion: linear power over 40 wavelengths of travel."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sounder import geo
from sounder.errors import InputError
from sounder.geo import Floats
from sounder.pathloss.measurements import Indices, Measurements, map_arrays, select, warn

WINDOW_WAVELENGTHS = 40
# Samples 0.8 wavelengths apart fade independently, so a window holds at most 50 that count.
_CELLS = 50
_FEWEST_CELLS = 36


def local_means(points: Measurements, *, spots: str | None = None) -> Measurements:
    """One point for each 40 wavelengths of travel, in order of time if all points have one.

    Samples are averaged within each 0.8 wavelengths first, so a stop weighs no more than passing by.
    `spots` names a label: samples that share a value of it were taken at one spot, and make one point.
    """
    wavelength_m = points.link.wavelength_m
    if wavelength_m is None:
        raise InputError(f"{points.name}: local means need the wavelength; give --frequency, such as 900MHz")
    if len(points) == 0:
        return points
    if np.isfinite(points.time_s).all():
        points = select(points, np.argsort(points.time_s, kind="stable"))
    cell = np.floor(_travel_m(points) / (WINDOW_WAVELENGTHS * wavelength_m / _CELLS))
    window = cell // _CELLS
    if spots is not None:
        at_spot = points.labels[spots] != ""
        window[at_spot] = cell[at_spot] = -1 - pd.factorize(points.labels[spots][at_spot])[0]
    windows, first, window_of = np.unique(window, return_index=True, return_inverse=True)
    _, cell_of, in_cell = np.unique(cell, return_inverse=True, return_counts=True)
    weight = 1 / in_cell[cell_of]
    cells = np.bincount(window_of, weight).astype(np.float64)

    def mean(values: Floats) -> Floats:
        return np.bincount(window_of, weight * values) / cells

    means = replace(
        map_arrays(points, mean, first),
        distance_m=np.exp(mean(np.log(points.distance_m))),
        loss_db=-10 * np.log10(mean(10 ** (-points.loss_db / 10))),
        level_dbm=10 * np.log10(mean(10 ** (points.level_dbm / 10))),
        lon=_mean_longitude(points.lon, first, window_of, weight / cells[window_of]),
        line=points.line[first],
        averaged=True,
    )
    return warn(means, *_too_few(cells[windows >= 0].round(), wavelength_m))


def _travel_m(points: Measurements) -> Floats:
    """Along the route; where positions are missing, the change in distance is the least it can have been."""
    radial_m = abs(np.diff(points.distance_m))
    along_m = geo.distance_m(points.lat[:-1], points.lon[:-1], points.lat[1:], points.lon[1:])
    # The radial part also counts a transmitter that moves while the receiver stands.
    return np.concatenate([[0.0], np.cumsum(np.fmax(along_m, radial_m))])


def _mean_longitude(lon: Floats, first: Indices, window_of: Indices, share: Floats) -> Floats:
    # Offsets from each window's first sample, so that 179.9999 and -179.9999 do not average to 0.
    offset = (lon - lon[first][window_of] + 180) % 360 - 180
    return lon[first] + np.bincount(window_of, share * offset)


def _too_few(cells: Floats, wavelength_m: float) -> list[str]:
    thin = int((cells < _FEWEST_CELLS).sum())
    # The last window is nearly always cut short.
    if thin <= max(1, len(cells) / 10):
        return []
    return [
        f"{thin} of {len(cells)} local means rest on fewer than {_FEWEST_CELLS} independent samples (median "
        f"{np.median(cells):.0f}), so some fading stays in sigma; it takes a sample every "
        f"{WINDOW_WAVELENGTHS * wavelength_m / _CELLS:.2g} m"
    ]

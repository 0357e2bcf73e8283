"""Where the two antennas are from each other, and what their patterns take from the level."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sounder import geo
from sounder.errors import InputError
from sounder.formats.antennas import Antenna
from sounder.geo import Floats
from sounder.models.terrain.paths import STANDARD_RADIUS_M
from sounder.pathloss.measurements import Measurements, warn
from sounder.pathloss.mounting import Mounting

_GAIN_TOLERANCE_DB = 0.5
_NOTABLE_SLOPE = 0.3  # lengthens a path by 4 %, which is 0.5 dB at an exponent of 3


def first_known(*choices: Floats | float | None) -> Floats:
    """Point by point, the first that is neither None nor NaN."""
    found, *others = (np.asarray(choice, dtype=np.float64) for choice in choices)
    for other in others:
        found = np.where(np.isnan(found), other, found)
    return found


def rise_m(points: Measurements) -> Floats:
    """The receiving antenna above the transmitting one. Heights count only if both ends have them."""
    masts_m, grounds_m = points.rx_height_m - points.tx_height_m, points.rx_ground_m - points.tx_ground_m
    return np.asarray(np.nan_to_num(masts_m) + np.nan_to_num(grounds_m))


def from_coordinates(points: Measurements) -> Measurements:
    """With WGS84 geodesics along the ground, and straight distances between the antennas."""
    ground_m = geo.distance_m(points.tx_lat, points.tx_lon, points.lat, points.lon)
    placed = replace(points, ground_distance_m=ground_m, distance_m=np.hypot(ground_m, rise_m(points)))
    return warn(placed, *_flattened(placed))


def _flattened(points: Measurements) -> Iterator[str]:
    """Heights that are given for one end alone, and so left out of the distances."""
    if (np.isfinite(points.distance_m + points.tx_ground_m) & np.isnan(points.rx_ground_m)).any():
        yield "readings with no ground height are put level with the transmitter"
    steep = points.tx_height_m > _NOTABLE_SLOPE * points.distance_m
    if (steep & np.isnan(points.rx_height_m)).any():
        yield "the receiver's height is not known, so distances leave the mast out; give --rx-height"


def without_patterns(points: Measurements) -> Measurements:
    """Takes both antennas' attenuation out of the loss. With no direction, the loss becomes NaN."""
    link = points.link
    ends = (("tx", link.tx_antenna, link.tx_gain_dbi), ("rx", link.rx_antenna, link.rx_gain_dbi))
    for end, mounting, gain_dbi in ends:
        antenna = mounting.antenna(end)
        points = warn(points, *_doubts(end, mounting, gain_dbi, link.frequency_hz))
        if antenna is not None:
            points = without_attenuation(points, _attenuation_db(points, antenna, end))
    return points


def without_attenuation(points: Measurements, attenuation_db: Floats) -> Measurements:
    return replace(
        points,
        loss_db=points.loss_db - attenuation_db,
        floor_loss_db=points.floor_loss_db - attenuation_db,
        antenna_db=np.nan_to_num(points.antenna_db) + attenuation_db,
    )


def _attenuation_db(points: Measurements, antenna: Antenna, end: str) -> Floats:
    ends = [(points.tx_lat, points.tx_lon), (points.lat, points.lon)][:: 1 if end == "tx" else -1]
    on_plan_deg = np.degrees(np.arctan2(points.east_m, points.north_m)) + (0 if end == "tx" else 180)
    bearing_deg = first_known(on_plan_deg, geo.bearing_and_distance(*ends[0], *ends[1])[0])
    shaped = np.ptp(antenna.pattern.attenuation_db(0, np.arange(-90, 91))) > 0
    if np.isnan(bearing_deg).all() and len(points):
        if antenna.pattern.directional or (shaped and antenna.tilt_deg):
            raise InputError(
                f"{points.name}: a directional antenna needs the positions of both ends; "
                f"give them, or --{end}-beamwidth 360deg if the antenna was aimed at each point"
            )
        bearing_deg = np.full(len(points), antenna.azimuth_deg)
    if shaped and len(points) and np.isnan(points.rx_height_m - points.tx_height_m).all():
        raise InputError(
            f"{points.name}: a vertical pattern needs both --tx-height and --rx-height; give them"
        )
    ground_m = points.ground_distance_m
    elevation = np.arctan2(rise_m(points) * (1 if end == "tx" else -1), ground_m)
    return antenna.attenuation_db(bearing_deg, np.degrees(elevation - ground_m / (2 * STANDARD_RADIUS_M)))


def _doubts(
    end: str, mounting: Mounting, gain_dbi: float | None, frequency_hz: float | None
) -> Iterator[str]:
    pattern, stated_dbi = mounting.pattern, mounting.stated_gain_dbi
    if pattern is None:
        pointed = (mounting.azimuth_deg, mounting.tilt_deg, mounting.electrical_tilt_deg) != (None,) * 3
        if pointed and not mounting.has_beamwidth:
            yield (
                f"the {end} antenna has an azimuth or tilt but no pattern, so its beam stays in the losses; "
                f"give --{end}-pattern or --{end}-beamwidth"
            )
        return
    yield from pattern.warnings_at(frequency_hz)
    if mounting.electrical_tilt_deg:
        yield f"the electrical tilt is not applied: the pattern {pattern.name} is taken to hold its own"
    if stated_dbi is not None and gain_dbi is not None and abs(stated_dbi - gain_dbi) > _GAIN_TOLERANCE_DB:
        yield (
            f"the {end} antenna's gain is taken as {gain_dbi:g} dBi, but its pattern states "
            f"{stated_dbi:.2f} dBi; correct it with --{end}-gain"
        )

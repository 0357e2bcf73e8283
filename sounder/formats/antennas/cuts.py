"""Checks a file's angles and values, and makes a pattern of them."""

import numpy as np

from sounder.errors import InputError
from sounder.formats.antennas.pattern import EVEN, Cut, Pattern
from sounder.geo import Floats

Samples = tuple[Floats, Floats]

_WIDEST_GAP_DEG = 45.0
_DEEPEST_DB = 200.0
_SEAM_DB = 1.0
_STEEPEST_USUAL_BEAM_DEG = 45.0
_HIGHEST_USUAL_BEAM_DEG = 2.0


def pattern_of(
    source: str,
    horizontal: Samples | None,
    vertical: Samples | None,
    *,
    name: str,
    gain_dbi: float | None,
    frequency_hz: float | None = None,
    warnings: tuple[str, ...] = (),
) -> Pattern:
    """Each plane is (angles, dB below `gain_dbi`); azimuths run clockwise, and elevations upwards."""
    planes = {"horizontal": horizontal, "vertical": vertical}
    cuts = {plane: _cut(source, plane, *samples) for plane, samples in planes.items() if samples is not None}
    found = [
        f"{source} has no {plane} cut, so the antenna is taken as even in that plane"
        for plane in planes
        if plane not in cuts
    ]
    if "vertical" in cuts:
        elevation_deg = np.arange(-90, 90.1, 0.5)
        front_db = cuts["vertical"].at(elevation_deg)
        beam_deg = elevation_deg[front_db <= front_db.min() + 0.1]
        if beam_deg.min() > _HIGHEST_USUAL_BEAM_DEG or beam_deg.max() < -_STEEPEST_USUAL_BEAM_DEG:
            found.append(
                f"{source}: the beam points at an elevation of {np.median(beam_deg):+.0f}°; "
                "if it should not, check which way the vertical angles run"
            )
    # A cut that misses the peak, as the horizon does under an electrical tilt, gives only its shape.
    least_db = {plane: float(cut.attenuation_db.min()) for plane, cut in cuts.items()}
    shapes = {plane: Cut(cut.angle_deg, cut.attenuation_db - least_db[plane]) for plane, cut in cuts.items()}
    return Pattern(
        name=name,
        gain_dbi=None if gain_dbi is None else gain_dbi - min(least_db.values()),
        frequency_hz=frequency_hz,
        warnings=(*warnings, *found),
        _horizontal=shapes.get("horizontal", EVEN),
        _vertical=shapes.get("vertical", EVEN),
    )


def _cut(source: str, plane: str, angle_deg: Floats, attenuation_db: Floats) -> Cut:
    if not len(angle_deg):
        raise InputError(f"{source}: the {plane} cut is empty; give its values, or leave it out")
    if not ((abs(angle_deg) <= 360) & (abs(attenuation_db) <= _DEEPEST_DB)).all():
        raise InputError(
            f"{source}: the {plane} cut has an angle beyond 360° or a value beyond {_DEEPEST_DB:g} dB; "
            "correct it"
        )
    angles, first, which = np.unique(angle_deg % 360, return_index=True, return_inverse=True)
    if (clash := abs(attenuation_db - attenuation_db[first][which]) > _SEAM_DB).any():
        raise InputError(
            f"{source}: the {plane} cut has two values at {abs(angle_deg[clash][0]):g}°; "
            "keep one frequency and one polarisation in the file"
        )
    gap_deg = np.diff(angles, append=angles[0] + 360)
    # Only the front of a vertical cut is used.
    unused = (angles >= 90 - _WIDEST_GAP_DEG / 2) & (angles + gap_deg <= 270 + _WIDEST_GAP_DEG / 2)
    if (wide := (gap_deg > _WIDEST_GAP_DEG) & ~(unused & (plane == "vertical"))).any():
        raise InputError(
            f"{source}: the {plane} cut has a gap of {gap_deg[wide].max():g}°; give a value at least every "
            f"{_WIDEST_GAP_DEG:g}°, in degrees, "
            + ("all round" if plane == "horizontal" else "from -90 to 90")
        )
    return Cut(angles, attenuation_db[first])

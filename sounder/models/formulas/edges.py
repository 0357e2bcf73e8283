"""The methods of diffraction as models of their own, for one edge or one profile."""

from functools import partial

import numpy as np

from sounder.errors import InputError
from sounder.formats.elevation.profiles import Profile
from sounder.geo import Floats
from sounder.models.spec import Model, Variant
from sounder.models.terrain.diffraction import EDGES, METHODS, Method
from sounder.models.terrain.paths import STANDARD_RADIUS_M, profile_paths
from sounder.units import SPEED_OF_LIGHT_M_S


def _over_profile(
    method: Method,
    profile: Profile,
    frequency_hz: Floats,
    tx_height_m: Floats,
    rx_height_m: Floats,
    earth_radius_m: Floats | float = STANDARD_RADIUS_M,
) -> Floats:
    if np.size(earth_radius_m) > 1:
        raise InputError("the earth's radius takes one value, not a list")
    radius_m = float(np.ravel(earth_radius_m)[0])
    paths = profile_paths(profile, tx_height_m=tx_height_m, rx_height_m=rx_height_m, earth_radius_m=radius_m)
    if not paths.known.all():
        raise InputError("the profile has over 1 km with no heights; fill that gap")
    return method(paths, frequency_hz)


def _knife_edge(
    variant: str,
    v: Floats | None = None,
    h_m: Floats | None = None,
    d1_m: Floats | None = None,
    d2_m: Floats | None = None,
    profile: Profile | None = None,
    frequency_hz: Floats | None = None,
    tx_height_m: Floats | None = None,
    rx_height_m: Floats | None = None,
    earth_radius_m: Floats | float = STANDARD_RADIUS_M,
) -> Floats:
    if sum(way is not None for way in (v, h_m, profile)) == 1:
        if v is not None:
            return EDGES[variant](v)
        if frequency_hz is not None and h_m is not None and d1_m is not None and d2_m is not None:
            return EDGES[variant](
                h_m * np.sqrt(2 * frequency_hz / SPEED_OF_LIGHT_M_S * (1 / d1_m + 1 / d2_m))
            )
        if profile and frequency_hz is not None and tx_height_m is not None and rx_height_m is not None:
            method = METHODS["knife_edge"][variant]
            return _over_profile(method, profile, frequency_hz, tx_height_m, rx_height_m, earth_radius_m)
    raise InputError(
        "knife_edge needs one of: --set v=NUMBER; h_m, d1_m, d2_m and the frequency; "
        "or --profile with the frequency and both heights"
    )


VALID = {"frequency_hz": (30e6, 50e9)}
_SOURCES = {"deygout": "ITU-R P.452-14", "bullington": "ITU-R P.526", "delta_bullington": "ITU-R P.1812"}
DIFFRACTION = (
    Model("knife_edge", "ITU-R P.526", {v: Variant(partial(_knife_edge, v), VALID) for v in EDGES}, None),
    *(
        Model(
            name,
            source,
            {v: Variant(partial(_over_profile, f), VALID) for v, f in METHODS[name].items()},
            None,
        )
        for name, source in _SOURCES.items()
    ),
)

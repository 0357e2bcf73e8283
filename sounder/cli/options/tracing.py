"""The flags of `trace`, in groups for `takes`: the scene's settings, and the receivers."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sounder.cli.options.flags import Quantities, declares, quantity_flags, text_flag
from sounder.cli.options.tables import parse_position
from sounder.errors import InputError

if TYPE_CHECKING:
    from sounder.rays import Material
    from sounder.studies import Receivers

_LINK: Quantities = {
    "tx_height_m": ("--tx-height", "distance", "Above the ground."),
    "frequency_hz": ("--frequency", "frequency", "The carrier."),
}
_LIMITS: Quantities = {
    "max_loss_db": ("--max-loss", "ratio", "Drop rays that lose more."),
    "min_height_m": ("--min-height", "distance", "Leave out lower buildings."),
}
_SETTINGS = {
    **quantity_flags(_LINK, "Scene"),
    "tx_on_roof": text_flag("--on-roof", "", "Leave out the transmitter's building.", "Scene", bool),
    "wall": text_flag("--wall", "MATERIAL", "A P.2040 name, or EPS_R,SIGMA.", "Scene"),
    "ground": text_flag("--ground", "MATERIAL", "The same, or none.", "Scene"),
    "polarization": text_flag("--polarization", "vertical|horizontal", "At both ends.", "Scene"),
    "crs": text_flag("--crs", "EPSG:N|local", "The map's coordinate system.", "Scene"),
    "max_interactions": text_flag("--max-interactions", "N", "Default: 10.", "Limits", int),
    "max_diffractions": text_flag("--max-diffractions", "0|1|2", "Default: 1.", "Limits", int),
    **quantity_flags(_LIMITS, "Limits"),
}
_SPACING: Quantities = {
    "height_m": ("--rx-height", "distance", "Above the ground."),
    "route_step_m": ("--step", "distance", "Receivers this far apart on the route."),
    "average_m": ("--average", "distance", "Average the route, such as over 10m."),
    "grid_step_m": ("--grid", "distance", "Receivers in cells of this size."),
}
_RECEIVERS = {
    "points": text_flag("--rx", "LAT,LON", "A receiver; may be repeated.", "Receivers", list[str]),
    "route": text_flag("--route", "FILE", "A GPX or NMEA track, or a table of places.", "Receivers", Path),
    **quantity_flags(_SPACING, "Receivers"),
    "bounds": text_flag("--bounds", "W,S,E,N", "The grid's edges, in metres.", "Receivers"),
}


@declares(_SETTINGS)
def scene_settings(**given: Any) -> dict[str, Any]:
    """Only those that were given, since the rest are as the file has them."""
    settings = {name: value for name, value in given.items() if value is not None}
    if "polarization" in settings:
        settings["polarization"] = settings["polarization"].lower()
    return settings | {role: _material(settings[role], role) for role in settings.keys() & {"wall", "ground"}}


@declares(_RECEIVERS)
def receiver_places(**given: Any) -> "Receivers":
    from sounder.studies import Receivers

    points = [parse_place(text, "--rx") for text in given.pop("points") or ()]
    return Receivers(points=points or None, bounds_m=_bounds(given.pop("bounds")), **given)


def parse_place(text: str, flag: str) -> tuple[float, float]:
    """X and Y, or latitude and longitude."""
    numbers = _numbers(text)
    return (numbers[0], numbers[1]) if len(numbers) == 2 else parse_position(text, flag)


def _numbers(text: str) -> list[float]:
    """Empty unless all are numbers. Between semicolons they may have decimal commas."""
    parts = text.replace(",", ".").split(";") if ";" in text else text.split(",")
    try:
        numbers = [float(part.replace("−", "-")) for part in parts]
    except ValueError:
        return []
    return numbers if all(map(math.isfinite, numbers)) else []


def _bounds(text: str | None) -> tuple[float, float, float, float] | None:
    if text is None:
        return None
    if len(numbers := _numbers(text)) != 4:
        raise InputError(f"--bounds: {text!r} is not west,south,east,north; write it like -200,-200,200,200")
    return numbers[0], numbers[1], numbers[2], numbers[3]


def _material(text: str, role: str) -> "Material | str | None":
    from sounder.rays import Material

    if len(numbers := _numbers(text)) == 2:
        return Material(*numbers)
    return None if (role, text.lower()) == ("ground", "none") else text

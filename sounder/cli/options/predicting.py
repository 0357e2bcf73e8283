"""The flags of `predict`, in groups for `takes`: the model's settings, the places, and the service."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sounder.cli.options.antennas import mounting
from sounder.cli.options.common import quantity
from sounder.cli.options.flags import takes
from sounder.cli.options.models import Set, assignments, numbers
from sounder.cli.options.reading import table_reading
from sounder.cli.options.tables import parse_position
from sounder.errors import InputError
from sounder.units import parse_quantity

if TYPE_CHECKING:
    from sounder.formats.tables.table import TableOptions
    from sounder.models import Profile, Service
    from sounder.models.geometry import Place
    from sounder.pathloss import Mounting

# Keywords of `predict` and `coverage_map`, which are no model's settings.
_RESERVED = {"tx", "rx", "terrain", "obstacles", "service", "radius_m", "step_m"}


@dataclass(frozen=True)
class Request:
    """What is to be predicted, and where. `warnings` come from the tables that were read."""

    settings: dict[str, Any]
    tx: tuple[float, float] | None
    rx: "Place | None"
    profile: "Profile | None"
    warnings: tuple[str, ...]


@takes(reading=table_reading)
def request(
    reading: "TableOptions",
    distance: Annotated[list[str] | None, typer.Option(metavar="D,...", help="Such as 1km,5km.")] = None,
    set_: Set = None,
    frequency: Annotated[float | None, quantity("--frequency", "frequency", "The carrier.")] = None,
    tx_height: Annotated[float | None, quantity("--tx-height", "distance", "Above the ground.")] = None,
    rx_height: Annotated[float | None, quantity("--rx-height", "distance", "Above the ground.")] = None,
    tx: Annotated[
        str | None, typer.Option(metavar="LAT,LON", help="The transmitter, for places or a map.")
    ] = None,
    at: Annotated[list[str] | None, typer.Option(metavar="LAT,LON", help="A receiver's place.")] = None,
    points: Annotated[Path | None, typer.Option(metavar="FILE", help="A table of places: lat, lon.")] = None,
    profile: Annotated[
        Path | None, typer.Option("--profile", metavar="FILE", help="One path's ground: d_km, ground_m.")
    ] = None,
) -> Request:
    texts = assignments(set_)
    ground = _profile(profile, texts.pop("profile", None), reading)
    link = {
        "frequency_hz": frequency,
        "tx_height_m": tx_height,
        "rx_height_m": rx_height,
        "distance_m": _distances_m(",".join(distance)) if distance else None,
    }
    flagged = {name: value for name, value in link.items() if value is not None}
    if clash := sorted(texts.keys() & (flagged.keys() | _RESERVED)):
        raise InputError(f"--set: {clash[0]} is given by an option of its own; see sounder predict --help")
    rx, warnings = _places(at, points, reading)
    return Request(
        numbers(texts) | flagged, None if tx is None else parse_position(tx, "--tx"), rx, ground, warnings
    )


@takes(tx_mounting=mounting("tx"))
def service(
    tx_mounting: "Mounting",
    eirp: Annotated[float | None, quantity("--eirp", "power", "Also give the level received.")] = None,
    rx_gain: Annotated[
        float | None, quantity("--rx-gain", "gain", "The receiver's gain, less its cable.")
    ] = None,
    level: Annotated[
        float | None, quantity("--level", "power", "Also give the chance of exceeding this.")
    ] = None,
    sigma: Annotated[
        float | None, quantity("--sigma", "ratio", "The spread. Default: the model's own.")
    ] = None,
) -> "Service | None":
    from sounder.models import Service

    antenna = tx_mounting.whole_antenna("tx")
    if eirp is not None:
        return Service(
            eirp_dbm=eirp, rx_gain_dbi=rx_gain or 0.0, antenna=antenna, threshold_dbm=level, sigma_db=sigma
        )
    if any(value is not None for value in (rx_gain, level, sigma, antenna)):
        raise InputError(
            "a level, a chance or an antenna needs the radiated power; give --eirp, such as 50dBm"
        )
    return None


def _distances_m(text: str) -> list[float]:
    try:
        return [parse_quantity(part, "distance") for part in text.split(",")]
    except InputError as error:
        raise InputError(f"--distance: {error}") from None


def _profile(file: Path | None, setting: str | None, reading: "TableOptions") -> "Profile | None":
    """`--set profile=` picks one of the profiles in `--profile`, or is itself FILE or FILE:NAME."""
    from sounder.models import read_profile

    if file is not None:
        return read_profile(file, name=setting, table=reading)
    if setting is None:
        return None
    if Path(setting).is_file():
        return read_profile(setting, table=reading)
    path, _, name = setting.rpartition(":")
    if not Path(path).is_file():
        raise InputError(
            f"--set profile: {setting[:200]!r} is no file; name the table that holds it with --profile"
        )
    return read_profile(path, name=name, table=reading)


def _places(
    texts: list[str] | None, file: Path | None, reading: "TableOptions"
) -> tuple["Place | None", tuple[str, ...]]:
    from sounder.models.points import read_places

    if texts and file:
        raise InputError("--at and --points both give places; use one of them")
    if texts:
        lat, lon = zip(*(parse_position(text, "--at") for text in texts), strict=True)
        return (lat, lon), ()
    return (None, ()) if file is None else read_places(file, reading)

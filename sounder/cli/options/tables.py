"""The table and link options of every command that loads path-loss measurements."""

import functools
import inspect
import math
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sounder.cli.options.common import quantity
from sounder.errors import InputError
from sounder.units import Kind, parse_quantity

if TYPE_CHECKING:
    from sounder.pathloss import LoadOptions, Mounting

# A field of Link: its flag, kind and help.
_LINK: dict[str, tuple[str, Kind, str]] = {
    "frequency_hz": ("--frequency", "frequency", "The carrier, for the close-in fit and local means."),
    "floor_dbm": ("--floor", "power", "Levels at or below this count only as 'no stronger than this'."),
    "tx_height_m": ("--tx-height", "distance", "With --rx-height, makes distances from coordinates 3-D."),
    "rx_height_m": ("--rx-height", "distance", "The receiving antenna's height above ground."),
    "tx_power_dbm": ("--tx-power", "power", "Power before the amplifier and cable, such as 10W or 0dBm."),
    "amplifier_gain_db": ("--amplifier-gain", "ratio", "The gain of the transmitter's amplifier."),
    "tx_cable_loss_db": ("--tx-cable-loss", "ratio", "The loss in the transmitter's cable."),
    "tx_gain_dbi": ("--tx-gain", "gain", "The transmitting antenna's gain, in dBi or dBd."),
    "rx_gain_dbi": ("--rx-gain", "gain", "The receiving antenna's gain, in dBi or dBd."),
    "rx_cable_loss_db": ("--rx-cable-loss", "ratio", "The loss in the receiver's cable."),
    "lna_gain_db": ("--lna-gain", "ratio", "The gain of the receiver's amplifier."),
    "tx_ground_m": ("--tx-ground", "distance", "The ground at the transmitter, above sea level."),
    "rx_ground_m": ("--rx-ground", "distance", "The ground at the receiver, if no column or GPS gives it."),
    "reference_m": ("--reference-distance", "distance", "Where the close-in fit is anchored. Default: 1m."),
    "reference_loss_db": ("--reference-loss", "ratio", "The loss measured at the reference distance."),
    "reference_level_dbm": ("--reference-level", "power", "The level measured at the reference distance."),
}
_FILTERS: dict[str, tuple[str, Kind, str]] = {
    "max_speed_mps": ("--max-speed", "speed", "Drop samples taken at this speed or over, such as 30km/h."),
    "min_speed_mps": ("--min-speed", "speed", "Drop samples taken standing still: below this speed."),
    "min_distance_m": ("--min-distance", "distance", "Drop nearer samples."),
    "max_distance_m": ("--max-distance", "distance", "Drop farther samples."),
    "max_attenuation_db": ("--max-attenuation", "ratio", "Drop samples this far down the antenna pattern."),
}
_TRACK: dict[str, tuple[str, Kind, str]] = {
    "time_offset_s": ("--time-offset", "time", "How far the table's clock is ahead of UTC, such as 9h."),
    "max_gap_s": ("--max-gap", "time", "The longest time between a track's fixes that is bridged."),
}
_ENDS = {"tx": "transmitter", "rx": "receiver"}
_ANGLES = {
    "azimuth": "Where the {}'s antenna points, clockwise from true north.",
    "tilt": "The {}'s mechanical tilt, downwards.",
    "electrical_tilt": "The {}'s electrical tilt, downwards; with beamwidths only.",
}


def _text(flag: str, metavar: str, help: str, panel: str, kind: Any = str) -> Any:
    return Annotated[kind | None, typer.Option(flag, metavar=metavar, help=help, rich_help_panel=panel)]


def _quantities(options: dict[str, tuple[str, Kind, str]], panel: str) -> dict[str, Any]:
    made = {name: quantity(*option) for name, option in options.items()}
    for option in made.values():
        option.rich_help_panel = panel
    return {name: Annotated[float | None, option] for name, option in made.items()}


def antenna_options(end: str) -> dict[str, Any]:
    whose = _ENDS[end]
    angles: dict[str, tuple[str, Kind, str]] = {
        f"{end}_{name}": (f"--{end}-{name.replace('_', '-')}", "angle", help.format(whose))
        for name, help in _ANGLES.items()
    }
    return {
        f"{end}_pattern": _text(
            f"--{end}-pattern", "FILE", f"The {whose}'s pattern: MSI/Planet, or a table.", "Antennas", Path
        ),
        f"{end}_beamwidth": _text(
            f"--{end}-beamwidth", "H[,V]", f"The {whose}'s half-power widths, like 65deg,7deg.", "Antennas"
        ),
        **_quantities(angles, "Antennas"),
    }


_Many = list[str]
OPTIONS: dict[str, Any] = {
    "by": _text("--by", "COLUMN", "Make a group for each value of this label.", "Groups", _Many),
    "pool": Annotated[
        bool | None, typer.Option("--pool", help="Treat all the files as one.", rich_help_panel="Groups")
    ],
    "local_mean": Annotated[
        bool | None,
        typer.Option(
            "--local-mean/--no-local-mean",
            help="Average over 40 wavelengths first. Default: recordings only.",
            rich_help_panel="Groups",
        ),
    ],
    "column": _text(
        "--column",
        "ROLE=NAME[:UNIT]",
        "Name the distance, loss, level, lat, lon, time, speed, floors...",
        "Tables",
        _Many,
    ),
    "wall": _text("--wall", "COLUMN", "A count of one kind of wall on the path.", "Tables", _Many),
    "missing": _text("--missing", "CELL", "A cell that means no reading, like -101.", "Tables", _Many),
    "decimal": _text("--decimal", "point|comma", "The decimal mark, if it is ambiguous.", "Tables"),
    "date_order": _text("--date-order", "dmy|mdy|ymd", "For dates such as 01/02/2024.", "Tables"),
    "encoding": _text("--encoding", "NAME", "The text's code page, such as cp949.", "Tables"),
    "sheet": _text("--sheet", "NAME", "The sheet of an xlsx workbook.", "Tables"),
    "tx": _text("--tx", "LAT,LON", "The transmitter: distances come from coordinates.", "Positions"),
    "rx": _text("--rx", "LAT,LON", "A receiver that stands still while the transmitter moves.", "Positions"),
    "sites": _text(
        "--sites", "FILE", "A table of transmitters: name, lat, lon, height...", "Positions", Path
    ),
    "site_column": _text("--site-column", "COLUMN", "The column that names each row's site.", "Positions"),
    "track": _text(
        "--track", "FILE", "The receiver's NMEA, GPX or CSV track, joined by time.", "Positions", Path
    ),
    "tx_track": _text("--tx-track", "FILE", "A moving transmitter's track or recording.", "Positions", Path),
    **_quantities(_TRACK, "Positions"),
    **_quantities(_LINK, "Link"),
    **antenna_options("tx"),
    **antenna_options("rx"),
    "attenuation": _text(
        "--attenuation", "COLUMN", "Antenna attenuation to take out, in dB.", "Antennas", _Many
    ),
    "only": _text("--only", "COLUMN=VALUE", "Keep only the readings with this label.", "Filters", _Many),
    **_quantities(_FILTERS, "Filters"),
    "min_fix": _text("--min-fix", "gps|dgps|rtk-float|rtk", "Drop samples with a poorer fix.", "Filters"),
    "max_hdop": _text("--max-hdop", "NUMBER", "Drop samples with a higher HDOP.", "Filters", float),
}


def _load_options(given: dict[str, Any]) -> "LoadOptions":
    from sounder.pathloss import Filters, Link, LoadOptions, TableOptions

    def values(*names: str) -> dict[str, Any]:
        return {name: given[name] for name in names}

    link = values(*_LINK)
    for end in _ENDS:
        link[f"{end}_antenna"] = parse_mounting(end, given)
        if given[end] is not None:
            link[f"{end}_lat"], link[f"{end}_lon"] = parse_position(given[end], f"--{end}")
    return LoadOptions(
        table=TableOptions(
            columns=parse_columns(given["column"] or []),
            missing=tuple(given["missing"] or ()),
            **values("decimal", "date_order", "encoding", "sheet"),
        ),
        link=Link(**link),
        filters=Filters(only=_only(given["only"] or []), **values(*_FILTERS, "min_fix", "max_hdop")),
        by=tuple(given["by"] or ()),
        pool=bool(given["pool"]),
        attenuation=tuple(given["attenuation"] or ()),
        walls=tuple(given["wall"] or ()),
        **values("local_mean", "sites", "site_column", "track", "tx_track", *_TRACK),
    )


def with_table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Puts the shared flags in place of a command's parameter `options`, which gets their LoadOptions."""
    flags = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in OPTIONS.items()
    ]
    return with_flags(command, "options", flags, _load_options)


def with_flags(
    command: Callable[..., None],
    parameter: str,
    flags: list[inspect.Parameter],
    build: Callable[[dict[str, Any]], object],
) -> Callable[..., None]:
    """`command` with `flags` in place of `parameter`, which gets what `build` makes of their values."""
    every = [*(p for p in inspect.signature(command).parameters.values() if p.name != parameter), *flags]

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        built = build({flag.name: given.pop(flag.name) for flag in flags})
        command(**given, **{parameter: built})

    # Typer reads both the signature and the annotations.
    vars(wrapper)["__signature__"] = inspect.Signature(every)
    wrapper.__annotations__ = {p.name: p.annotation for p in every}
    return wrapper


def parse_mounting(end: str, given: dict[str, Any]) -> "Mounting":
    from sounder.formats.antennas import read_pattern
    from sounder.pathloss import Mounting

    file, text = given[f"{end}_pattern"], given[f"{end}_beamwidth"]
    if file is not None and text is not None:
        raise InputError(f"--{end}-pattern and --{end}-beamwidth both describe the antenna; give one of them")
    try:
        widths = [] if text is None else [parse_quantity(part, "angle") for part in text.split(",", 1)]
    except InputError as error:
        raise InputError(f"--{end}-beamwidth: {error}, or 65deg,7deg for both planes") from None
    horizontal_deg, vertical_deg, *_ = (*widths, None, None)
    return Mounting(
        pattern=None if file is None else read_pattern(file),
        horizontal_beamwidth_deg=horizontal_deg,
        vertical_beamwidth_deg=vertical_deg,
        **{f"{name}_deg": given[f"{end}_{name}"] for name in _ANGLES},
    )


def _only(specs: list[str]) -> dict[str, tuple[str, ...]]:
    only: dict[str, tuple[str, ...]] = {}
    for spec in specs:
        name, equals, value = (part.strip() for part in unicodedata.normalize("NFC", spec).partition("="))
        if not (name and equals):
            raise InputError(f"--only: {spec!r} names no column and value; write it like area=downtown")
        only[name] = (*only.get(name, ()), value)
    return only


def parse_columns(specs: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for spec in specs:
        role, _, name = spec.partition("=")
        role = role.strip().lower()
        if not name.strip():
            raise InputError(f"--column: {spec!r} names no column; write it like distance=dist:km")
        if role in columns:
            raise InputError(f"--column: {role} is named twice; name it once")
        columns[role] = name.strip()
    return columns


def parse_position(text: str, flag: str) -> tuple[float, float]:
    from sounder.formats.tables.coordinates import parse_coordinate

    parts = text.split(";" if ";" in text else ",")
    if len(parts) == 2:
        lat, lon = parse_coordinate(parts[0].strip(), "lat"), parse_coordinate(parts[1].strip(), "lon")
        if math.isfinite(lat + lon):
            return lat, lon
    raise InputError(f"{flag}: {text!r} is not a position; write latitude then longitude, like 35.135,129.06")

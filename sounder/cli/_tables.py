"""The table and link options of every command that loads path-loss measurements."""

import functools
import inspect
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sounder.cli._options import quantity
from sounder.errors import InputError
from sounder.units import Kind

if TYPE_CHECKING:
    from sounder.pathloss import LoadOptions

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
}


def _text(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help)


def _load_options(
    column: Annotated[
        list[str] | None,
        _text(
            "--column", "ROLE=NAME[:UNIT]", "Name the distance, loss, level, lat, lon, time, speed or floors."
        ),
    ],
    by: Annotated[list[str] | None, _text("--by", "COLUMN", "Make a group for each value of this label.")],
    tx: Annotated[str | None, _text("--tx", "LAT,LON", "The transmitter: distances come from coordinates.")],
    local_mean: Annotated[
        bool | None,
        typer.Option(
            "--local-mean/--no-local-mean",
            help="Average over 40 wavelengths first. Default: recordings only.",
        ),
    ],
    pool: Annotated[bool | None, typer.Option("--pool", help="Treat all the files as one.")],
    missing: Annotated[
        list[str] | None, _text("--missing", "CELL", "A cell that means no reading, like -101.")
    ],
    decimal: Annotated[
        str | None, _text("--decimal", "point|comma", "The decimal mark, if it is ambiguous.")
    ],
    date_order: Annotated[str | None, _text("--date-order", "dmy|mdy|ymd", "For dates such as 01/02/2024.")],
    encoding: Annotated[str | None, _text("--encoding", "NAME", "The text's code page, such as cp949.")],
    sheet: Annotated[str | None, _text("--sheet", "NAME", "The sheet of an xlsx workbook.")],
    **link: float | None,
) -> "LoadOptions":
    from sounder.pathloss import Link, LoadOptions, TableOptions

    tx_lat, tx_lon = (None, None) if tx is None else _position(tx)
    return LoadOptions(
        table=TableOptions(
            columns=_columns(column or []),
            decimal=decimal,
            date_order=date_order,
            encoding=encoding,
            sheet=sheet,
            missing=tuple(missing or ()),
        ),
        link=Link(tx_lat=tx_lat, tx_lon=tx_lon, **link),
        by=tuple(by or ()),
        local_mean=local_mean,
        pool=bool(pool),
    )


def with_table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Puts the shared flags in place of a command's parameter `options`, which gets their LoadOptions."""
    *listed, _ = inspect.signature(_load_options).parameters.values()
    annotations = {parameter.name: parameter.annotation for parameter in listed}
    annotations |= {name: Annotated[float | None, quantity(*option)] for name, option in _LINK.items()}
    shared = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in annotations.items()
    ]
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "options"]

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        options = _load_options(**{name: given.pop(name) for name in annotations})
        command(**given, options=options)

    # Typer reads both the signature and the annotations.
    vars(wrapper)["__signature__"] = inspect.Signature([*own, *shared])
    wrapper.__annotations__ = {p.name: p.annotation for p in own} | annotations
    return wrapper


def _columns(specs: list[str]) -> dict[str, str]:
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


def _position(text: str) -> tuple[float, float]:
    from sounder.formats.tables.coordinates import parse_coordinate

    parts = text.split(";" if ";" in text else ",")
    if len(parts) == 2:
        lat, lon = parse_coordinate(parts[0].strip(), "lat"), parse_coordinate(parts[1].strip(), "lon")
        if math.isfinite(lat + lon):
            return lat, lon
    raise InputError(f"--tx: {text!r} is not a position; write latitude then longitude, like 35.135,129.06")

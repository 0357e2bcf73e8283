"""The table and link options of every command that loads path-loss measurements."""

import math
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sounder.cli.options.antennas import mounting
from sounder.cli.options.flags import Quantities, declares, quantity_flags, takes, text_flag
from sounder.cli.options.reading import table_reading
from sounder.errors import InputError

if TYPE_CHECKING:
    from sounder.pathloss import LoadOptions, Mounting, TableOptions

# A field of Link: its flag, kind and help.
_LINK: Quantities = {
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
_FILTERS: Quantities = {
    "max_speed_mps": ("--max-speed", "speed", "Drop samples taken at this speed or over, such as 30km/h."),
    "min_speed_mps": ("--min-speed", "speed", "Drop samples taken standing still: below this speed."),
    "min_distance_m": ("--min-distance", "distance", "Drop nearer samples."),
    "max_distance_m": ("--max-distance", "distance", "Drop farther samples."),
    "max_attenuation_db": ("--max-attenuation", "ratio", "Drop samples this far down the antenna pattern."),
}
_TRACK: Quantities = {
    "time_offset_s": ("--time-offset", "time", "How far the readings' clock is ahead of UTC, such as 9h."),
    "max_gap_s": ("--max-gap", "time", "The longest time between a track's fixes that is bridged."),
}
_Many = list[str]
_FLAGS: dict[str, Any] = {
    "by": text_flag("--by", "COLUMN", "Make a group for each value of this label.", "Groups", _Many),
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
    "wall_column": text_flag(
        "--wall-column", "COLUMN", "A count of one kind of wall on the path.", "Tables", _Many
    ),
    "missing": text_flag("--missing", "CELL", "A cell that means no reading, like -101.", "Tables", _Many),
    "date_order": text_flag("--date-order", "dmy|mdy|ymd", "For dates such as 01/02/2024.", "Tables"),
    "tx": text_flag("--tx", "LAT,LON", "The transmitter: distances come from coordinates.", "Positions"),
    "rx": text_flag(
        "--rx", "LAT,LON", "A receiver that stands still while the transmitter moves.", "Positions"
    ),
    "sites": text_flag(
        "--sites", "FILE", "A table of transmitters: name, lat, lon, height...", "Positions", Path
    ),
    "site_column": text_flag(
        "--site-column", "COLUMN", "The column that names each row's site.", "Positions"
    ),
    "track": text_flag(
        "--track", "FILE", "The receiver's NMEA, GPX or CSV track, joined by time.", "Positions", Path
    ),
    "tx_track": text_flag(
        "--tx-track", "FILE", "A moving transmitter's track or recording.", "Positions", Path
    ),
    **quantity_flags(_TRACK, "Positions"),
    **quantity_flags(_LINK, "Link"),
    "attenuation": text_flag(
        "--attenuation", "COLUMN", "Antenna attenuation to take out, in dB.", "Antennas", _Many
    ),
    "only": text_flag("--only", "COLUMN=VALUE", "Keep only the readings with this label.", "Filters", _Many),
    **quantity_flags(_FILTERS, "Filters"),
    "min_fix": text_flag("--min-fix", "gps|dgps|rtk-float|rtk", "Drop samples with a poorer fix.", "Filters"),
    "max_hdop": text_flag("--max-hdop", "NUMBER", "Drop samples with a higher HDOP.", "Filters", float),
}


@takes(reading=table_reading, tx_antenna=mounting("tx"), rx_antenna=mounting("rx"))
@declares(_FLAGS)
def load_options(
    reading: "TableOptions", tx_antenna: "Mounting", rx_antenna: "Mounting", **given: Any
) -> "LoadOptions":
    """A builder for `takes`."""
    from sounder.pathloss import Filters, Link, LoadOptions

    def values(*names: str) -> dict[str, Any]:
        return {name: given[name] for name in names}

    link: dict[str, Any] = values(*_LINK) | {"tx_antenna": tx_antenna, "rx_antenna": rx_antenna}
    for end in ("tx", "rx"):
        if given[end] is not None:
            link[f"{end}_lat"], link[f"{end}_lon"] = parse_position(given[end], f"--{end}")
    return LoadOptions(
        table=replace(reading, missing=tuple(given["missing"] or ()), date_order=given["date_order"]),
        link=Link(**link),
        filters=Filters(only=_only(given["only"] or []), **values(*_FILTERS, "min_fix", "max_hdop")),
        by=tuple(given["by"] or ()),
        pool=bool(given["pool"]),
        attenuation=tuple(given["attenuation"] or ()),
        walls=tuple(given["wall_column"] or ()),
        **values("local_mean", "sites", "site_column", "track", "tx_track", *_TRACK),
    )


def _only(specs: list[str]) -> dict[str, tuple[str, ...]]:
    only: dict[str, tuple[str, ...]] = {}
    for spec in specs:
        name, equals, value = (part.strip() for part in unicodedata.normalize("NFC", spec).partition("="))
        if not (name and equals):
            raise InputError(f"--only: {spec!r} names no column and value; write it like area=downtown")
        only[name] = (*only.get(name, ()), value)
    return only


def parse_position(text: str, flag: str) -> tuple[float, float]:
    from sounder.formats.tables.coordinates import parse_coordinate

    parts = text.split(";" if ";" in text else ",")
    if len(parts) == 2:
        lat, lon = parse_coordinate(parts[0].strip(), "lat"), parse_coordinate(parts[1].strip(), "lon")
        if math.isfinite(lat + lon):
            return lat, lon
    raise InputError(f"{flag}: {text!r} is not a position; write latitude then longitude, like 35.135,129.06")

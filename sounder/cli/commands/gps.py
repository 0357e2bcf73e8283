"""`sounder gps`: fixes from a receiver or a log."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from instruments.errors import LogError
from sounder.cli.options.common import Json, quantity
from sounder.cli.output import jsonable, say, show, show_json, show_warnings
from sounder.errors import InputError

if TYPE_CHECKING:
    from instruments.roles import Fix, Positions

_PORT = re.compile(r"\w{2,}://.*|(\\\\\.\\)?COM\d+|/dev/(?!stdin|fd/).*", re.IGNORECASE)
_QUALITY = {1: "GPS", 2: "DGPS", 3: "PPS", 4: "RTK fixed", 5: "RTK float"}
_HEADER = ("time (UTC)", "latitude", "longitude", "quality", "sats", "HDOP", "age s", "error m", "m/s")
_ROW = "{:<24} {:>12} {:>13}  {:<9} {:>4} {:>5} {:>6} {:>7} {:>6}"


def command(
    source: Annotated[str, typer.Argument(help="An NMEA log, a serial port, or socket://host:port.")],
    baud: Annotated[int, typer.Option(min=1, help="The speed of a serial port.")] = 9600,
    duration_s: Annotated[
        float | None, quantity("--duration", "time", "How long to listen to a receiver (default 10s).")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show the fixes from a GPS receiver or an NMEA log, one for each epoch with a position.

    Example: sounder gps /dev/ttyUSB0 --baud 4800 --duration 30s
    """
    fixes: list[Fix] = []
    warnings: list[str] = []
    for batch in _batches(source, baud, 10.0 if duration_s is None else duration_s):
        if not as_json:
            if batch.fixes and not fixes:
                show(_ROW.format(*_HEADER))
            for fix in batch.fixes:
                show(_row(fix))
            show_warnings(batch.warnings)
        fixes += batch.fixes
        warnings += batch.warnings
    if as_json:
        show_json({"fixes": [_record(fix) for fix in fixes]}, warnings)
    else:
        say(f"fixes: {len(fixes)}")


def _batches(source: str, baud: int, duration_s: float) -> Iterator["Positions"]:
    from instruments.gnss.listen import listen
    from instruments.gnss.log import read_nmea_log

    if Path(source).is_file() or not (_PORT.fullmatch(source) or Path(source).is_char_device()):
        try:
            yield read_nmea_log(source)
        except LogError as error:
            raise InputError(str(error)) from error
    elif duration_s <= 0:
        raise InputError("--duration must be more than zero, such as 10s")
    else:
        yield from listen(source, duration_s, baud=baud)


def _time(fix: "Fix") -> str:
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(
        milliseconds=round(1e3 * (fix.time_of_day_s if fix.utc_s is None else fix.utc_s))
    )
    text = moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
    return text.partition("T")[2] if fix.utc_s is None else text


def _record(fix: "Fix") -> dict[str, object]:
    fields = jsonable(fix)
    del fields["monotonic_s"], fields["time_of_day_s"]
    return {"time": _time(fix), **fields}


def _row(fix: "Fix") -> str:
    extras = (fix.satellites, fix.hdop, fix.correction_age_s, fix.accuracy_m, fix.speed_mps)
    cells = ("-" if value is None else f"{round(value, 2):g}" for value in extras)
    return _ROW.format(_time(fix), f"{fix.lat:.8f}", f"{fix.lon:.8f}", _QUALITY[fix.quality], *cells)

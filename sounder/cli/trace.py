"""`sounder trace`: ray tubes among buildings."""

import inspect
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sounder.cli import _tables, _tracing
from sounder.cli._options import Json, quantity
from sounder.cli._output import show_json, show_warnings
from sounder.cli._plot import Plot, draw
from sounder.errors import InputError

if TYPE_CHECKING:
    from sounder.geo import Floats
    from sounder.rays import Material, Scene

_THRESHOLD_DB = 20.0
_TABLE_FLAGS = ("column", "decimal", "encoding", "sheet")


def _option(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help)


def command(
    file: Annotated[
        Path, typer.Argument(metavar="SCENE", help="A scene, GeoJSON, .res, .osm, .shp or .gpkg file.")
    ],
    tx: Annotated[str | None, _option("--tx", "LAT,LON", "The transmitter; X,Y on a map in metres.")] = None,
    tx_height: Annotated[float | None, quantity("--tx-height", "distance", "Above the ground.")] = None,
    on_roof: Annotated[bool, typer.Option("--on-roof", help="Leave out the transmitter's building.")] = False,
    frequency: Annotated[float | None, quantity("--frequency", "frequency", "The carrier.")] = None,
    rx: Annotated[list[str] | None, _option("--rx", "LAT,LON", "A receiver; may be repeated.")] = None,
    route: Annotated[
        Path | None, _option("--route", "FILE", "A table of receivers: lat, lon or x, y.")
    ] = None,
    step: Annotated[float | None, quantity("--step", "distance", "Receivers this far apart on it.")] = None,
    average: Annotated[
        float | None, quantity("--average", "distance", "Average it, such as over 10m.")
    ] = None,
    grid: Annotated[float | None, quantity("--grid", "distance", "Receivers in cells of this size.")] = None,
    bounds: Annotated[str | None, _option("--bounds", "W,S,E,N", "The grid's edges, in metres.")] = None,
    rx_height: Annotated[float | None, quantity("--rx-height", "distance", "Above the ground.")] = None,
    wall: Annotated[str | None, _option("--wall", "MATERIAL", "A P.2040 name, or EPS_R,SIGMA.")] = None,
    ground: Annotated[str | None, _option("--ground", "MATERIAL", "The same, or none.")] = None,
    polarization: Annotated[
        str | None, _option("--polarization", "vertical|horizontal", "Both ends.")
    ] = None,
    max_interactions: Annotated[int | None, _option("--max-interactions", "N", "Default 6.")] = None,
    max_diffractions: Annotated[int | None, _option("--max-diffractions", "0|1|2", "Default 1.")] = None,
    max_loss: Annotated[float | None, quantity("--max-loss", "ratio", "Drop rays that lose more.")] = None,
    min_height: Annotated[float | None, quantity("--min-height", "distance", "Of buildings kept.")] = None,
    crs: Annotated[str | None, _option("--crs", "EPSG:N|local", "The map's coordinate system.")] = None,
    paths: Annotated[bool, typer.Option("--paths", help="List every ray.")] = False,
    threshold: Annotated[float | None, quantity("--threshold", "ratio", "Add delay spreads to this.")] = None,
    chip_rate: Annotated[float | None, quantity("--chip-rate", "rate", "Add a sounder's profiles.")] = None,
    out: Annotated[Path | None, _option("--out", "FILE", "Write .csv, or a grid as .tif or .h5.")] = None,
    plot: Plot = None,
    threads: Annotated[int | None, _option("--threads", "N", "Default: every core.")] = None,
    max_memory: Annotated[float, _option("--max-memory", "GB", "Refuse work that needs more.")] = 4.0,
    json: Json = False,
    **shared: Any,
) -> None:
    """Trace every ray among buildings, to points, a route or a grid.

    A scene brings its own transmitter, receivers and limits, which options overrule.

    Example: sounder trace city.geojson --tx 52.5400,13.4188 --tx-height 6m --frequency 2.4GHz
    --grid 5m --rx-height 1.5m --max-loss 150dB --out loss.tif
    """
    from sounder import rays
    from sounder.rays.routes import along
    from sounder.rays.saving import check_output

    _check_choices(rx=rx, route=route, grid=grid, step=step, average=average, bounds=bounds)
    if grid is not None and rx_height is None:
        raise InputError("--grid needs the receivers' height; give --rx-height, like 1.5m")
    inputs = [path for path in (file, route, shared["tx_pattern"], shared["rx_pattern"]) if path]
    if out:
        check_output(out, grid is not None, inputs)
    given = {
        "frequency_hz": frequency,
        "polarization": polarization and polarization.lower(),
        "max_interactions": max_interactions,
        "max_diffractions": max_diffractions,
        "max_loss_db": max_loss,
        "min_height_m": min_height,
        **{f"{end}_antenna": _tables._mounting(end, shared).antenna(end) for end in ("tx", "rx")},
    }
    settings: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    settings |= {role: _material(text, role) for role, text in (("wall", wall), ("ground", ground)) if text}
    position = None if tx is None else _pair(tx, "--tx")
    scene, rx_m = rays.read_scene(
        file, tx=position, tx_height_m=tx_height, crs=crs, tx_on_roof=on_roof, **settings
    )

    listing = paths or chip_rate is not None
    running: dict[str, Any] = {
        "threads": threads,
        "max_memory_bytes": max_memory * 1e9,
        "progress": _tracing.progress_lines(),
    }
    wanted: dict[str, Any] = {
        "paths": listing,
        "threshold_db": _THRESHOLD_DB if listing and threshold is None else threshold,
    }
    averages = None
    if grid is not None and rx_height is not None:
        result = rays.trace_grid(scene, grid, rx_height, bounds_m=_bounds(bounds), **wanted | running)
    else:
        rx_m = _receivers(scene, rx_m, rx, route, rx_height, shared)
        result = rays.trace(scene, rx_m if step is None else along(rx_m, step), **wanted | running)
        if average is not None:
            averages = rays.route_averages(scene, rx_m, average, **running)
    if out:
        result.save(out)

    entries = list(_tracing.receiver_entries(result, paths, chip_rate)) if json or listing or not grid else []
    warnings = dict.fromkeys(
        (*result.warnings, *(averages.warnings if averages else ()), *_tracing.profile_warnings(entries))
    )
    warnings |= dict.fromkeys(draw(result, plot))
    if json:
        extras = {"route_averages": averages.stretches} if averages else {}
        conditions = {"conditions": result.conditions(), "tubes": result.tubes}
        show_json({"receivers": entries, **extras, **conditions}, warnings)
        return
    if entries:
        _tracing.show_receivers(entries)
    if averages:
        _tracing.show_averages(averages.stretches)
    _tracing.show_summary(result)
    show_warnings(warnings)


def _with_shared_options() -> None:
    """Antennas and tables are described by the same flags as in `fit`."""
    names = [*_TABLE_FLAGS, *_tables._antenna_options("tx"), *_tables._antenna_options("rx")]
    *own, _ = inspect.signature(command).parameters.values()
    keyword = inspect.Parameter.KEYWORD_ONLY
    shared = [
        inspect.Parameter(name, keyword, default=None, annotation=_tables._OPTIONS[name]) for name in names
    ]
    vars(command)["__signature__"] = inspect.Signature([*own, *shared])
    command.__annotations__ |= {parameter.name: parameter.annotation for parameter in shared}


_with_shared_options()


def _check_choices(**given: object) -> None:
    if len(rivals := [f"--{name}" for name in ("rx", "route", "grid") if given[name] is not None]) > 1:
        raise InputError(f"{' and '.join(rivals)} each place the receivers; give one of them")
    for name, needed in (("step", "route"), ("average", "route"), ("bounds", "grid")):
        if given[name] is not None and given[needed] is None:
            raise InputError(f"--{name} has no effect without --{needed}; give both")


def _numbers(text: str) -> list[float]:
    """Empty unless all are numbers. Between semicolons they may have decimal commas."""
    parts = text.replace(",", ".").split(";") if ";" in text else text.split(",")
    try:
        numbers = [float(part.replace("−", "-")) for part in parts]
    except ValueError:
        return []
    return numbers if all(map(math.isfinite, numbers)) else []


def _pair(text: str, flag: str) -> tuple[float, float]:
    numbers = _numbers(text)
    return (numbers[0], numbers[1]) if len(numbers) == 2 else _tables._position(text, flag)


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


def _receivers(
    scene: "Scene",
    listed_m: "Floats",
    points: list[str] | None,
    route: Path | None,
    height_m: float | None,
    shared: dict[str, Any],
) -> "Floats":
    import numpy as np

    from sounder.formats.tables import TableOptions
    from sounder.rays.places import read_places

    frame = scene.footprints.frame
    if route:
        columns = _tables._columns(shared["column"] or [])
        options = TableOptions(columns=columns, **{name: shared[name] for name in _TABLE_FLAGS[1:]})
        return read_places(route, frame, height_m, options)
    if points:
        if height_m is None:
            raise InputError("--rx needs the receivers' height; give --rx-height, like 1.5m")
        pairs = np.array([(_tables._position if frame else _pair)(point, "--rx") for point in points])
        listed_m = np.column_stack(frame.to_metres(*pairs.T)) if frame else pairs
    if not len(listed_m):
        raise InputError(scene.about("there are no receivers; give --rx, --route or --grid"))
    return (
        listed_m if height_m is None else np.column_stack([listed_m[:, :2], np.full(len(listed_m), height_m)])
    )

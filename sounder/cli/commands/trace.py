"""`sounder trace`: ray tubes among buildings."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sounder.cli.commands._sites import place_sites
from sounder.cli.commands._trace_run import TraceRun
from sounder.cli.options import batch as _batch
from sounder.cli.options import tables as _tables
from sounder.cli.options.antennas import mounting
from sounder.cli.options.common import Json, quantity
from sounder.cli.options.flags import takes
from sounder.cli.options.plot import Plot
from sounder.cli.options.reading import table_reading
from sounder.cli.printing import traces as _tracing
from sounder.errors import InputError

if TYPE_CHECKING:
    from sounder.formats.tables.table import TableOptions
    from sounder.geo import Floats
    from sounder.pathloss import Mounting
    from sounder.rays import Material, Scene


def _option(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help)


@takes(reading=table_reading, tx_mounting=mounting("tx"), rx_mounting=mounting("rx"))
def command(
    file: Annotated[
        Path, typer.Argument(metavar="SCENE", help="A scene, GeoJSON, .res, .osm, .shp or .gpkg file.")
    ],
    tx: Annotated[str | None, _option("--tx", "LAT,LON", "The transmitter; X,Y on a map in metres.")] = None,
    sites: Annotated[
        Path | None, _option("--sites", "FILE", "Many transmitters: name, lat, lon, height.")
    ] = None,
    tx_height: Annotated[float | None, quantity("--tx-height", "distance", "Above the ground.")] = None,
    on_roof: Annotated[bool, typer.Option("--on-roof", help="Leave out the transmitter's building.")] = False,
    frequency: Annotated[float | None, quantity("--frequency", "frequency", "The carrier.")] = None,
    rx: Annotated[list[str] | None, _option("--rx", "LAT,LON", "A receiver; may be repeated.")] = None,
    route: Annotated[
        Path | None, _option("--route", "FILE", "A GPX or NMEA track, or a table: lat, lon or x, y.")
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
    threads: _batch.Threads = None,
    scheduler: _batch.Scheduler = None,
    max_memory: Annotated[float, _option("--max-memory", "GB", "Refuse work that needs more.")] = 4.0,
    json: Json = False,
    *,
    reading: "TableOptions",
    tx_mounting: "Mounting",
    rx_mounting: "Mounting",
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
    if tx and sites:
        raise InputError("--tx and --sites each place the transmitter; give one of them")
    if grid is not None and rx_height is None:
        raise InputError("--grid needs the receivers' height; give --rx-height, like 1.5m")
    inputs = [path for path in (file, route, sites) if path]
    if out and not sites:
        check_output(out, grid is not None, inputs)
    given = {
        "frequency_hz": frequency,
        "polarization": polarization and polarization.lower(),
        "max_interactions": max_interactions,
        "max_diffractions": max_diffractions,
        "max_loss_db": max_loss,
        "min_height_m": min_height,
        "tx_antenna": None if sites else tx_mounting.antenna("tx"),
        "rx_antenna": rx_mounting.antenna("rx"),
    }
    settings: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    settings |= {role: _material(text, role) for role, text in (("wall", wall), ("ground", ground)) if text}
    settings |= {"tx_height_m": tx_height, "crs": crs, "tx_on_roof": on_roof}
    placed = sites and place_sites(file, sites, replace(reading, columns={}), tx_mounting, **settings)
    if placed:
        scene, rx_m = placed.scene, placed.rx_m
    else:
        scene, rx_m = rays.read_scene(file, tx=None if tx is None else _pair(tx, "--tx"), **settings)
    warnings: Sequence[str] = ()
    if route:
        rx_m, warnings = _route(scene, route, rx_height, reading)
    elif grid is None:
        rx_m = _receivers(scene, rx_m, rx, rx_height)
    cells = {} if grid is None else {"step_m": grid, "rx_height_m": rx_height, "bounds_m": _bounds(bounds)}
    run = TraceRun(
        rx_m=None if cells else rx_m if step is None else along(rx_m, step),
        grid=cells,
        route_m=rx_m,
        average_m=average,
        running={
            "threads": threads,
            "scheduler": scheduler,
            "max_memory_bytes": max_memory * 1e9,
            "progress": _tracing.progress_lines(),
        },
        paths=paths,
        threshold_db=threshold,
        chip_rate_hz=chip_rate,
        inputs=inputs,
        out=out,
        plot=plot,
        json=json,
        warnings=warnings,
    )
    if placed:
        run.many(placed)
    else:
        run.one(scene)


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
    return (numbers[0], numbers[1]) if len(numbers) == 2 else _tables.parse_position(text, flag)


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


def _route(
    scene: "Scene", path: Path, height_m: float | None, options: "TableOptions"
) -> tuple["Floats", Sequence[str]]:
    import numpy as np

    from sounder.pathloss.sources.tracks import read_route
    from sounder.rays.places import read_places

    frame = scene.footprints.frame
    if (track := read_route(path)) is None:
        return read_places(path, frame, height_m, options)
    if frame is None:
        raise InputError(
            f"{path} is a track on the globe, and the scene is in metres; give a table of x and y"
        )
    if height_m is None:
        raise InputError(f"{path} has no heights above the ground; give --rx-height, like 1.5m")
    lat, lon, warnings = track
    return np.column_stack([*frame.to_metres(lat, lon), np.full(len(lat), height_m)]), warnings


def _receivers(
    scene: "Scene", listed_m: "Floats", points: list[str] | None, height_m: float | None
) -> "Floats":
    import numpy as np

    frame = scene.footprints.frame
    if points:
        if height_m is None:
            raise InputError("--rx needs the receivers' height; give --rx-height, like 1.5m")
        pairs = np.array([(_tables.parse_position if frame else _pair)(point, "--rx") for point in points])
        listed_m = np.column_stack(frame.to_metres(*pairs.T)) if frame else pairs
    if not len(listed_m):
        raise InputError(scene.about("there are no receivers; give --rx, --route or --grid"))
    return (
        listed_m if height_m is None else np.column_stack([listed_m[:, :2], np.full(len(listed_m), height_m)])
    )

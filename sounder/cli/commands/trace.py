"""`sounder trace`: ray tubes among buildings."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sounder.cli.options.antennas import mounting
from sounder.cli.options.batch import Scheduler, Threads
from sounder.cli.options.common import Json, quantity
from sounder.cli.options.flags import takes
from sounder.cli.options.plot import Plot
from sounder.cli.options.reading import table_reading
from sounder.cli.options.tracing import parse_place, receiver_places, scene_settings
from sounder.cli.printing.traces import progress_lines, show_studies

if TYPE_CHECKING:
    from sounder.formats.tables.table import TableOptions
    from sounder.pathloss import Mounting
    from sounder.studies import Receivers


@takes(
    settings=scene_settings,
    receivers=receiver_places,
    tx_mounting=mounting("tx"),
    rx_mounting=mounting("rx"),
    table=table_reading,
)
def command(
    file: Annotated[
        Path, typer.Argument(metavar="SCENE", help="A scene, GeoJSON, .res, .osm, .shp or .gpkg file.")
    ],
    *,
    tx: Annotated[
        str | None, typer.Option(metavar="LAT,LON", help="The transmitter; X,Y on a map in metres.")
    ] = None,
    sites: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Many transmitters: name, lat, lon, height.")
    ] = None,
    settings: dict[str, Any],
    receivers: "Receivers",
    tx_mounting: "Mounting",
    rx_mounting: "Mounting",
    table: "TableOptions",
    paths: Annotated[bool, typer.Option("--paths", help="List every ray.")] = False,
    threshold: Annotated[float | None, quantity("--threshold", "ratio", "Add delay spreads to this.")] = None,
    chip_rate: Annotated[float | None, quantity("--chip-rate", "rate", "Add a sounder's profiles.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write .csv, or a grid as .tif or .h5.")
    ] = None,
    plot: Plot = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    max_memory: Annotated[float, typer.Option(metavar="GB", help="Refuse work that needs more.")] = 4.0,
    json: Json = False,
) -> None:
    """Trace every ray among buildings, to points, a route or a grid.

    A scene brings its own transmitter, receivers and limits, which options overrule.

    Example: sounder trace city.geojson --tx 52.5400,13.4188 --tx-height 6m --frequency 2.4GHz
    --grid 5m --rx-height 1.5m --max-loss 150dB --out loss.tif
    """
    from sounder.studies import trace_file

    studies = trace_file(
        file,
        tx=None if tx is None else parse_place(tx, "--tx"),
        sites=sites,
        receivers=receivers,
        tx_mounting=tx_mounting,
        rx_mounting=rx_mounting,
        table=table,
        paths=paths,
        threshold_db=threshold,
        chip_rate_hz=chip_rate,
        out=out,
        plot=plot,
        threads=threads,
        scheduler=scheduler,
        max_memory_bytes=max_memory * 1e9,
        progress=progress_lines(),
        **settings,
    )
    show_studies(studies, paths=paths, json=json)

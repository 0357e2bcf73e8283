"""`sounder export`: a recording or a table, for another tool."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sounder.cli.options.captures import Threshold
from sounder.cli.options.common import Json
from sounder.cli.options.flags import takes
from sounder.cli.options.tables import load_options
from sounder.cli.output import say, show_json, show_warnings
from sounder.units import DEFAULT_THRESHOLD_DB

if TYPE_CHECKING:
    from sounder.pathloss import LoadOptions

_ENDINGS = ".csv, .geojson, .kml, .kmz, .mat; for IQ, .sigmf-meta or .sigmf."


@takes(options=load_options)
def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording, or a table (text, xlsx).")],
    out: Annotated[Path, typer.Option("--out", metavar="X", help=f"By its ending: {_ENDINGS}")],
    options: "LoadOptions",
    purpose: Annotated[
        str, typer.Option(metavar="KIND", help="measurement, calibration, reference, noise or unverified.")
    ] = "measurement",
    records: Annotated[
        str | None, typer.Option(metavar="KIND", help="Not the readings, but fixes, marks, events...")
    ] = None,
    threshold_db: Threshold = DEFAULT_THRESHOLD_DB,
    json: Json = False,
) -> None:
    """Write a recording or a table as CSV, GeoJSON, KML, MAT or SigMF.

    There is a row for each sample or capture, or with --local-mean for each local mean.

    Example: sounder export drive.h5 --local-mean --out drive.kml
    """
    from sounder.views import export

    result = export(file, out, options=options, purpose=purpose, records=records, threshold_db=threshold_db)
    if json:
        show_json({"files": result.files, "rows": result.rows}, result.warnings)
        return
    show_warnings(result.warnings)
    say(f"wrote {result.rows} rows to {' and '.join(map(str, result.files))}")

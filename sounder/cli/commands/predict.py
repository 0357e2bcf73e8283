"""`sounder predict`: a model's loss at distances, at places or over a map."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sounder.cli.options import models, predicting
from sounder.cli.options.common import Json, quantity
from sounder.cli.options.flags import takes
from sounder.cli.options.plot import Plot, draw
from sounder.cli.printing.predictions import show_coverage, show_models, show_prediction
from sounder.errors import InputError

if TYPE_CHECKING:
    from sounder.models import Obstacles, Service


@takes(request=predicting.request, obstacles=models.obstacles, service=predicting.service)
def command(
    model: Annotated[
        str | None, typer.Argument(metavar="MODEL", help="A name, or a tuned model's file.")
    ] = None,
    *,
    variant: Annotated[
        str | None, typer.Option(metavar="V", help="Default: the first that --list shows.")
    ] = None,
    list_: Annotated[bool, typer.Option("--list", help="List the models, or the variants of one.")] = False,
    request: predicting.Request,
    radius: Annotated[
        float | None, quantity("--radius", "distance", "Make a map this far round --tx.")
    ] = None,
    grid: Annotated[
        float | None, quantity("--grid", "distance", "The map's cell. Default: radius/200.")
    ] = None,
    terrain: models.Terrain = None,
    obstacles: "Obstacles",
    service: "Service | None",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Points as .csv; a map as .tif or .h5.")
    ] = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Predict path loss with a published model, or one tuned by compare.

    Outside its range of validity a model warns and still answers.

    Example: sounder predict hata --variant open --distance 1km,5km --frequency 850MHz --tx-height 50m
    --rx-height 3m
    """
    from sounder.formats.grids import check_grid_path
    from sounder.models import TunedModel, coverage_map, list_models, predict

    if list_:
        return show_models(list_models(model), detailed=model is not None, json=json)
    if model is None:
        raise InputError("name a model, or a tuned model's file; sounder predict --list shows them")
    chosen = TunedModel.load(model) if any(mark in model for mark in "./\\") else model
    given: dict[str, Any] = {
        "terrain": terrain or None,
        "obstacles": obstacles,
        "service": service,
        **request.settings,
    }
    if radius is None and grid is None:
        result = predict(chosen, variant, tx=request.tx, rx=request.rx, profile=request.profile, **given)
        if out:
            result.save(out)
        warnings = (*request.warnings, *result.warnings, *draw(result, plot))
        return show_prediction(replace(result, warnings=warnings), out, json=json)

    if radius is None or request.tx is None or not (out or plot) or request.rx or request.profile:
        raise InputError(
            "a map needs --tx, --radius and --out (.tif or .h5) or --plot; "
            "it takes no --at, --points or --profile"
        )
    if out:
        check_grid_path(out)
    coverage = coverage_map(chosen, variant, tx=request.tx, radius_m=radius, step_m=grid, **given)
    if out:
        coverage.save(out)
    warnings = (*coverage.warnings, *draw(coverage, plot))
    return show_coverage(replace(coverage, warnings=warnings), out, json=json)

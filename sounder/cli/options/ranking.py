"""The options that say which models to rank and how, for `compare` and `report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sounder.cli.options import models
from sounder.cli.options.common import quantity
from sounder.cli.options.flags import takes

if TYPE_CHECKING:
    from sounder.models import Obstacles
    from sounder.pathloss.tuning import CompareOptions


@takes(obstacles=models.obstacles)
def compare_options(
    *,
    obstacles: "Obstacles",
    model: Annotated[
        list[str] | None,
        typer.Option(
            "--model", metavar="MODEL[:VARIANT]", help="Compare only these, or all. Default: all that suit."
        ),
    ] = None,
    set_: models.Set = None,
    tune: Annotated[
        str, typer.Option("--tune", metavar="METHOD", help="constant, band, slope or published.")
    ] = "slope",
    band: Annotated[
        float | None, quantity("--band", "distance", "The width of the bands of distance.")
    ] = None,
    terrain: models.Terrain = None,
    buildings: Annotated[
        Path | None,
        typer.Option("--buildings", metavar="FILE", help="Also trace rays among these footprints."),
    ] = None,
    on_roof: Annotated[bool | None, typer.Option("--on-roof", help="The mast stands on a building.")] = None,
    max_interactions: Annotated[int | None, typer.Option(min=0, help="For each traced ray.")] = None,
    max_diffractions: Annotated[int | None, typer.Option(min=0, help="For each traced ray.")] = None,
) -> "CompareOptions":
    from sounder.pathloss.tuning import CompareOptions

    limits = {
        "tx_on_roof": on_roof,
        "max_interactions": max_interactions,
        "max_diffractions": max_diffractions,
    }
    return CompareOptions(
        models=tuple(name for names in model or () for name in names.split(",")),
        settings=models.numbers(models.assignments(set_)),
        tune=tune,
        band_m=band,
        terrain=terrain or None,
        obstacles=obstacles,
        buildings=buildings,
        tracing={name: value for name, value in limits.items() if value is not None},
    )

"""The options that say which models to rank and how, for `compare` and `report`."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sounder.cli.options import models as _models
from sounder.cli.options.common import quantity
from sounder.cli.options.tables import with_flags

if TYPE_CHECKING:
    from sounder.pathloss.tuning import CompareOptions


def _compare_options(
    *,
    model: Annotated[
        list[str] | None,
        typer.Option(
            "--model", metavar="MODEL[:VARIANT]", help="Compare only these, or all. Default: all that suit."
        ),
    ] = None,
    set_: _models.Set = None,
    tune: Annotated[
        str, typer.Option("--tune", metavar="METHOD", help="constant, band, slope or published.")
    ] = "slope",
    band: Annotated[
        float | None, quantity("--band", "distance", "The width of the bands of distance.")
    ] = None,
    terrain: _models.Terrain = None,
    diffraction: _models.Diffraction = None,
    foliage: _models.Foliage = 0.0,
    trees: _models.Trees = 0.0,
    effective_height: _models.EffectiveHeight = False,
    k_factor: _models.KFactor = _models.K_FACTOR,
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
        settings=_models.numbers(_models.assignments(set_)),
        tune=tune,
        band_m=band,
        terrain=terrain or None,
        obstacles=_models.obstacles(diffraction, foliage, trees, effective_height, k_factor),
        buildings=buildings,
        tracing={name: value for name, value in limits.items() if value is not None},
    )


def with_ranking_options(command: Callable[..., None]) -> Callable[..., None]:
    """Puts these flags in place of a command's parameter `ranking`, which gets their CompareOptions."""
    flags = list(inspect.signature(_compare_options).parameters.values())
    return with_flags(command, "ranking", flags, lambda given: _compare_options(**given))

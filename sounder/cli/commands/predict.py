"""`sounder predict`: a model's loss at distances, at places or over a map."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sounder.cli.options import models as _models
from sounder.cli.options import tables as _tables
from sounder.cli.options.common import Json, quantity
from sounder.cli.options.plot import Plot, draw
from sounder.cli.output import say, show, show_json, show_warnings
from sounder.cli.printing import predictions as _predicting
from sounder.errors import InputError


def _option(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help)


def command(
    model: Annotated[
        str | None, typer.Argument(metavar="MODEL", help="A name, or a tuned model's file.")
    ] = None,
    variant: Annotated[str | None, _option("--variant", "V", "Default: the first that --list shows.")] = None,
    distance: Annotated[str | None, _option("--distance", "D,...", "Such as 1km,5km.")] = None,
    set_: _models.Set = None,
    frequency: Annotated[float | None, quantity("--frequency", "frequency", "The carrier.")] = None,
    tx_height: Annotated[float | None, quantity("--tx-height", "distance", "Above the ground.")] = None,
    rx_height: Annotated[float | None, quantity("--rx-height", "distance", "Above the ground.")] = None,
    tx: Annotated[str | None, _option("--tx", "LAT,LON", "The transmitter, for places or a map.")] = None,
    at: Annotated[list[str] | None, _option("--at", "LAT,LON", "A receiver's place.")] = None,
    points: Annotated[Path | None, _option("--points", "FILE", "A table of places: lat, lon.")] = None,
    radius: Annotated[
        float | None, quantity("--radius", "distance", "Make a map this far round --tx.")
    ] = None,
    grid: Annotated[
        float | None, quantity("--grid", "distance", "The map's cell. Default: radius/200.")
    ] = None,
    out: Annotated[Path | None, _option("--out", "FILE", "Points as .csv; a map as .tif or .h5.")] = None,
    profile: Annotated[
        Path | None, _option("--profile", "FILE", "One path's ground: d_km, ground_m.")
    ] = None,
    terrain: _models.Terrain = None,
    diffraction: _models.Diffraction = None,
    foliage: _models.Foliage = 0.0,
    trees: _models.Trees = 0.0,
    effective_height: _models.EffectiveHeight = False,
    k_factor: _models.KFactor = _models.K_FACTOR,
    eirp: Annotated[float | None, quantity("--eirp", "power", "Also give the level received.")] = None,
    rx_gain: Annotated[
        float | None, quantity("--rx-gain", "gain", "The receiver's gain, less its cable.")
    ] = None,
    level: Annotated[
        float | None, quantity("--level", "power", "Also give the chance of exceeding this.")
    ] = None,
    sigma: Annotated[
        float | None, quantity("--sigma", "ratio", "The spread. Default: the model's own.")
    ] = None,
    tx_pattern: Annotated[Path | None, _option("--tx-pattern", "FILE", "MSI/Planet, or a table.")] = None,
    tx_beamwidth: Annotated[str | None, _option("--tx-beamwidth", "H[,V]", "Such as 65deg,7deg.")] = None,
    tx_azimuth: Annotated[float | None, quantity("--tx-azimuth", "angle", "Clockwise from north.")] = None,
    tx_tilt: Annotated[float | None, quantity("--tx-tilt", "angle", "Mechanical, downwards.")] = None,
    plot: Plot = None,
    list_: Annotated[bool, typer.Option("--list", help="List the models, or the variants of one.")] = False,
    json: Json = False,
) -> None:
    """Predict path loss with a published model, or one tuned by compare.

    Outside its range of validity a model warns and still answers.

    Example: sounder predict hata --variant open --distance 1km,5km --frequency 850MHz --tx-height 50m
    --rx-height 3m
    """
    if list_:
        return _predicting.show_models(model, json)
    if model is None:
        raise InputError("name a model, or a tuned model's file; sounder predict --list shows them")
    from sounder.models import TunedModel

    chosen = TunedModel.load(model) if _predicting.names_a_file(model) else model
    texts = _models.assignments(set_)
    section = _predicting.profile(profile, texts.pop("profile", None))
    link = {"frequency_hz": frequency, "tx_height_m": tx_height, "rx_height_m": rx_height}
    antenna, doubts = _predicting.antenna(tx_pattern, tx_beamwidth, tx_azimuth, tx_tilt)
    options = _predicting.settings(texts, link, distance) | {
        "tx": None if tx is None else _tables.parse_position(tx, "--tx"),
        "terrain": terrain or None,
        "profile": section,
        "obstacles": _models.obstacles(diffraction, foliage, trees, effective_height, k_factor),
        "service": _predicting.service(eirp, rx_gain, level, sigma, antenna),
    }
    inputs = _models.paths(points, profile, tx_pattern, *terrain or ())
    if radius is None and grid is None:
        rx, unsure = _predicting.places(at, points)
        return _at_points(chosen, variant, options | {"rx": rx}, out, plot, inputs, (*doubts, *unsure), json)
    if radius is None or tx is None or not (out or plot) or at or points:
        raise InputError(
            "a map needs --tx, --radius and --out (.tif or .h5) or --plot; it takes no --at or --points"
        )
    return _on_a_map(
        chosen, variant, options | {"radius_m": radius, "step_m": grid}, out, plot, inputs, doubts, json
    )


def _at_points(
    model: Any,
    variant: str | None,
    options: dict[str, Any],
    out: Path | None,
    plot: Path | None,
    inputs: list[Path],
    doubts: tuple[str, ...],
    json: bool,
) -> None:
    from sounder.models import predict
    from sounder.models.points import write_points

    result = predict(model, variant, **options)
    if out:
        write_points(out, result, inputs)
        say(f"wrote {result.loss_db.size} points to {out}")
    doubts += draw(result, plot)
    if json:
        show_json(_predicting.as_json(result), (*doubts, *result.warnings))
        return
    if not out:
        _predicting.show_points(result)
    show_warnings((*doubts, *result.warnings))


def _on_a_map(
    model: Any,
    variant: str | None,
    options: dict[str, Any],
    out: Path | None,
    plot: Path | None,
    inputs: list[Path],
    doubts: tuple[str, ...],
    json: bool,
) -> None:
    from sounder.formats.grids import check_grid_path
    from sounder.models import coverage_map

    if out:
        check_grid_path(out, inputs)
    result = coverage_map(model, variant, **options)
    if out:
        result.save(out, inputs=inputs)
    doubts += draw(result, plot)
    if json:
        counts = {"cells": result.cells, "unknown_cells": result.unknown_cells}
        facts = {"path": out, "layers": list(result.layers), "covered_share": result.covered_share}
        show_json(result.conditions | counts | facts, (*doubts, *result.warnings))
        return
    show(f"{out or plot}: {result.cells} cells of {result.grid.step_m:g} m, with {', '.join(result.layers)}")
    if result.covered_share is not None:
        show(f"the level is expected to be exceeded over {result.covered_share:.1%} of the known area")
    show_warnings((*doubts, *result.warnings))

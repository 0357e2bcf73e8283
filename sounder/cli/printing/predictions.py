"""What `sounder predict` prints."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sounder.cli.output import jsonable, say, show, show_json, show_table, show_warnings

if TYPE_CHECKING:
    from sounder.models import Coverage, Prediction
    from sounder.models.listing import ModelDescription

_FORMATS = {"distance_m": ".1f", "lat": ".6f", "lon": ".6f", "chance": ".3f"}


def show_prediction(result: "Prediction", saved_as: Path | None, *, json: bool) -> None:
    if saved_as:
        say(f"wrote {result.loss_db.size} points to {saved_as}")
    if json:
        content = jsonable(result)
        if (in_sight := content["line_of_sight"]) is not None:
            content["line_of_sight"] = [None if seen is None else bool(seen) for seen in in_sight]
        show_json(content, result.warnings)
        return
    if not saved_as:
        _show_points(result)
    show_warnings(result.warnings)


def show_coverage(result: "Coverage", saved_as: Path | None, *, json: bool) -> None:
    if saved_as:
        say(f"wrote {saved_as}")
    if json:
        counts = {"cells": result.cells, "unknown_cells": result.unknown_cells}
        facts = {"path": saved_as, "layers": list(result.layers), "covered_share": result.covered_share}
        show_json(result.conditions | counts | facts, result.warnings)
        return
    show(f"{result.cells} cells of {result.grid.step_m:g} m, with {', '.join(result.layers)}")
    if result.covered_share is not None:
        show(f"the level is expected to be exceeded over {result.covered_share:.1%} of the known area")
    show_warnings(result.warnings)


def _show_points(result: "Prediction") -> None:
    columns = result.columns()
    first = [name for name in ("lat", "lon", "distance_m") if name in columns]
    names = [*first, *(name for name in columns if name not in (*first, "in_range")), "in_range"]
    show(f"{result.model} {result.variant}".strip() + f" ({result.source})")
    show(", ".join(f"{name}={value:g}" for name, value in result.settings.items()))
    show_table(names, zip(*([_cell(name, value) for value in columns[name]] for name in names), strict=True))


def _cell(name: str, value: float) -> str | None:
    if not math.isfinite(value):
        return None
    if name in ("in_range", "line_of_sight"):
        return "yes" if value else "no"
    return format(value, _FORMATS.get(name, ".2f"))


def show_models(forms: Sequence["ModelDescription"], *, detailed: bool, json: bool) -> None:
    from sounder.models.settings import describe

    if json:
        show_json({"models": forms})
    elif not detailed:
        for name, source in {form.model: form.source for form in forms}.items():
            variants = ", ".join(form.variant for form in forms if form.model == name)
            show(f"{name} ({source})" + (f"\n    {variants}" if variants else ""))
    else:
        show(f"{forms[0].model} ({forms[0].source})")
        for form in forms:
            optional = (
                name if value is None else f"{name}={value:g}" for name, value in form.optional.items()
            )
            valid = (
                f"{name.rpartition('_')[0]} {describe(name, *span)}" for name, span in form.valid.items()
            )
            show(form.variant)
            for title, items in (("needs", form.required), ("takes", optional), ("valid", valid)):
                if listed := ", ".join(items):
                    show(f"    {title}: {listed}")

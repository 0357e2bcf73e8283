"""Chooses the models to compare, and runs each over the measured points."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sounder.errors import InputError
from sounder.geo import Floats
from sounder.models.catalog import MODELS, Choice, check_ranges, choose
from sounder.pathloss.measurements import Mask, Measurements
from sounder.pathloss.tuning.ground import LINKED, Ground
from sounder.pathloss.tuning.options import CompareOptions


@dataclass(frozen=True)
class Candidate:
    """One model's loss at every point. `settings` is None for one that `predict` cannot run."""

    model: str
    variant: str
    loss_db: Floats
    distance_m: Floats
    outside: Mask
    settings: dict[str, Any] | None
    warnings: tuple[str, ...]


def run_models(
    points: Measurements, ground: Ground, options: CompareOptions
) -> tuple[list[Candidate], dict[str, str]]:
    """The candidates, and why each other one is left out."""
    candidates, skipped, taken = [], {}, set[str]()
    for choice, asked in _choices(options.models):
        known = ground.link | ground.own
        given = {name: value for name, value in known.items() if name in LINKED or choice.takes(name)}
        seen = ground.geometry.settings_for(choice, given, ground.obstacles)
        if reason := _unsuited(choice, seen, asked):
            skipped[":".join(filter(None, (choice.model.name, choice.variant)))] = reason
            continue
        alone = choice.evaluate(seen)
        taken |= given.keys()
        loss_db, outside = alone.loss_db + ground.excess.total_db, np.broadcast_to(alone.outside, len(points))
        # The defaults are kept too, so that a saved model does not change if they do.
        used = alone.settings | given
        name, distance_m = choice.model.name, seen["distance_m"]
        candidates.append(Candidate(name, choice.variant, loss_db, distance_m, outside, used, alone.warnings))
    if options.buildings is not None:
        from sounder.pathloss.tuning.buildings import traced_loss

        loss_db, warnings = traced_loss(Path(options.buildings), points, ground, options.tracing)
        inside = np.zeros(len(points), dtype=bool)
        candidates.append(Candidate("rays", "", loss_db, ground.geometry.direct_m, inside, None, warnings))
    if not candidates:
        raise InputError(
            "no model can be run without --frequency; most also need --tx-height and --rx-height"
        )
    if unused := sorted(ground.own.keys() - taken):
        raise InputError(f"--set: no model compared takes {unused[0][:60]!r}; see sounder predict --list")
    return candidates, skipped


def _choices(names: tuple[str, ...]) -> list[tuple[Choice, bool]]:
    """Each with whether it was asked for by name."""
    whole = [model for model in MODELS.values() if model.distance]
    if not names:
        return [(Choice(m, variant), False) for m in whole for variant, v in m.variants.items() if v.compared]
    chosen: dict[tuple[str, str], Choice] = {}
    for name in names:
        for each in [model.name for model in whole] if name == "all" else [name]:
            choice = choose(each)
            if choice.model.distance is None:
                raise InputError(f"--model: {each} only adds a loss; use --diffraction or --foliage")
            for variant in [choice.variant] if ":" in each else choice.model.variants:
                chosen[choice.model.name, variant] = Choice(choice.model, variant)
    return [(choice, True) for choice in chosen.values()]


def _unsuited(choice: Choice, settings: dict[str, Any], asked: bool) -> str | None:
    if missing := choice.missing(settings):
        if asked:
            raise InputError(f"{choice.model.name} needs {' and '.join(missing)}, known at every point")
        return f"needs {' and '.join(missing)}"
    if asked or choice.model.general:
        return None
    # A single value is a nominal height, which no real mast has exactly.
    ranges = {name: (low, high) for name, (low, high) in choice.form.valid.items() if low < high}
    if check_ranges(ranges, settings, "")[0].mean() > 0.5:
        return "most points lie outside its range"
    return None

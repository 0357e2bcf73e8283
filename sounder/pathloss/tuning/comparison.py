"""From measurements to ranked and tuned models."""

import math
from dataclasses import replace

import numpy as np

from sounder.errors import InputError
from sounder.pathloss.fitting.blocks import spatial_blocks
from sounder.pathloss.fitting.doubts import repeated_readings, stuck_at_floor, uncorrected_antenna
from sounder.pathloss.fitting.fits import fit_line
from sounder.pathloss.measurements import NO_POSITION, Indices, Mask, Measurements, drop, pool
from sounder.pathloss.sources.loading import Data, as_groups
from sounder.pathloss.sources.options import LoadOptions
from sounder.pathloss.tuning.candidates import Candidate, run_models
from sounder.pathloss.tuning.ground import Ground, describe_ground
from sounder.pathloss.tuning.options import CompareOptions
from sounder.pathloss.tuning.results import Comparison, ModelScore
from sounder.pathloss.tuning.scoring import Trial, ranked, score

_HALVINGS = 3
_FEWEST_POINTS, _FEW_POINTS = 3, 20
_USUAL_BANDS, _MOST_BANDS = 8, 2000
_MOST_GROUPS = 100
_LARGE_ERROR_DB = 30.0


def compare_models(
    data: Data, *, options: LoadOptions | None = None, compare: CompareOptions | None = None
) -> Comparison:
    """Rank and tune models on recordings or tables, read as `options` says, or on Measurements.

    Several groups are compared together, each point with its own link, and then each alone.
    """
    return _compare_groups(list(as_groups(data, options)), compare or CompareOptions())


def _compare_groups(parts: list[Measurements], options: CompareOptions) -> Comparison:
    if not 0 < len(parts) <= _MOST_GROUPS:
        raise InputError(f"compare takes 1 to {_MOST_GROUPS} groups, not {len(parts)}; check --by")
    if options.terrain is not None or options.buildings is not None:
        parts = _placed(parts)
    points = parts[0] if len(parts) == 1 else pool(parts, "all")
    _check_enough(points)
    ground = describe_ground(points, options)
    candidates, skipped = run_models(points, ground, options)
    faults = ground.faults | _unreached(candidates)
    usable = ~np.any([np.zeros(len(points), dtype=bool), *faults.values()], axis=0)
    band_m = _band_m(options.band_m, float(ground.geometry.direct_m[usable].max(initial=1)))

    def compared(part: Measurements, rows: Indices) -> Comparison:
        kept = drop(part, {reason: faulty[rows] for reason, faulty in faults.items()})
        rows = rows[usable[rows]]
        sight = None if ground.line_of_sight is None else ground.line_of_sight[rows]
        blocks = spatial_blocks(kept, _HALVINGS) if len(kept) else rows
        trial = Trial(kept, rows, blocks, sight, band_m, options.tune, ground.obstacles)
        return _compare(trial, candidates, ground, skipped)

    whole = compared(points, np.arange(len(points)))
    _check_enough(whole.measurements)
    ends = np.cumsum([len(part) for part in parts])
    groups = [
        compared(p, np.arange(end - len(p), end))
        for p, end in zip(parts, ends, strict=True)
        if p is not points
    ]
    reading_doubts = [
        f"{each.name}: {text}" if groups else text
        for each in groups or [whole]
        for text in _reading_doubts(each.measurements, options.terrain is not None)
    ]
    doubts = [
        *reading_doubts,
        *ground.warnings,
        *_wanting(skipped),
        *(text for each in whole.models for text in each.warnings),
    ]
    lasting = [*reading_doubts, *_budget_doubts(whole.models), *ground.warnings]
    return replace(
        whole,
        models=tuple(_carrying(each, lasting) for each in whole.models),
        groups=tuple(groups),
        warnings=tuple(dict.fromkeys((*whole.warnings, *doubts))),
    )


def _carrying(scored: ModelScore, doubts: list[str]) -> ModelScore:
    """A saved model outlives this comparison, and has absorbed whatever is wrong with the measurements."""
    if (tuned := scored.tuned_model) is None:
        return scored
    return replace(scored, tuned_model=replace(tuned, warnings=(*doubts, *tuned.warnings)))


def _compare(
    trial: Trial, candidates: list[Candidate], ground: Ground, skipped: dict[str, str]
) -> Comparison:
    points, paths = trial.points, ground.geometry.terrain
    scores = [each for candidate in candidates if (each := score(candidate, trial))]
    clearance = None if paths is None else paths.fresnel_clearance(ground.link["frequency_hz"])[trial.rows]
    models = ranked(scores, len(points))
    return Comparison(
        name=points.name,
        points=len(points),
        censored=int(points.at_floor.sum()),
        dropped=points.dropped,
        blocks=len(np.unique(trial.blocks)),
        band_m=trial.band_m,
        diffraction=ground.obstacles.diffraction or "none",
        models=models,
        skipped=skipped,
        warnings=(*points.warnings, *_doubts(points, models)),
        measurements=points,
        line_of_sight=trial.line_of_sight,
        fresnel_clearance=clearance,
    )


def _placed(parts: list[Measurements]) -> list[Measurements]:
    kept = [drop(p, {NO_POSITION: np.isnan(p.lat + p.lon + p.tx_lat + p.tx_lon)}) for p in parts]
    if any(map(len, parts)) and not any(map(len, kept)):
        raise InputError("--terrain and --buildings need positions: columns lat and lon, and --tx or --sites")
    return kept


def _unreached(candidates: list[Candidate]) -> dict[str, Mask]:
    """Points that the tracer has no loss for are left out for every model, so that the ranking is fair."""
    traced = [each.loss_db for each in candidates if each.settings is None]
    return {"no traced ray": np.isnan(traced[0])} if traced else {}


def _check_enough(points: Measurements) -> None:
    if (~points.at_floor).sum() < _FEWEST_POINTS:
        lost = "".join(f", {count} dropped ({reason})" for reason, count in points.dropped.items())
        raise InputError(
            f"{points.name or 'the measurements'}: {len(points)} points, {points.at_floor.sum()} at the "
            f"floor{lost}; comparing needs {_FEWEST_POINTS} above it"
        )


def _band_m(asked_m: float | None, farthest_m: float) -> float:
    if asked_m is not None:
        if farthest_m / asked_m > _MOST_BANDS:
            raise InputError(f"--band makes over {_MOST_BANDS} bands out to {farthest_m:.0f} m; widen it")
        return asked_m
    decade_m = 10.0 ** math.floor(math.log10(farthest_m / _USUAL_BANDS))
    return next(step * decade_m for step in (1, 2, 5, 10, 20) if step * decade_m * _USUAL_BANDS > farthest_m)


def _wanting(skipped: dict[str, str]) -> list[str]:
    needs = sorted({reason for reason in skipped.values() if reason.startswith("needs")}, key=len)
    return [f"some models are left out: the full set {needs[-1]}"] if needs else []


def _reading_doubts(points: Measurements, hilly: bool) -> list[str]:
    """What misleads an exponent misleads a tuned slope too. Over hills, directions differ of themselves."""
    if len(points) < _FEW_POINTS:
        return []
    doubts = [*stuck_at_floor(points), *repeated_readings(points)]
    if not hilly and not isinstance(line := fit_line(points), str):
        doubts += uncorrected_antenna(points, line)
    return doubts


def _budget_doubts(models: tuple[ModelScore, ...]) -> list[str]:
    if models and all(abs(each.mean_error_db or 0) > _LARGE_ERROR_DB for each in models):
        return [f"every model is over {_LARGE_ERROR_DB:.0f} dB out; check the link budget and the units"]
    return []


def _doubts(points: Measurements, models: tuple[ModelScore, ...]) -> list[str]:
    doubts, censored = [], int(points.at_floor.sum())
    if points.relative:
        doubts.append(
            "the transmitted power is not known: models are ranked by deviation, and every offset and band "
            "correction is off by one constant; give --tx-power"
        )
    doubts += _budget_doubts(models)
    if censored:
        doubts.append(f"{censored} points lie at the floor, so errors are estimated as if normal in dB")
    if len(points) < _FEW_POINTS:
        doubts.append(f"only {len(points)} points: the ranking and the tuning are uncertain")
    if not points.located:
        doubts.append("without positions, the blocks held out of the tuning are bands of distance")
    return doubts

"""One model's errors and tunings over a set of points, and the order of several."""

from dataclasses import dataclass, replace

import numpy as np

from sounder.geo import Floats
from sounder.models import Obstacles
from sounder.models.tuned import Correction, TunedModel
from sounder.pathloss.measurements import Indices, Mask, Measurements
from sounder.pathloss.tuning.candidates import Candidate
from sounder.pathloss.tuning.ground import LINKED
from sounder.pathloss.tuning.residuals import Residuals, errors, tune
from sounder.pathloss.tuning.results import Errors, ModelScore, Tuning

_FEWEST_IN_BAND = 10
_LEAST_SPAN_DECADES = 0.3
_OVERFIT_DB = 0.5
_FEWEST_FOR_BLOCKS = 40
_BETWEEN_BLOCKS = 0.4  # of the variance left


@dataclass(frozen=True)
class Trial:
    """The `points` that are compared, which are `rows` of those that the models were run on."""

    points: Measurements
    rows: Indices
    blocks: Indices
    line_of_sight: Floats | None
    band_m: float
    method: str
    obstacles: Obstacles


def score(candidate: Candidate, trial: Trial) -> ModelScore | None:
    """None if the model gives a loss at too few measured points."""
    points, predicted_db = trial.points, candidate.loss_db[trial.rows]
    known, censored = np.isfinite(predicted_db), points.at_floor
    measured_db = np.where(censored, points.floor_loss_db, points.loss_db)
    everything = Residuals(measured_db - predicted_db, candidate.distance_m[trial.rows], censored)
    data = everything[known]
    tunings = tune(data, trial.blocks[known], trial.band_m)
    if "constant" not in tunings:
        return None
    tuned = tunings.get(trial.method, tunings["constant"])
    doubts = _tuning_doubts(data, tuned, tunings, trial) + _shared_shadows(data, tuned, trial.blocks[known])

    def among(picks: Mask) -> Errors:
        found = errors(everything.error_db[picks], censored[picks])
        return replace(found, mean_error_db=None, rmse_db=None) if points.relative else found

    sight = trial.line_of_sight
    name = ":".join(filter(None, (candidate.model, candidate.variant)))
    partial = [f"{name} is scored on only {known.sum()} of {len(known)} points, and has no rank"]
    return ModelScore(
        **vars(among(known)),
        model=candidate.model,
        variant=candidate.variant,
        points_outside_range=int(candidate.outside[trial.rows].sum()),
        in_sight=None if sight is None else among(known & (sight == 1)),
        out_of_sight=None if sight is None else among(known & (sight == 0)),
        tuned=tuned,
        tunings=tunings,
        bands=tunings["band"].bands if "band" in tunings else (),
        warnings=(*candidate.warnings, *doubts, *([] if known.all() else partial)),
        predicted_db=predicted_db,
        tuned_db=predicted_db + tuned.at(everything.distance_m),
        tuned_model=_to_save(candidate, trial, data, tuned, doubts),
    )


def _tuning_doubts(data: Residuals, tuned: Tuning, tunings: dict[str, Tuning], trial: Trial) -> list[str]:
    doubts, decades = [], np.log10(data.distance_m / 1e3)
    if tuned.method != trial.method:
        doubts.append(f"the points do not fix a tuning by {trial.method}, so a constant is used")
    if tuned.reason:
        doubts.append(f"no error on unseen ground can be given: {tuned.reason}")
    if tuned.method == "slope" and np.ptp(decades) < _LEAST_SPAN_DECADES:
        doubts.append(
            "distances span less than a factor of 2, so a tuned slope means little; try --tune constant"
        )
    if tuned.method == "published":
        doubts.append(
            "the published tuning is no least-squares fit, and its added RMS biases the loss upwards"
        )
        if decades.min() < 0 < decades.max():
            doubts.append("distances straddle 1 km, where the published slope can be far from the truth")
        if data.censored.any():
            doubts.append("the published tuning leaves out the points at the floor, which flattens its slope")
    plain_db = tunings["constant"].cv_rmse_db
    if tuned.cv_rmse_db is not None and plain_db is not None and tuned.cv_rmse_db > plain_db + _OVERFIT_DB:
        doubts.append(f"on unseen ground, tuning by {tuned.method} does worse than a constant")
    bands = tunings["band"].bands if "band" in tunings else ()
    if sum(band.points for band in bands) < len(decades):
        doubts.append("a band that lies mostly at the floor has no correction")
    if tuned.method == "band" and any(band.points < _FEWEST_IN_BAND for band in bands):
        doubts.append(f"a band's correction rests on under {_FEWEST_IN_BAND} points; try a wider --band")
    return doubts


def _shared_shadows(data: Residuals, tuned: Tuning, blocks: Indices) -> list[str]:
    """If whole blocks err together, their neighbours probably do too, and then none is truly unseen."""
    seen, blocks = data[~data.censored], blocks[~data.censored]
    if tuned.cv_rmse_db is None or len(blocks) < _FEWEST_FOR_BLOCKS:
        return []
    left_db = seen.error_db - tuned.at(seen.distance_m)
    means_db = np.bincount(blocks, left_db) / np.maximum(np.bincount(blocks), 1)
    if means_db[blocks].var() <= max(_BETWEEN_BLOCKS * left_db.var(), _OVERFIT_DB**2):
        return []
    return [
        "whole blocks of ground share their error, so the error on unseen ground rests on few independent "
        "places and may be far too low; measure over a wider area"
    ]


def _to_save(
    candidate: Candidate, trial: Trial, data: Residuals, tuned: Tuning, doubts: list[str]
) -> TunedModel | None:
    if candidate.settings is None or trial.points.relative:
        return None
    spans = {"distance_m": (float(data.distance_m.min()), float(data.distance_m.max()))}
    for name, value in candidate.settings.items():
        if name != "distance_m":
            values = np.ravel(value) if np.size(value) == 1 else value[trial.rows]
            spans[name] = float(values.min()), float(values.max())
    return TunedModel(
        model=candidate.model,
        variant=candidate.variant,
        correction=Correction(
            method=tuned.method,
            offset_db=tuned.offset_db,
            slope_db_per_decade=tuned.slope_db_per_decade,
            bands=tuned.bands,
        ),
        sigma_db=tuned.cv_rmse_db,
        settings={name: low for name, (low, high) in spans.items() if low == high and name != "distance_m"},
        obstacles=trial.obstacles,
        tuned_on={name: span for name, span in spans.items() if name == "distance_m" or name in LINKED},
        points=len(data.error_db),
        warnings=tuple(doubts),
    )


def ranked(scores: list[ModelScore], points: int) -> tuple[ModelScore, ...]:
    """Best first. Only models scored on all the points can be set against one another."""
    whole = [each for each in scores if each.points == points]
    inside, outside = (
        _ranks([getattr(each, part) for each in whole]) for part in ("in_sight", "out_of_sight")
    )
    placed = [
        replace(each, rank=overall.rank if overall else None, in_sight=seen, out_of_sight=hidden)
        for each, overall, seen, hidden in zip(whole, _ranks([*whole]), inside, outside, strict=True)
    ]
    placed.sort(key=lambda each: each.rank or np.inf)
    return (*placed, *(each for each in scores if each.points != points))


def _ranks(found: list[Errors | None]) -> list[Errors | None]:
    figures = [None if e is None else e.std_db if e.rmse_db is None else e.rmse_db for e in found]
    order = sorted((figure, index) for index, figure in enumerate(figures) if figure is not None)
    rank = {index: place for place, (_, index) in enumerate(order, 1)}
    return [e and replace(e, rank=rank.get(index)) for index, e in enumerate(found)]

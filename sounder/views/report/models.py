"""The section on models: their ranking, and the tuning of the best."""

from functools import partial

from sounder.pathloss.tuning import Comparison
from sounder.pathloss.tuning.results import Errors, ModelScore
from sounder.views.figures import ranking
from sounder.views.report.blocks import Heading, Note, Section, number, si, table
from sounder.views.report.fitting import other_models_doubts

_RANKED_IN_A_GROUP = 3
_HEADER = (
    "Rank", "Model", "Mean error", "Deviation", "RMS error", "Tuned", "Tuned, unseen", "In sight",
    "Out of sight", "Outside its range",
)  # fmt: skip
_NOTE = (
    "In dB. An error is the measured loss less the predicted one. “Unseen” is the RMS error on blocks of "
    "ground that were left out of the tuning: that is the figure to quote."
)


def models(section: Section, result: Comparison) -> None:
    chosen = ranking.model_to_tune(result)
    name = ranking.model_name(chosen)
    section.add(Heading("All groups together" if result.groups else result.name))
    caption = "The best models, each averaged over short stretches of distance."
    section.draw(caption, partial(ranking.draw_models, result=result))
    if chosen.bands:
        section.draw("The error of the model to tune, by band.", partial(ranking.draw_bands, result=result))
    how = f" Diffraction by {result.diffraction} is added." * (result.diffraction != "none")
    note = f"{_NOTE} Tuning is by {chosen.tuned.method}.{how}"
    section.add(table("Ranking", _HEADER, map(_score, result.models), note, words=(1,)))
    header = ("Method", "Added at 1 km", "Added per decade", "RMS error", "On unseen ground", "Remark")
    note = "“published” reproduces the method of Lee et al. 2015, which is biased." * (
        "published" in chosen.tunings
    )
    section.add(table(f"Ways to tune {name}", header, _tunings(chosen), note, words=(0, -1)))
    bands = (
        [
            f"{si(band.from_m, 'm')} to {si(band.to_m, 'm')}",
            f"{band.points:,}",
            number(band.correction_db, 2, "dB"),
        ]
        for band in chosen.bands
    )
    note = "Add the correction to the model's loss."
    section.add(table(f"Band corrections to {name}", ("Distance", "Points", "Correction"), bands, note))
    rows = ([g.name, *_score(score)] for g in result.groups for score in g.models[:_RANKED_IN_A_GROUP])
    section.add(table("The best in each group", ("Group", *_HEADER), rows, "In dB.", words=(0, 2)))
    skipped: dict[str, list[str]] = {}
    for model, reason in result.skipped.items():
        skipped.setdefault(reason, []).append(model)
    if skipped:
        listed = "; ".join(f"{', '.join(names)} ({reason})" for reason, names in skipped.items())
        section.add(Note(f"Not ranked: {listed}.", "small"))
    if doubts := other_models_doubts(result):
        section.add(Note(f"Doubts about the other models. {'. '.join(doubts)}.", "small"))


def _score(score: ModelScore) -> list[object]:
    errors_db = score.mean_error_db, score.std_db, score.rmse_db, score.tuned.rmse_db, score.tuned.cv_rmse_db
    return [
        score.rank,
        ranking.model_name(score),
        *map(number, errors_db),
        _rms(score.in_sight),
        _rms(score.out_of_sight),
        _share(score.points_outside_range, score.points),
    ]


def _share(part: int, whole: int) -> str:
    return "under 1\u00a0%" if 0 < 100 * part < whole else f"{100 * part / max(whole, 1):.0f}\u00a0%"


def _rms(errors: Errors | None) -> str | None:
    return number(errors.rmse_db) if errors else None


def _tunings(score: ModelScore) -> list[list[object]]:
    rows: list[list[object]] = []
    for method, each in score.tunings.items():
        line_db = (None, None) if each.bands else (each.offset_db, each.slope_db_per_decade)
        figures = (number(value, 2, "dB") for value in (*line_db, each.rmse_db, each.cv_rmse_db))
        rows.append([method, *figures, each.reason or ""])
    return rows

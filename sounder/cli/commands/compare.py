"""`sounder compare`: models ranked against measurements, and tuned."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sounder.cli.options.common import Json
from sounder.cli.options.flags import takes
from sounder.cli.options.plot import Plot, draw
from sounder.cli.options.ranking import compare_options
from sounder.cli.options.tables import load_options
from sounder.cli.output import figure_cell, jsonable, say, show, show_json, show_table, show_warnings

if TYPE_CHECKING:
    from sounder.pathloss import LoadOptions
    from sounder.pathloss.tuning import CompareOptions, Comparison
    from sounder.pathloss.tuning.results import Errors, ModelScore

_SHOWN_IN_A_GROUP = 5


@takes(ranking=compare_options, options=load_options)
def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Recordings, or tables (text, xlsx).")
    ],
    options: "LoadOptions",
    ranking: "CompareOptions",
    save: Annotated[
        Path | None,
        typer.Option("--save", metavar="FILE.json", help="Save the best tuned model, for predict."),
    ] = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Rank models against measurements, and tune them.

    An error is the measured loss minus the predicted one. A tuned model's error is also given on blocks of
    ground that were left out of its tuning: that is the figure to quote.

    Example: sounder compare drive.h5 --terrain N44W072.hgt --band 5km --save tuned.json
    """
    from sounder.models.tuned import check_model_path
    from sounder.pathloss.tuning import compare_models
    from sounder.pathloss.tuning.results import favourite

    if save:
        check_model_path(save)
    result, saved = compare_models(files, options=options, compare=ranking), None
    if save:
        best = result.best()
        best.save(save)
        saved = {"path": save, "model": best.model, "variant": best.variant}
        say(f"saved {best.model} {best.variant}, tuned by {best.correction.method}, to {save}")
    warnings = (*result.warnings, *draw(result, plot, files))
    if json:
        show_json(jsonable(result) | {"saved": saved}, warnings)
        return
    _show_ranking(result, len(result.models))
    if chosen := favourite(result.models):
        _show_tunings(chosen)
    for group in result.groups:
        _show_ranking(group, _SHOWN_IN_A_GROUP)
    show_warnings(warnings)


def _show_ranking(result: "Comparison", most: int) -> None:
    facts = [f"{result.points} points", *(f"{n} dropped ({reason})" for reason, n in result.dropped.items())]
    header = [
        "",
        "model",
        "variant",
        "mean dB",
        "std dB",
        "RMSE dB",
        "tuned",
        "tuned, unseen",
        "out of range",
    ]
    if (sight := result.line_of_sight) is not None:
        facts.append(f"{(sight == 1).sum()} in sight and {(sight == 0).sum()} not")
        header += ["in sight: rank, mean, std, RMSE", "out of sight"]
    if result.diffraction != "none":
        facts.append(f"diffraction by {result.diffraction}")
    show(f"{result.name}: {', '.join(facts)}")
    rows = [
        [
            *(each.rank, each.model, each.variant),
            *map(figure_cell, (each.mean_error_db, each.std_db, each.rmse_db)),
            *map(figure_cell, (each.tuned.rmse_db, each.tuned.cv_rmse_db)),
            f"{each.points_outside_range / each.points:.0%}",
            *(_in_a_cell(part) for part in (each.in_sight, each.out_of_sight) if part),
        ]
        for each in result.models[:most]
    ]
    show_table(header, rows)
    show("")


def _in_a_cell(part: "Errors") -> str:
    figures = (figure_cell(value) or "-" for value in (part.mean_error_db, part.std_db, part.rmse_db))
    return f"{part.rank or '-':>2} " + " ".join(f"{figure:>6}" for figure in figures)


def _show_tunings(best: "ModelScore") -> None:
    show(f"{best.model} {best.variant}".strip() + f" is the choice, tuned by {best.tuned.method}:")
    rows = [
        [
            method,
            *(
                None if each.bands else figure_cell(value)
                for value in (each.offset_db, each.slope_db_per_decade)
            ),
            *map(figure_cell, (each.rmse_db, each.cv_rmse_db)),
        ]
        for method, each in best.tunings.items()
    ]
    show_table(("tuning", "added at 1 km, dB", "added per decade", "RMSE dB", "unseen RMSE dB"), rows)
    show("")
    bands = [(f"{b.from_m:g} to {b.to_m:g} m", b.points, figure_cell(b.correction_db)) for b in best.bands]
    show_table(("band", "points", "correction dB"), bands)
    show("")

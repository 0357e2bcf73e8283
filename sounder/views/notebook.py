"""Results as data frames, which is also how a notebook shows them."""

import html
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from sounder.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_PROFILE = (
    "source", "capture", "point", "frequency_hz", "positions", "valid", "reason", "threshold_db",
    "dynamic_range_db", "mean_excess_delay_s", "rms_delay_spread_s", "paths_rms_delay_spread_s",
    "k_factor_db", "path_loss_db",
)  # fmt: skip
_SCORE = ("rank", "model", "variant", "points", "points_outside_range", "mean_error_db", "std_db", "rmse_db")
_RUN = ("number", "start_utc_s", "end_utc_s", "time_source", "reason", "message")
_SHOWN_ROWS = 40


def _fields(value: object, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: None if value is None else getattr(value, name) for name in names}


def _fit(group: Any) -> dict[str, Any]:
    line = group.fits.floating
    low, high = line.exponent_ci95 if line else (None, None)
    return {
        **_fields(group, ("name", "points", "censored", "averaged", "relative")),
        "dropped": sum(group.dropped.values()),
        "exponent": line and line.exponent,
        "exponent_ci95_low": low,
        "exponent_ci95_high": high,
        **_fields(line, ("intercept_db", "sigma_db")),
        "reason": group.fits.reasons.get("floating"),
    }


def _profile(profile: Any) -> dict[str, Any]:
    own = _fields(profile, _PROFILE) | {"paths": len(profile.paths)}
    return own | {f"label_{name}" if name in own else name: value for name, value in profile.labels.items()}


def _score(score: Any) -> dict[str, Any]:
    return _fields(score, _SCORE) | {"tuned_by": score.tuned.method, "cv_rmse_db": score.tuned.cv_rmse_db}


def _prediction(result: Any) -> dict[str, Any]:
    return {name: values.ravel() for name, values in result.columns().items()}


def _runs(recording: Any) -> list[dict[str, Any]]:
    return [_fields(run, _RUN) | _fields(run.setup, ("name", "simulated")) for run in recording.runs]


# By module and name, so that none of these has to be imported.
_TABLES: dict[tuple[str, str], Callable[[Any], Any]] = {
    ("sounder.pathloss.analysis", "PathLoss"): lambda result: [_fit(group) for group in result.groups],
    ("sounder.pathloss.analysis", "GroupFit"): lambda group: [_fit(group)],
    ("sounder.pathloss.tuning.results", "Comparison"): lambda result: [_score(s) for s in result.models],
    ("sounder.wideband.files", "DelayProfiles"): lambda result: [_profile(p) for p in result.profiles],
    ("sounder.wideband.results", "DelayProfile"): lambda profile: [_profile(profile)],
    ("sounder.models.prediction", "Prediction"): _prediction,
    ("sounder.models.coverage", "Coverage"): lambda result: _prediction(result.prediction),
    ("sounder.rays.results", "Trace"): lambda result: result.columns(),
    ("sounder.store.summary", "Summary"): _runs,
}


def as_frame(result: Any) -> "pd.DataFrame":
    """A row for each group, model, profile, point, receiver or run. `attrs["warnings"]` has the doubts.

    `result` is from `fit_path_loss`, `compare_models`, `delay_profiles`, `predict`, `coverage_map`, `trace`
    or `describe`.
    """
    import pandas as pd

    table = _TABLES.get((type(result).__module__, type(result).__name__))
    if table is None:
        raise InputError(f"a {type(result).__name__} has no table; for a file, use read_frame")
    frame = pd.DataFrame(table(result))
    frame.attrs["warnings"] = tuple(result.warnings)
    return frame


def show_as_tables() -> None:
    """Teaches a running IPython to show results as tables, with their warnings. Elsewhere it does nothing."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell is None:
        return
    for module, name in _TABLES:
        shell.display_formatter.formatters["text/html"].for_type_by_name(module, name, _as_html)


def _as_html(result: object) -> str:
    frame = as_frame(result)
    table = frame.dropna(axis="columns", how="all").to_html(
        max_rows=_SHOWN_ROWS, na_rep="", float_format="{:.8g}".format, show_dimensions="truncate"
    )
    doubts = "".join(f"<li>warning: {html.escape(text)}</li>" for text in frame.attrs["warnings"])
    # The classes keep MathJax from reading a label's dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{table}<ul>{doubts}</ul></div>'

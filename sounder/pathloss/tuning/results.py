"""What a comparison finds. An error is the measured loss minus the predicted one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sounder.errors import InputError
from sounder.geo import Floats
from sounder.models.tuned import Band, Correction, TunedModel
from sounder.pathloss.measurements import Measurements

_TIE_DB = 0.25


@dataclass(frozen=True, kw_only=True)
class Errors:
    """`std_db` is divided by N. Where losses are only relative, it is the only figure, and sets the rank."""

    points: int
    mean_error_db: float | None
    std_db: float | None
    rmse_db: float | None
    rank: int | None = None


@dataclass(frozen=True, kw_only=True)
class Tuning(Correction):
    """A correction, with its error on the points it was made from and (`cv_`) on blocks of ground left out.

    A figure that is None has its cause in `reason`.
    """

    mean_error_db: float | None = None
    std_db: float | None = None
    rmse_db: float | None = None
    cv_mean_error_db: float | None = None
    cv_rmse_db: float | None = None
    reason: str | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class ModelScore(Errors):
    """`tunings` has each method that the points allow, and `tuned` is the chosen one.

    The arrays match the comparison's measurements, with NaN where the model gives nothing.
    """

    model: str
    variant: str
    points_outside_range: int
    in_sight: Errors | None
    out_of_sight: Errors | None
    tuned: Tuning
    tunings: Mapping[str, Tuning]
    bands: tuple[Band, ...]
    warnings: tuple[str, ...]
    predicted_db: Floats = field(repr=False)
    tuned_db: Floats = field(repr=False)
    tuned_model: TunedModel | None = field(repr=False, default=None)


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison:
    """`models` are ranked by RMSE before tuning. `groups` compares each file or label alone, if several.

    `skipped` gives the reason for each model left out. `line_of_sight` is 1, 0, or NaN where not known.
    """

    name: str
    points: int
    censored: int
    dropped: Mapping[str, int]
    blocks: int
    band_m: float
    diffraction: str
    models: tuple[ModelScore, ...]
    skipped: Mapping[str, str]
    groups: tuple["Comparison", ...] = ()
    warnings: tuple[str, ...] = ()
    measurements: Measurements = field(repr=False)
    line_of_sight: Floats | None = field(repr=False, default=None)
    fresnel_clearance: Floats | None = field(repr=False, default=None)

    def best(self) -> TunedModel:
        """The tuned model to keep, which is `favourite` of those that `predict` can run."""
        if self.measurements.relative:
            raise InputError("a tuned model needs absolute losses; give --tx-power and the rest of the link")
        chosen = favourite([score for score in self.models if score.tuned_model])
        if chosen is None or chosen.tuned_model is None:
            raise InputError("no closed-form model could be checked on unseen ground; measure more places")
        return chosen.tuned_model


def favourite(scores: Sequence[ModelScore]) -> ModelScore | None:
    """The best ranked of those that tie for the least error on unseen ground.

    Tuning makes most models nearly alike, and the one that needed least of it carries over best.
    """
    checked = [(s.tuned.cv_rmse_db, s) for s in scores if s.tuned.cv_rmse_db is not None and s.rank]
    least_db = min((error_db for error_db, _ in checked), default=0.0)
    return next((score for error_db, score in checked if error_db <= least_db + _TIE_DB), None)

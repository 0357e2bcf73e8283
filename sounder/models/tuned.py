"""A model with a correction learnt from measurements, and the small file that carries it."""

import json
import os
import re
from dataclasses import asdict, dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.files import OwnKind, check_replaceable, replacing
from sounder.formats.documents import parse_json
from sounder.formats.text import read_text
from sounder.geo import Floats
from sounder.models.catalog import choose
from sounder.models.obstacles import Obstacles
from sounder.models.settings import standard_settings

_FORMAT, _VERSION = "sounder tuned model", 1
_SAVED = OwnKind("a tuned model", re.compile(rb'"format"\s*:\s*"%s"' % _FORMAT.encode()))
_LARGEST_FILE = 1_000_000


@dataclass(frozen=True)
class Band:
    """From `from_m` up to but not including `to_m`. `points` were measured there."""

    from_m: float
    to_m: float
    correction_db: float
    points: int


@dataclass(frozen=True, kw_only=True)
class Correction:
    """Adds offset + slope·log10(d / 1 km), and the correction of the band that holds d, or of the nearest."""

    method: str
    offset_db: float = 0.0
    slope_db_per_decade: float = 0.0
    bands: tuple[Band, ...] = ()

    def __post_init__(self) -> None:
        edges_m = [edge for band in self.bands for edge in (band.from_m, band.to_m)]
        if any(later < earlier for earlier, later in pairwise(edges_m)):
            raise InputError("bands must follow one another without overlapping")

    def at(self, distance_m: Floats) -> Floats:
        """The decibels to add to the model's loss."""
        added_db = self.offset_db + self.slope_db_per_decade * np.log10(distance_m / 1e3)
        if not self.bands:
            return added_db
        return np.asarray(
            added_db + np.array([band.correction_db for band in self.bands])[self._nearest(distance_m)]
        )

    def between_bands(self, distance_m: Floats) -> NDArray[np.bool_]:
        if not self.bands:
            return np.zeros(np.shape(distance_m), dtype=bool)
        edges_m = np.array([(band.from_m, band.to_m) for band in self.bands])[self._nearest(distance_m)]
        return np.asarray((distance_m < edges_m[..., 0]) | (distance_m >= edges_m[..., 1]))

    def _nearest(self, distance_m: Floats) -> NDArray[np.intp]:
        borders_m = [(near.to_m + far.from_m) / 2 for near, far in pairwise(self.bands)]
        return np.searchsorted(borders_m, distance_m, side="right")


@dataclass(frozen=True, kw_only=True)
class TunedModel:
    """`sigma_db` is the error on ground left out of the tuning, and `warnings` the doubts about it.

    `settings` holds what all the measurements shared, and `tuned_on` the range of each quantity of the link.
    """

    # Read by pydantic: a key that a later version adds must not be passed over in silence.
    __pydantic_config__ = {"extra": "forbid", "allow_inf_nan": False}  # noqa: RUF012

    model: str
    variant: str
    correction: Correction
    sigma_db: float | None
    settings: dict[str, float] = field(default_factory=dict)
    obstacles: Obstacles = field(default_factory=Obstacles)
    tuned_on: dict[str, tuple[float, float]] = field(default_factory=dict)
    points: int = 0
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if choose(self.model, self.variant).model.distance is None:
            raise InputError(f"{self.model} is not a model of a whole path, and cannot be tuned")
        if self.sigma_db is not None and self.sigma_db < 0:
            raise InputError("sigma_db cannot be negative")
        standard_settings(self.settings)

    def save(self, path: str | os.PathLike[str]) -> None:
        """As JSON. It replaces only an earlier tuned model."""
        check_model_path(Path(path))
        content = {"format": _FORMAT, "version": _VERSION, **asdict(self)}
        with replacing(Path(path)) as scratch:
            scratch.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "TunedModel":
        """From a file that `save` or `sounder compare --save` wrote."""
        from pydantic import TypeAdapter, ValidationError

        content = _content(Path(path))
        version = content.pop("version", None)
        if version != _VERSION:
            raise InputError(
                f"{path} has version {version!r:.20}; this sounder reads {_VERSION}, so upgrade it"
            )
        try:
            return TypeAdapter(cls).validate_json(json.dumps(content), strict=True)
        except ValidationError as error:
            first = error.errors()[0]
            place = "".join(f", {str(key)[:60]}" for key in first["loc"])
            reason = first["msg"].removeprefix("Value error, ")
            raise InputError(f"{path}{place}: {reason}; mend it, or run compare --save again") from None


def check_model_path(path: Path) -> None:
    """Only a tuned model gives way to a tuned model, so that a slip in the name destroys no data."""
    if path.suffix.lower() != ".json":
        raise InputError(f"{path}: a tuned model is a JSON file; end the name with .json")
    check_replaceable(path, own=_SAVED)


def _content(path: Path) -> dict[str, object]:
    text = read_text(path, max_bytes=_LARGEST_FILE)
    content = parse_json(text, str(path)) if text.lstrip().startswith(("{", "/")) else None
    if not isinstance(content, dict) or content.pop("format", None) != _FORMAT:
        raise InputError(f"{path} is not a tuned model; make one with sounder compare --save")
    return content

"""Tables and cumulative distributions of delay statistics, by any label."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sounder.errors import InputError
from sounder.wideband.results import DelayProfile

_FIGURES = (
    "rms_delay_spread_s",
    "paths_rms_delay_spread_s",
    "mean_excess_delay_s",
    "max_excess_delay_s",
    "k_factor_db",
    "path_loss_db",
)
_NOTABLE_DB = 1.0


@dataclass(frozen=True)
class Distribution:
    """Of the profiles that have the figure. `values` rise, and `cdf` is the share at or below each."""

    count: int = 0
    mean: float | None = None
    std: float | None = None
    min: float | None = None
    median: float | None = None
    p90: float | None = None
    max: float | None = None
    values: tuple[float, ...] = ()
    cdf: tuple[float, ...] = ()


@dataclass(frozen=True)
class DelayGroup:
    name: str
    labels: dict[str, Any]
    count: int
    """Valid profiles."""
    not_valid: int
    threshold_range_db: tuple[float, float] | None
    statistics: dict[str, Distribution]
    """By the name that the figure has in a profile."""
    warnings: tuple[str, ...]


def group_profiles(profiles: Iterable[DelayProfile], by: str | Sequence[str] = ()) -> tuple[DelayGroup, ...]:
    """A group for each combination of the labels `by`, in order of appearance. With none, one of all."""
    names = [by] if isinstance(by, str) else list(by)
    labelled = [(_labels(profile), profile) for profile in profiles]
    known = sorted({name for labels, _ in labelled for name in labels})
    for name in names:
        if labelled and name not in known:
            raise InputError(f"no profile has the label {name!r}; give --by one of {', '.join(known)}")
    members: dict[tuple[str, ...], tuple[dict[str, Any], list[DelayProfile]]] = {}
    for labels, profile in labelled:
        own = {name: labels.get(name) for name in names}
        members.setdefault(tuple(map(_text, own.values())), (own, []))[1].append(profile)
    return tuple(_group(labels, found) for labels, found in members.values())


def _labels(profile: DelayProfile) -> dict[str, Any]:
    own = {
        "file": profile.source,
        "dataset": profile.dataset,
        "point": profile.point,
        "frequency_hz": profile.frequency_hz,
    }
    return {name: value for name, value in (*own.items(), *profile.labels.items()) if _text(value) != "-"}


def _text(value: object) -> str:
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value:.12g}"
    return (
        "-" if value is None or value == "" else str(value).lower() if isinstance(value, bool) else str(value)
    )


def _group(labels: dict[str, Any], profiles: Sequence[DelayProfile]) -> DelayGroup:
    valid = [profile for profile in profiles if profile.valid]
    thresholds_db = [profile.threshold_db for profile in valid]
    range_db = (min(thresholds_db), max(thresholds_db)) if valid else None
    name = ", ".join(f"{label} {_text(value)}" for label, value in labels.items()) or "all"
    return DelayGroup(
        name,
        labels,
        len(valid),
        len(profiles) - len(valid),
        range_db,
        {figure: _distribution([getattr(profile, figure) for profile in valid]) for figure in _FIGURES},
        tuple(f"{name}: {doubt}" for doubt in _doubts(len(profiles), len(valid), range_db)),
    )


def _doubts(count: int, valid: int, range_db: tuple[float, float] | None) -> Iterator[str]:
    if valid < count:
        yield f"{count - valid} of {count} profiles are left out as not valid, which favours strong ones"
    if range_db and range_db[1] - range_db[0] > _NOTABLE_DB:
        yield (
            f"the thresholds run from {range_db[0]:g} to {range_db[1]:g} dB, so the spreads are not alike; "
            f"give --threshold {math.floor(range_db[0])}dB"
        )


def _distribution(figures: Sequence[float | None]) -> Distribution:
    values = np.sort([figure for figure in figures if figure is not None])
    if not values.size:
        return Distribution()
    least, median, p90, most = np.quantile(values, [0, 0.5, 0.9, 1]).tolist()
    std = float(values.std(ddof=1)) if values.size > 1 else None
    cdf = np.searchsorted(values, values, side="right") / values.size
    return Distribution(
        values.size,
        float(values.mean()),
        std,
        least,
        median,
        p90,
        most,
        (*values.tolist(),),
        (*cdf.tolist(),),
    )

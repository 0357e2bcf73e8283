"""From files to exponents, each with its conditions."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sounder.errors import InputError
from sounder.pathloss.doubts import doubts
from sounder.pathloss.fits import Fits, fit_all
from sounder.pathloss.link import Link
from sounder.pathloss.loading import LoadOptions, Paths, load_measurements
from sounder.pathloss.measurements import Measurements
from sounder.pathloss.readings import Readings


@dataclass(frozen=True, kw_only=True)
class GroupFit:
    """`points` were fitted, `censored` of them at the floor. `dropped` counts rows or raw samples."""

    name: str
    points: int
    censored: int
    dropped: Mapping[str, int]
    averaged: bool
    relative: bool
    distance_range_m: tuple[float, float] | None
    link: Link
    fits: Fits
    warnings: tuple[str, ...]
    measurements: Measurements = field(repr=False, compare=False)


@dataclass(frozen=True)
class PathLoss:
    """`warnings` holds those of all the groups."""

    groups: tuple[GroupFit, ...]
    warnings: tuple[str, ...]


def fit_path_loss(paths: Paths, options: LoadOptions | None = None) -> PathLoss:
    """Fit recordings or tables. Raises InputError if no group at all gives an exponent."""
    groups = tuple(fit_measurements(points) for points in load_measurements(paths, options))
    if not any(group.fits.floating for group in groups):
        raise InputError(_why_nothing(groups[0]))
    common = set.intersection(*(set(group.warnings) for group in groups))
    warnings = (
        warning if warning in common else f"{group.name}: {warning}"
        for group in groups
        for warning in group.warnings
    )
    return PathLoss(groups, tuple(dict.fromkeys(warnings)))


def fit_measurements(points: Measurements) -> GroupFit:
    """Fit one group as it is. With too few points the fits are None, each with its reason."""
    points = Readings(points, {}).sifted()
    fits = fit_all(points)
    found = doubts(points, fits.floating) if fits.floating else [f"no exponent: {fits.reasons['floating']}"]
    distance_m = points.distance_m
    return GroupFit(
        name=points.name,
        points=len(points),
        censored=int(points.at_floor.sum()),
        dropped=points.dropped,
        averaged=points.averaged,
        relative=points.relative,
        distance_range_m=(float(distance_m.min()), float(distance_m.max())) if len(points) else None,
        link=points.link,
        fits=fits,
        warnings=(*points.warnings, *found),
        measurements=points,
    )


def _why_nothing(group: GroupFit) -> str:
    counts = [f"{group.points} usable", *(f"{count} with {why}" for why, count in group.dropped.items())]
    if group.censored:
        counts.insert(1, f"{group.censored} of them at the floor")
        cure = "check --floor"
    elif group.dropped.keys() & {"no distance", "impossible distance"}:
        cure = "take distances from coordinates with --tx LAT,LON, or name their column with --column"
    elif group.points:
        cure = "a fit needs three points or more, not all at one distance"
    else:
        cure = "check that the file holds levels with positions or distances"
    return f"{group.name}: no exponent can be fitted ({', '.join(counts)}); {cure}"

"""From files to exponents, each with its conditions."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sounder.errors import InputError
from sounder.pathloss.fading import Fading, fading_doubts, fading_of
from sounder.pathloss.fitting.doubts import doubts, too_far
from sounder.pathloss.fitting.fits import Fits, fit_all, stuck_reading
from sounder.pathloss.fitting.frequencies import MultiFrequencyFit, fit_frequencies
from sounder.pathloss.fitting.shadowing import Shadowing, shadowing_of
from sounder.pathloss.link import Link
from sounder.pathloss.measurements import Measurements, sifted
from sounder.pathloss.sources.filters import FILTERED
from sounder.pathloss.sources.loading import Data, as_groups
from sounder.pathloss.sources.options import LoadOptions


@dataclass(frozen=True, kw_only=True)
class GroupFit:
    """`points` were fitted, `censored` of them at the floor. `dropped` counts rows or raw samples.

    `noise_dbm` is the noise that a recording measured. `reasons` is for a None in `fading` or `shadowing`.
    """

    name: str
    points: int
    censored: int
    dropped: Mapping[str, int]
    averaged: bool
    relative: bool
    distance_range_m: tuple[float, float] | None
    link: Link
    noise_dbm: float | None
    fits: Fits
    fading: Fading | None
    shadowing: Shadowing | None
    reasons: Mapping[str, str]
    warnings: tuple[str, ...]
    measurements: Measurements = field(repr=False, compare=False)


@dataclass(frozen=True)
class PathLoss:
    """`groups` has the fits of each file, frequency and label, and `warnings` holds those of them all.

    `multi_frequency` has one fit across each set of groups that differ in frequency alone.
    """

    groups: tuple[GroupFit, ...]
    multi_frequency: tuple[MultiFrequencyFit, ...]
    warnings: tuple[str, ...]


def fit_path_loss(data: Data, *, options: LoadOptions | None = None) -> PathLoss:
    """Fit recordings or tables, read as `options` says, or Measurements as they are. One, or a list.

    Raises InputError if no group at all gives an exponent.
    """
    groups = tuple(map(fit_measurements, as_groups(data, options)))
    if not any(group.fits.floating for group in groups):
        raise InputError(_why_nothing(groups[0]))
    common = set.intersection(*(set(group.warnings) for group in groups))
    warnings = (
        warning if warning in common else f"{group.name}: {warning}"
        for group in groups
        for warning in group.warnings
    )
    across = list(fit_frequencies([group.measurements for group in groups], options.by if options else ()))
    return PathLoss(
        groups,
        tuple(fit for fit in across if not isinstance(fit, str)),
        tuple(dict.fromkeys((*warnings, *(why for why in across if isinstance(why, str))))),
    )


def fit_measurements(points: Measurements) -> GroupFit:
    """Fit one group as it is. With too few points the fits are None, each with its reason."""
    points = sifted(points)
    fits = fit_all(points)
    fading = fading_of(points)
    shadowing = shadowing_of(points, fits.floating) if fits.floating else "there is no exponent"
    reasons = {"fading": fading, "shadowing": shadowing}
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
        noise_dbm=points.noise_dbm,
        fits=fits,
        fading=None if isinstance(fading, str) else fading,
        shadowing=None if isinstance(shadowing, str) else shadowing,
        reasons={name: why for name, why in reasons.items() if isinstance(why, str)},
        warnings=(
            *points.warnings,
            *doubts(points, fits),
            *(() if isinstance(fading, str) else fading_doubts(points)),
        ),
        measurements=points,
    )


def _why_nothing(group: GroupFit) -> str:
    counts = [f"{group.points} usable", *(f"{count} dropped: {why}" for why, count in group.dropped.items())]
    if group.censored:
        counts.insert(1, f"{group.censored} of them at the floor")
        cure = "check --floor"
    elif group.dropped.keys() & {"no distance", "impossible distance"}:
        cure = "take distances from coordinates with --tx LAT,LON, or name their column with --column"
    elif not group.points and group.dropped.keys() & FILTERED:
        cure = "loosen the filters"
    elif group.points:
        too_few = "a fit needs three points or more, not all at one distance"
        cure = stuck_reading(group.measurements) or next(too_far(group.measurements.distance_m), too_few)
    else:
        cure = "check that the file holds levels with positions or distances"
    # A wrong unit or position, already warned of, is often the real cause.
    hints = [text for text in group.measurements.warnings if " dropped, " not in text]
    also = f" (also: {'; '.join(hints)})" if hints else ""
    name = f"{group.name}: " if group.name else ""
    return f"{name}no exponent can be fitted ({', '.join(counts)}); {cure}{also}"

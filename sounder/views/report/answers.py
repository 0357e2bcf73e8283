"""The first page: the figures that a reader came for."""

from collections.abc import Iterable

import numpy as np

from sounder.pathloss.analysis import GroupFit
from sounder.pathloss.tuning import Comparison
from sounder.views.figures.delay import thresholds
from sounder.views.figures.ranking import model_name, model_to_tune
from sounder.views.report.blocks import Note, Section, Table, interval, number, si, table
from sounder.views.report.findings import Findings, Sounding

_PERCENTILES = (10, 50, 90)


def answers(section: Section, found: Findings) -> None:
    section.add(exponents("Path loss", found.groups))
    header = ("RMS delay spread", "10 %", "Median", "90 %", "Median of the paths", "Threshold", "Valid")
    note = "The spread of the paths alone leaves out the width of the sounder's own pulse."
    section.add(table("", header, map(_spreads, found.soundings), note))
    best = ("Best model", "As published", "RMS error", "To tune", "Tuned, on unseen ground")
    results = [each for result in found.comparisons for each in (result, *result.groups) if each.models]
    section.add(table("", best, map(_best, results), words=(0, 1, 3)))
    section.add(*map(Note, found.remarks))


def exponents(title: str, groups: Iterable[GroupFit], caption: str = "") -> Table | None:
    header = (title, "Exponent", "95 % interval", "Sigma", "Distances", "Points", "At the floor", "Dropped")
    return table(caption, header, map(_exponent, groups))


def _exponent(group: GroupFit) -> list[object]:
    line, ends_m = group.fits.floating, group.distance_range_m
    return [
        group.name,
        number(line.exponent, 3) if line else "none",
        line and interval(line.exponent_ci95),
        line and number(line.sigma_db, 2, "dB"),
        ends_m
        and " to ".join(si(end_m, "m", 3) or "" if end_m >= 1 else f"{end_m:.2g} m" for end_m in ends_m),
        f"{group.points:,}" + "\u00a0means" * group.averaged,
        f"{group.censored:,}",
        f"{sum(group.dropped.values()):,}",
    ]


def _spreads(sounding: Sounding) -> list[object]:
    group = sounding.overall
    values_s = group.statistics["rms_delay_spread_s"].values
    low, median, high = (
        (si(s, "s") for s in np.percentile(values_s, _PERCENTILES)) if values_s else [None] * 3
    )
    several, unit = len(values_s) > 1, "points" if sounding.result.points else "profiles"
    return [
        sounding.name,
        low if several else None,
        median or "not measured",
        high if several else None,
        si(group.statistics["paths_rms_delay_spread_s"].median, "s"),
        thresholds([group]),
        f"{group.count} of {group.count + group.not_valid} {unit}",
    ]


def _best(result: Comparison) -> list[object]:
    first, chosen = result.models[0], model_to_tune(result)
    error = number(first.rmse_db, 2, "dB") or f"{number(first.std_db, 2, 'dB')} (offset removed)"
    return [
        result.name,
        model_name(first),
        error,
        model_name(chosen),
        number(chosen.tuned.cv_rmse_db, 2, "dB"),
    ]

"""Signs that a table does not mean what it seems to. None of them changes a number."""

import re
from collections.abc import Iterator

import numpy as np

from sounder.formats.tables.headers import fold
from sounder.formats.tables.numbers import is_missing
from sounder.formats.tables.table import Table
from sounder.geo import Floats
from sounder.pathloss.measurements import Mask, Measurements, name_lines
from sounder.pathloss.sources.options import LoadOptions

_DISTANCE_TOLERANCE = 0.2
_SHORTEST_M = 1e-3
_DEGREE_M = 111_000.0
_FEWEST_ROUNDED = 20
_COARSE_SHARE = 0.3
_ZERO_SHARE = 0.1
_CELL = re.compile(r"(serving)?(cell(id|name)?|e?ci|cid|pci|psc|bsic)|bssid|(site|bts|enb|enodeb)(id|name)?")
_STOREY = re.compile(r"floor(no|number)?|storey|etage|stockwerk|층")


def mixed_rows(table: Table, options: LoadOptions, used: Mask) -> Iterator[str]:
    """Phones log whichever cell serves them, and one line through several transmitters is nobody's."""
    kinds = [(_CELL, "transmitters")] * (options.link.tx_lat is not None and options.sites is None)
    kinds += [(_STOREY, "floors")] * (not table.has("floors"))
    for pattern, what in kinds:
        if any(pattern.fullmatch(fold(label)) for label in options.labels):
            continue
        for index, heading in enumerate(table.headings):
            if not pattern.fullmatch(fold(heading)):
                continue
            values = set(np.array(table.text_at(index), dtype=object)[used])
            if (count := sum(not is_missing(value) for value in values)) > 1:
                yield (
                    f"the rows mix {count} values of {heading!r}; if these are different {what}, "
                    f"part them with --by {heading!r} or --only"
                )
                break


def partly_empty(table: Table, columns: dict[str, Floats], used: Mask) -> Iterator[str]:
    """`columns` are by role. A spreadsheet keeps a merged cell's value in its first row alone."""
    for role, values in columns.items():
        if np.isfinite(values).any() and (empty := np.isnan(values) & used).any():
            yield (
                f"{table.heading(role)!r} has no value in {empty.sum()} rows"
                f"{name_lines(table.lines[empty])}; "
                "a merged cell fills only its first row, so write the value in each"
            )


def zero_altitudes(points: Measurements, altitude_m: Floats) -> Iterator[str]:
    zero = (altitude_m == 0) & np.isfinite(points.tx_ground_m) & np.isnan(points.rx_ground_m)
    if zero.sum() > _ZERO_SHARE * len(points):
        yield (
            f"the altitude is exactly 0 in {zero.sum()} rows, as phones log when they have none, "
            "and is taken as sea level; to say so or change it, give --rx-ground"
        )


def rounded_positions(points: Measurements) -> Iterator[str]:
    """A spreadsheet saves only the decimals that it shows."""
    known = np.isfinite(points.distance_m)
    degrees = np.concatenate([points.lat[known], points.lon[known]])
    # A few places may be round by choice, and a receiver that stands still has only one.
    if known.sum() < _FEWEST_ROUNDED or np.ptp(degrees.reshape(2, -1), axis=1).max() == 0:
        return
    decimals = next((n for n in range(5) if abs(degrees - degrees.round(n)).max() < 1e-9), None)
    if decimals is None:
        return
    step_m = _DEGREE_M / 10**decimals
    if step_m > _COARSE_SHARE * np.quantile(points.distance_m[known], 0.1):
        yield (
            f"the coordinates have only {decimals} decimals, or steps of {step_m:.0f} m, which blurs the "
            "nearer distances; use the original log, or give --min-distance"
        )


def disagreement(distance_m: Floats, own: Floats, heading: str, has_unit: bool) -> Iterator[str]:
    """The table's own distances, where it has them, are a check on the transmitter's position."""
    both = (own > _SHORTEST_M) & (distance_m > _SHORTEST_M)
    ratio = distance_m[both] / own[both]
    scales = (1,) if has_unit else (1, 1000)
    differing = min(int((abs(ratio / scale - 1) > _DISTANCE_TOLERANCE).sum()) for scale in scales)
    if differing > len(ratio) / 5:
        yield (
            f"in {differing} of {len(ratio)} rows, {heading!r} is over {_DISTANCE_TOLERANCE:.0%} off the "
            "distance to the transmitter's position; check that it is their transmitter"
        )

"""What a trace warns of, once its figures are known."""

import math
from collections.abc import Iterator

import numpy as np

from sounder.geo import Floats
from sounder.rays.results import ReceiverStatus, Trace

# Nearer to the limit than this, the rays that were dropped can add up to a visible share.
_NEAR_LIMIT_DB = 15.0
# Losing this share of the power is a step of half a decibel.
_STEPPING_SHARE = 0.1
# Missing this share of the power adds a decibel.
_CUT_SHARE = 0.25
# Farther than a wide street from every building, an antenna has most likely left the map.
_OFF_MAP_M = 50.0


def doubts(result: Trace, deepest_share: Floats) -> Iterator[str]:
    """`deepest_share` is the part of the power in rays at or next to the limit on interactions."""
    scene, total = result.scene, len(result.status)
    for kind in ReceiverStatus:
        if kind.reason and (count := (result.status == kind).sum()):
            yield f"receivers with no value ({kind.reason}): {count:,} of {total:,}"
    if count := _off_map(result):
        yield (
            f"receivers whose path starts or ends over {_OFF_MAP_M:g} m outside the map, where the ground "
            f"counts as open: {count:,} of {total:,}"
        )
    if count := _past_breakpoint(result):
        yield (
            "receivers so far away that the ground's ray cancels its twin, where mean_loss_db can read low "
            f"by 3 dB or much more: {count:,} of {total:,}"
        )
    if count := _cut_short(deepest_share, scene.max_interactions):
        yield (
            "receivers with much of their power in rays at or next to the limit on interactions "
            f"({scene.max_interactions}), where the loss can step, or read high by 1 dB or much more "
            f"(raise --max-interactions until it settles): {count:,} of {total:,}"
        )
    if scene.footprints.shapes and not scene.max_diffractions:
        yield "with no diffraction, the loss steps at the edge of every shadow and reflection"
    if count := (result.diffracted_share > _STEPPING_SHARE).sum():
        yield (
            f"receivers with over {_STEPPING_SHARE:.0%} of their power in diffracted rays, where the loss "
            "can step by several dB at a shadow's edge or in line with a wall (see diffracted_share): "
            f"{count:,} of {total:,}"
        )
    if count := (result.mean_loss_db > (scene.max_loss_db or math.inf) - _NEAR_LIMIT_DB).sum():
        yield (
            f"receivers within {_NEAR_LIMIT_DB:g} dB of the limit on loss, where dropped rays make "
            f"the loss read high: {count:,}"
        )


def _cut_short(deepest_share: Floats, limit: int) -> int:
    """Between metal walls the power of order n falls only as 1/n², so those beyond n hold n times as much."""
    beyond_share = deepest_share / 2 * limit
    return int(((deepest_share > _STEPPING_SHARE) | (beyond_share > _CUT_SHARE)).sum())


def _off_map(result: Trace) -> int:
    """A map is a piece cut from a town. A scene in local metres is all that there is."""
    footprints = result.scene.footprints
    if footprints.frame is None:
        return 0
    bounds_m, ends_m = np.array(footprints.bounds_m), np.vstack([result.scene.tx_m, result.rx_m])[:, :2]
    outside = (np.maximum(bounds_m[:2] - ends_m, ends_m - bounds_m[2:]) > _OFF_MAP_M).any(axis=1)
    return int(((outside[0] | outside[1:]) & result.reached).sum())


def _past_breakpoint(result: Trace) -> int:
    """Beyond 4π·h₁·h₂/λ, the two rays over flat ground together are weaker than the direct one alone."""
    scene = result.scene
    if scene.ground is None:
        return 0
    breakpoint_m = 4 * math.pi * scene.tx_m[2] * result.rx_m[:, 2] / scene.wavelength_m
    return int(((np.hypot(*(result.rx_m - scene.tx_m)[:, :2].T) > breakpoint_m) & result.reached).sum())

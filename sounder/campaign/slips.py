"""What a campaign file may state, but is more often a slip that shows only after the field day."""

from collections.abc import Iterator

from sounder.campaign.modes.tracking import unseen_drift_hz
from sounder.campaign.planning.plan import Campaign
from sounder.campaign.planning.stations import Point
from sounder.geo import distance_m
from sounder.units import format_si

FARTHEST_M = 200e3
_TALLEST_MAST_M = 650.0
_HARMFUL_DRIFT_RBWS = 0.5  # 3 dB


def likely_slips(campaign: Campaign) -> Iterator[str]:
    far = campaign.transmitter
    if not campaign.points and campaign.gps is None:
        yield "with neither [gps] nor [[points]], samples get no position"
    if campaign.gps and not campaign.points and far.lat is None and not far.moving:
        yield "the transmitter has no lat and lon, so `fit` will need --tx"
    for table, end in (("transmitter", far), ("receiver", campaign.receiver)):
        if (end.height_m or 0) > _TALLEST_MAST_M:
            yield f"{table}.height is {end.height_m:g} m; it counts from the ground, and not from sea level"
    yield from _unseen_drift(campaign)
    names_by_slip: dict[str, list[str]] = {}
    for point in campaign.points:
        for slip in _of_a_point(point, campaign):
            names_by_slip.setdefault(slip, []).append(point.name)
    yield from (f"points {', '.join(names)}: {slip}" for slip, names in names_by_slip.items())


def _unseen_drift(campaign: Campaign) -> Iterator[str]:
    cw, traces = campaign.cw, campaign.traces
    if cw is None or cw.tracking_span_hz:
        return
    harm = "a carrier that drifts off the middle of cw.rbw reads low"
    if traces is None or campaign.points:
        yield f"{harm}, and no spectrum is taken to show it; see that the two oscillators agree"
        return
    unseen_hz = unseen_drift_hz(cw.rbw_hz, traces.rbw_hz, traces.span_hz / (traces.points - 1))
    if unseen_hz > _HARMFUL_DRIFT_RBWS * cw.rbw_hz:
        yield (
            f"{harm}, and the spectra show no drift under {format_si(unseen_hz, 'Hz')}; "
            "narrow traces.rbw and traces.span"
        )


def _of_a_point(point: Point, campaign: Campaign) -> Iterator[str]:
    far = campaign.transmitter
    if point.floor is None and any(other.floor not in (None, far.floor or 0) for other in campaign.points):
        yield "no floor is given, so that of the transmitter is taken"
    if point.distance_m is not None:
        return
    if point.x_m is not None:
        height_m = campaign.receiver.height_m if point.height_m is None else point.height_m
        level = height_m == far.height_m and point.floor in (None, far.floor or 0)
        if level and (point.x_m, point.y_m) == (far.x_m, far.y_m):
            yield "the place is the transmitter's own, so `fit` will have no distance"
    elif point.lat is None and campaign.gps is None:
        yield "no place is given and there is no [gps], so `fit` will have no distance"
    elif far.lat is None or far.lon is None:
        if not far.moving:
            yield "the transmitter has no lat and lon, so `fit` will need --tx"
    elif (
        point.lat is not None
        and point.lon is not None
        and distance_m(far.lat, far.lon, point.lat, point.lon) > FARTHEST_M
    ):
        yield f"over {FARTHEST_M / 1e3:.0f} km from the transmitter; check lat and lon, and their signs"

"""A campaign as its recording states it."""

import math
from typing import Any

from sounder.campaign.planning.ends import End
from sounder.campaign.planning.plan import Campaign
from sounder.campaign.planning.stations import Station
from sounder.campaign.rig import Rig
from sounder.campaign.sender import Sender
from sounder.store.records import Point
from sounder.store.setup import Setup, Site


def setup_of(rig: Rig, sender: Sender, *, top_speed_mps: float | None = None) -> Setup:
    campaign = rig.campaign
    far, near, gps = campaign.transmitter, campaign.receiver, campaign.gps
    return Setup(
        name=campaign.name,
        campaign_text=campaign.text,
        frequencies_hz=campaign.frequencies_hz,
        tx_power_dbm=sender.power_dbm,
        transmitter=Site(
            lat=far.lat,
            lon=far.lon,
            ground_altitude_m=far.ground_altitude_m,
            x_m=far.x_m,
            y_m=far.y_m,
            floor=far.floor,
            moving=far.moving,
            amplifier_gain_db=far.amplifier_gain_db,
            **_antenna(campaign, far),
        ),
        receiver=Site(moving=gps is not None, amplifier_gain_db=near.lna_gain_db, **_antenna(campaign, near)),
        floor_dbm=near.floor_dbm,
        threshold_db=campaign.pn.threshold_db if campaign.pn else None,
        points=tuple(station.point.name for station in campaign.stations),
        floor_height_m=campaign.survey.floor_height_m,
        calibration_attenuation_db=campaign.calibration.attenuation_db if campaign.calibration else None,
        reference_distance_m=campaign.reference.distance_m if campaign.reference else None,
        max_speed_mps=gps.max_speed_mps if gps else None,
        top_speed_mps=top_speed_mps,
        gps_latency_s=gps.latency_s if gps else 0.0,
        max_fix_gap_s=gps.max_gap_s if gps else None,
        simulated=rig.bench.simulated,
        transmitter_watched=sender.in_reach,
    )


def point_record(station: Station) -> Point:
    """As yet without its time."""
    point = station.point
    figures = point.model_dump(exclude={"name", "line_of_sight", "labels"})
    joined = {"attenuation_db": station.attenuation_db} if station.purpose == "calibration" else {}
    return Point(
        monotonic_s=0.0,
        name=point.name,
        action="start",
        line_of_sight=point.line_of_sight,
        labels={**point.labels, **joined},
        **{name: math.nan if value is None else float(value) for name, value in figures.items()},
    )


def _antenna(campaign: Campaign, end: End) -> dict[str, Any]:
    names = ("height_m", "antenna_gain_dbi", "cable_loss_db", "azimuth_deg", "tilt_deg")
    beam = ("horizontal_beamwidth_deg", "vertical_beamwidth_deg")
    pattern = {
        "pattern_name": end.pattern or "",
        "pattern_text": campaign.patterns.get(end.pattern or "", ""),
    }
    return {name: getattr(end, name) for name in (*names, *beam)} | pattern

"""What analysis must know of a campaign: the two ends of the link, and how time and place are found."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Site:
    """One end of the link. None is "not stated". The amplifier of a receiver is its LNA."""

    lat: float | None = None
    lon: float | None = None
    height_m: float | None = None  # antenna above the ground, or above its floor
    ground_altitude_m: float | None = None
    x_m: float | None = None
    y_m: float | None = None
    floor: int | None = None
    moving: bool = False
    antenna_gain_dbi: float = 0.0
    cable_loss_db: float = 0.0
    amplifier_gain_db: float = 0.0
    azimuth_deg: float | None = None
    tilt_deg: float | None = None  # positive is down
    horizontal_beamwidth_deg: float | None = None
    vertical_beamwidth_deg: float | None = None
    pattern_name: str = ""
    pattern_text: str = ""  # the pattern file itself, so that the recording stands alone


@dataclass(frozen=True, kw_only=True)
class Setup:
    """The campaign as it stood when a run began."""

    name: str = ""
    campaign_text: str = ""
    frequencies_hz: tuple[float, ...] = ()
    tx_power_dbm: float | None = None  # at the generator's output, before amplifier and cable
    transmitter: Site = Site()
    receiver: Site = Site()
    floor_dbm: float | None = None  # the weakest level that counts, if the campaign states it
    threshold_db: float | None = None  # of the run's own delay spread
    points: tuple[str, ...] = ()  # the planned stops, calibration and reference included
    floor_height_m: float | None = None
    calibration_attenuation_db: float | None = None
    reference_distance_m: float | None = None
    max_speed_mps: float | None = None  # the campaign's, above which samples do not count
    top_speed_mps: float | None = None  # that or the sampling's limit, above which the driver is warned
    gps_latency_s: float = 0.0  # the least time from an epoch to the stamp on its fix
    max_fix_gap_s: float | None = None  # None: one and a half fix intervals, from 1.5 to 7.5 s
    simulated: bool = False
    transmitter_watched: bool = True  # False if the run could not see that it stayed on
    transmitter_log: bool = False  # written at the far end, whose GPS is then the "receiver" of its fixes
    attached: str = ""  # the name of a transmitter's log, if this run is only a copy from that

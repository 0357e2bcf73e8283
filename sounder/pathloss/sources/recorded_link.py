"""The link that a recording states."""

from functools import lru_cache

from sounder.formats.antennas import Pattern
from sounder.formats.antennas.reading import parse_pattern
from sounder.pathloss.link import Link
from sounder.pathloss.mounting import Mounting
from sounder.store.setup import Setup, Site

# This far above the noise, the noise adds under 0.5 dB to a local mean.
NOISE_MARGIN_DB = 10.0


def recorded_link(setup: Setup, frequency_hz: float, noise_dbm: float | None = None) -> Link:
    """The link of a run. Its floor is the campaign's, or else a margin above the measured noise."""
    tx, rx = setup.transmitter, setup.receiver
    floor_dbm = setup.floor_dbm
    if floor_dbm is None and noise_dbm is not None:
        floor_dbm = noise_dbm + NOISE_MARGIN_DB
    return Link(
        frequency_hz=frequency_hz,
        tx_lat=None if tx.moving else tx.lat,
        tx_lon=None if tx.moving else tx.lon,
        rx_lat=rx.lat,
        rx_lon=rx.lon,
        tx_height_m=tx.height_m,
        rx_height_m=rx.height_m,
        tx_ground_m=tx.ground_altitude_m,
        rx_ground_m=rx.ground_altitude_m,
        tx_power_dbm=setup.tx_power_dbm,
        amplifier_gain_db=tx.amplifier_gain_db,
        tx_cable_loss_db=tx.cable_loss_db,
        tx_gain_dbi=tx.antenna_gain_dbi,
        rx_gain_dbi=rx.antenna_gain_dbi,
        rx_cable_loss_db=rx.cable_loss_db,
        lna_gain_db=rx.amplifier_gain_db,
        floor_dbm=floor_dbm,
        tx_antenna=_mounting(tx),
        rx_antenna=_mounting(rx),
    )


def _mounting(site: Site) -> Mounting:
    return Mounting(
        pattern=_pattern(site.pattern_text, site.pattern_name) if site.pattern_text else None,
        horizontal_beamwidth_deg=site.horizontal_beamwidth_deg,
        vertical_beamwidth_deg=site.vertical_beamwidth_deg,
        azimuth_deg=site.azimuth_deg,
        tilt_deg=site.tilt_deg,
    )


@lru_cache(maxsize=16)  # also makes the links of two runs with one pattern equal
def _pattern(text: str, name: str) -> Pattern:
    return parse_pattern(text.encode(), name or "the recorded pattern")

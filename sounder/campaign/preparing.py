"""What comes before RF on: the receiver is set up, and its noise and its pace are measured."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

from sounder.campaign.modes.cw import CwMeter
from sounder.campaign.modes.measuring import Meter, mean_db, mean_of_db
from sounder.campaign.modes.pn import IqMeter
from sounder.campaign.modes.scope import ScopeMeter
from sounder.campaign.modes.tracking import doppler_limit_mps
from sounder.campaign.planning.plan import Campaign
from sounder.campaign.rig import Rig
from sounder.campaign.sender import Sender
from sounder.pathloss.sources.recorded_link import NOISE_MARGIN_DB
from sounder.store.records import Levels
from sounder.units import SPEED_OF_LIGHT_M_S, format_si

# Lee's rule for a local mean within 1 dB.
_WAVELENGTHS, _SAMPLES = 40, 50
_NOISE_S, _NOISE_ROUNDS = 1.0, range(2, 11)
_LEAST_MARGIN_DB = 3.0


@dataclass(frozen=True)
class Quiet:
    """What was learnt with RF off, for each planned frequency."""

    noise_dbm: dict[float, float]
    samples_per_s: float | None  # of levels, on each frequency
    time_errors_s: tuple[float, ...]
    zero_span_rbw_hz: float = math.inf

    def top_speed_mps(self, frequency_hz: float) -> float | None:
        """That of the sampling or of the Doppler shift, whichever is lower."""
        if self.samples_per_s is None:
            return None
        sampled_mps = self.samples_per_s * _WAVELENGTHS / _SAMPLES * SPEED_OF_LIGHT_M_S / frequency_hz
        return min(sampled_mps, doppler_limit_mps(frequency_hz, self.zero_span_rbw_hz))


def open_meter(rig: Rig, sender: Sender) -> Meter:
    campaign = rig.campaign
    if campaign.cw is not None:
        return CwMeter(rig, sender, campaign.cw)
    assert campaign.pn is not None  # a campaign has one or the other
    if campaign.scope is not None:
        return ScopeMeter(rig, sender, campaign.pn, campaign.scope)
    return IqMeter(rig, sender, campaign.pn)


def measure_noise(rig: Rig, sender: Sender, meter: Meter) -> Quiet:
    """Record the noise, and time the readings as the run will take them."""
    campaign, clock = rig.campaign, rig.clock
    levels_db: dict[float, list[float]] = defaultdict(list)
    errors_s, started_s, samples = [], clock.monotonic_s(), 0
    for rounds in range(1, _NOISE_ROUNDS.stop):
        began_s = clock.monotonic_s()
        for frequency_hz in campaign.frequencies_hz:
            if (reading := meter.read_noise(frequency_hz)) is None:
                return Quiet({}, None, ())
            sender.verify()
            rig.log.add(replace(reading.record, purpose="noise"))
            if reading.record.overload:
                warning = "the analyzer is overloaded even without the signal; look for an interferer"
                rig.log.warn([warning], "analyzer")
            levels_db[frequency_hz].append(mean_db(reading.record))
            errors_s.append(reading.time_error_s)
            samples = reading.record.level_dbm.size if isinstance(reading.record, Levels) else 0
        round_s = clock.monotonic_s() - began_s
        if rounds in _NOISE_ROUNDS and (clock.monotonic_s() - started_s >= _NOISE_S or not samples):
            break
    noise_dbm = {frequency_hz: mean_of_db(levels) for frequency_hz, levels in levels_db.items()}
    floor_dbm = campaign.receiver.floor_dbm
    for frequency_hz, level_dbm in noise_dbm.items():
        if campaign.cw and floor_dbm is not None and floor_dbm < level_dbm + _LEAST_MARGIN_DB:
            warning = (
                f"receiver.level_floor is {floor_dbm:g} dBm, but the noise at "
                f"{format_si(frequency_hz, 'Hz')} is {level_dbm:.1f} dBm; remove it, or raise it to "
                f"{level_dbm + NOISE_MARGIN_DB:.0f} dBm"
            )
            rig.log.warn([warning])
    rbw_hz = campaign.cw.rbw_hz if campaign.cw and not campaign.cw.tracking_span_hz else math.inf
    return Quiet(noise_dbm, samples / round_s if samples else None, tuple(errors_s), rbw_hz)


def top_speed_mps(campaign: Campaign, quiet: Quiet) -> float | None:
    """The campaign's own limit or that of the sampling, whichever is lower."""
    limits = [quiet.top_speed_mps(max(campaign.frequencies_hz)), campaign.gps and campaign.gps.max_speed_mps]
    return min((limit for limit in limits if limit), default=None)

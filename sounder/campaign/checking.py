"""The preflight: all that can be learnt of a bench without transmitting."""

import math
import shutil
import statistics
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from instruments.errors import InstrumentError
from sounder.campaign.bench import Bench, real_bench
from sounder.campaign.planning.plan import Campaign
from sounder.campaign.positioning import POLL_S
from sounder.campaign.preparing import Quiet, measure_noise, open_meter
from sounder.campaign.recording import check_duration
from sounder.campaign.rig import Rig
from sounder.campaign.sender import Sender
from sounder.campaign.slips import FARTHEST_M, likely_slips
from sounder.campaign.space import bytes_per_s
from sounder.errors import InputError
from sounder.geo import distance_m
from sounder.models.formulas.free_space import free_space
from sounder.pathloss.sources.recorded_link import NOISE_MARGIN_DB
from sounder.store.events import event_text
from sounder.store.records import Event, Fix
from sounder.units import KM_H_PER_MPS

_EXPONENTS = (2, 3, 4)
_LISTEN_S = 2.5
_DAY_S = 8 * 3600.0
_POOR_HDOP = 5.0


@dataclass(frozen=True)
class Answer:
    """Who is at an address. None if nobody answered."""

    role: str
    address: str
    identity: str | None


@dataclass(frozen=True)
class GpsQuality:
    lat: float
    lon: float
    quality: int
    satellites: float
    hdop: float
    accuracy_m: float
    interval_s: float | None
    transmitter_distance_m: float | None


@dataclass(frozen=True)
class Reach:
    """The link budget at one frequency. `range_m` is by exponent, with free space to 1 m."""

    frequency_hz: float
    noise_dbm: float | None
    floor_dbm: float | None
    max_loss_db: float | None
    range_m: dict[int, float]
    samples_per_s: float | None
    top_speed_mps: float | None


@dataclass(frozen=True)
class Preflight:
    """What `check_campaign` found. `problems` would keep a run from starting; with none, it is `ready`.

    `instruments` says who answered at each address, and `gps` is the last fix. `eirp_dbm` is as planned,
    and `power_limit` is the limit in words. Each of `frequencies` has its noise, floor, greatest loss,
    range by exponent and top speed. The free disk lasts for `disk_lasts_s` of recording.
    """

    ready: bool
    problems: tuple[str, ...]
    instruments: tuple[Answer, ...]
    gps: GpsQuality | None
    eirp_dbm: float
    power_limit: str
    frequencies: tuple[Reach, ...]
    disk_free_bytes: int
    disk_lasts_s: float
    warnings: tuple[str, ...]


def check_campaign(
    campaign: Campaign,
    *,
    bench: Bench | None = None,
    folder: str | Path = ".",
    duration_s: float | None = None,
) -> Preflight:
    """Set the bench up as a run would, with RF off, for a recording of `duration_s` in `folder`.

    `bench` defaults to the campaign's own addresses, and the duration to the campaign's, or 8 hours.
    """
    bench, duration_s = bench or real_bench(campaign), check_duration(campaign, duration_s)
    if not Path(folder).is_dir():
        raise InputError(f"the folder {folder} does not exist; create it first")
    problems: list[str] = []
    quiet, gps = Quiet({}, None, ()), None
    with ExitStack() as closing:
        rig = Rig(campaign, bench, closing)
        rig.log.warn(campaign.warnings)
        # If the generator fails, the receiver is still checked, as if the transmitter were far away.
        sender = Sender(rig, in_reach=False)
        if not campaign.transmitter.out_of_reach:
            with _noted(problems):
                in_reach = Sender(rig, in_reach=True)
                for frequency_hz in campaign.frequencies_hz:
                    in_reach.tune(frequency_hz)
                sender = in_reach
        with _noted(problems):
            quiet = measure_noise(rig, sender, open_meter(rig, sender))
        with _noted(problems):
            gps = _listen(rig)
    roles = ["generator"] * (not campaign.transmitter.out_of_reach) + [campaign.receiver_role]
    reaches = tuple(_reach(campaign, frequency_hz, quiet) for frequency_hz in campaign.frequencies_hz)
    free_bytes = shutil.disk_usage(folder).free
    lasts_s = free_bytes / bytes_per_s(campaign, quiet.samples_per_s)
    told = [event_text(event) for event in rig.log.held if isinstance(event, Event) and event.message]
    doubts = _doubts(campaign, gps, reaches, lasts_s, duration_s or _DAY_S)
    return Preflight(
        ready=not problems,
        problems=tuple(problems),
        instruments=tuple(Answer(role, bench.resources[role], rig.identity(role)) for role in roles),
        gps=gps,
        eirp_dbm=campaign.transmitter.eirp_dbm,
        power_limit=campaign.transmitter.limit_text,
        frequencies=reaches,
        disk_free_bytes=free_bytes,
        disk_lasts_s=lasts_s,
        warnings=tuple(dict.fromkeys([*told, *doubts])),
    )


@contextmanager
def _noted(problems: list[str]) -> Iterator[None]:
    try:
        yield
    except InstrumentError as error:
        problems.append(str(error))


def _listen(rig: Rig) -> GpsQuality | None:
    if (feed := rig.open_gps()) is None:
        return None
    records = feed.await_first_fix(lambda: False)
    until_s = rig.clock.monotonic_s() + _LISTEN_S
    while rig.clock.monotonic_s() < until_s:
        rig.clock.sleep(POLL_S)
        records += feed.poll()
    rig.log.add(*(event for event in records if isinstance(event, Event) and event.kind == "warning"))
    fixes = [record for record in records if isinstance(record, Fix)]
    if not fixes:
        rig.log.warn(["the GPS answers but has no fix; give its antenna a view of the sky"])
        return None
    fix, far = fixes[-1], rig.campaign.transmitter
    intervals_s = [after.utc_s - before.utc_s for before, after in pairwise(fixes)]
    away_m = None if far.lat is None or far.lon is None else distance_m(far.lat, far.lon, fix.lat, fix.lon)
    return GpsQuality(
        *(fix.lat, fix.lon, fix.quality, fix.satellites, fix.hdop, fix.accuracy_m),
        interval_s=statistics.median(intervals_s) if intervals_s else None,
        transmitter_distance_m=None if away_m is None else float(away_m),
    )


def _reach(campaign: Campaign, frequency_hz: float, quiet: Quiet) -> Reach:
    noise_dbm, floor_dbm, pn = quiet.noise_dbm.get(frequency_hz), campaign.receiver.floor_dbm, campaign.pn
    if floor_dbm is None and noise_dbm is not None:
        floor_dbm = noise_dbm + NOISE_MARGIN_DB
        if pn is not None:
            # Correlation gains the capture's length, and a profile needs its threshold above the noise.
            floor_dbm += pn.threshold_db - 10 * math.log10(pn.periods * pn.chips * pn.samples_per_chip)
    max_loss_db, range_m = None, {}
    if floor_dbm is not None:
        max_loss_db = campaign.transmitter.eirp_dbm + campaign.receiver.gain_db - floor_dbm
        beyond_db = max_loss_db - float(free_space(1.0, frequency_hz))
        range_m = {exponent: 10 ** (beyond_db / (10 * exponent)) for exponent in _EXPONENTS}
    top_speed_mps = quiet.top_speed_mps(frequency_hz)
    return Reach(frequency_hz, noise_dbm, floor_dbm, max_loss_db, range_m, quiet.samples_per_s, top_speed_mps)


def _doubts(
    campaign: Campaign, gps: GpsQuality | None, reaches: tuple[Reach, ...], lasts_s: float, wanted_s: float
) -> Iterator[str]:
    if campaign.transmitter.out_of_reach:
        yield "the transmitter is out of reach, so it was not checked"
    if lasts_s < wanted_s:
        yield f"the disk has room for {lasts_s / 3600:.1f} h, not {wanted_s / 3600:.1f} h; make room"
    yield from likely_slips(campaign)
    max_gap_s = campaign.gps.max_gap_s if campaign.gps else None
    if gps and gps.interval_s and max_gap_s and max_gap_s < round(gps.interval_s, 3):
        yield f"gps.max_gap is {max_gap_s:g} s, but fixes come every {gps.interval_s:.3g} s; remove it"
    if gps and gps.hdop > _POOR_HDOP:
        yield f"the GPS's HDOP is {gps.hdop:g}, so positions are poor; give its antenna a view of the sky"
    for reach in reaches:
        away_m = gps.transmitter_distance_m if gps else None
        if away_m and away_m > min(reach.range_m.get(2, math.inf), FARTHEST_M):
            yield (
                f"the transmitter is {away_m / 1e3:,.1f} km away, which is out of range; "
                "check its lat and lon, their signs, and the link budget"
            )
        allowed_mps = campaign.gps.max_speed_mps if campaign.gps else None
        if allowed_mps and reach.top_speed_mps and allowed_mps > reach.top_speed_mps:
            yield (
                f"gps.max_speed is {allowed_mps * KM_H_PER_MPS:.0f} km/h, but the sampling and the rbw "
                f"allow only {reach.top_speed_mps * KM_H_PER_MPS:.0f} km/h; "
                "sample faster, widen cw.rbw, or drive slower"
            )

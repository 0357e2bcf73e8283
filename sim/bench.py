"""A campaign's instruments as twins on loopback, around one world and one clock."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from sim.clock import BenchClock, VirtualClock
from sim.links.outlets import Outlet, SocketOutlet, TerminalOutlet
from sim.links.protocol_lockstep import LockstepOutlet
from sim.scenario.building import world_of
from sim.scenario.chance import Stream, random_stream
from sim.scenario.placement import Operator
from sim.scenario.scenery import Scenery
from sim.scenario.settings import SimSettings, settings_of
from sim.twin import Twin
from sim.twins.catalog import ANALYZERS, GENERATORS, SCOPES
from sim.twins.generators.keysight import KeysightMxg, KeysightPsg
from sim.twins.gps import GpsTwin
from sim.wiring import Link, Wiring, clock_at
from sim.world.air import World
from sim.world.route import Motion
from sounder.campaign import Campaign
from sounder.campaign.planning.stations import Station
from sounder.errors import InputError
from sounder.geo import Floats

Family = TypeVar("Family")


@dataclass(frozen=True)
class Truth:
    """One value for each time. Metres count from where the transmitter started."""

    level_dbm: Floats
    """A carrier of the campaign's power at the receiver's input: with fades, without noise or faults."""
    loss_db: Floats
    """With fades and antenna patterns."""
    lat: Floats
    lon: Floats
    east_m: Floats
    north_m: Floats
    distance_m: Floats
    """Along the ground."""
    transmitter_lat: Floats
    transmitter_lon: Floats


class SimulatedBench(Wiring):
    simulated = True

    def __init__(self, scenery: Scenery, clock: BenchClock, world: World) -> None:
        super().__init__(clock, world)
        self._campaign, self._frame = scenery.campaign, scenery.frame
        self._operator = Operator(scenery, world)

    def place(self, station: Station | None, reading: int) -> None:
        stand = None if station is None else self._operator.stand(station, reading)
        self.world.stands.append((self.clock.monotonic_s(), stand))

    def truth(self, utc_s: ArrayLike, frequency_hz: float | None = None) -> Truth:
        """What was so at these times. It can still be asked once the bench has closed."""
        world, frame = self.world, self._frame
        time_s = np.atleast_1d(np.asarray(utc_s, dtype=np.float64)) - self.clock.start_utc_s
        paths = world.paths(frequency_hz or self._campaign.frequency_hz, time_s)
        with np.errstate(divide="ignore"):
            loss_db = -20 * np.log10(np.abs(paths.gain.sum(axis=1)))
        here_m, there_m = world.position_m(time_s), world.transmitter_route.position_m(time_s)
        return Truth(
            self._campaign.transmitter.power_dbm + world.chain_gain_db - loss_db,
            loss_db,
            *frame.to_degrees(*here_m),
            *here_m,
            np.hypot(*np.subtract(here_m, there_m)),
            *frame.to_degrees(*there_m),
        )


@contextmanager
def open_bench(campaign: Campaign, *, speed: float = 1.0, pty: bool = False) -> Iterator[SimulatedBench]:
    """Real time at `speed` 1; above that a virtual clock, which `math.inf` runs flat out.

    With `pty`, each serial device is on a pseudo-terminal and not on a socket.
    """
    if pty and speed != 1:
        raise InputError("a GPS on a pseudo-terminal runs only in real time; use a socket, or speed 1")
    settings = settings_of(campaign)
    scenery = Scenery(campaign, settings)
    world = world_of(scenery)
    twins = {campaign.receiver_role: (_receiver(campaign, settings, world), _link(campaign.receiver.address))}
    if not campaign.transmitter.by_hand:
        twins["generator"] = _generator(campaign, world), _link(campaign.transmitter.address)
    bench = SimulatedBench(scenery, clock_at(speed), world)
    bench.resources["generator"] = "manual"
    with ExitStack() as stack:
        bench.connect(twins, stack, pty=pty)
        _add_gps(bench, scenery, stack, pty=pty)
        stack.callback(bench.clock.close)
        _plan_faults(bench, campaign, settings)
        yield bench


def _link(address: str) -> Link:
    if address.strip().upper().startswith("GPIB"):
        return "prologix"
    return "serial" if re.match(r"\s*(ASRL|COM\d|/dev/|socket://)", address, re.IGNORECASE) else "socket"


def _family(families: Mapping[str, Family], name: str | None, place: str) -> Family:
    """The first, where no driver is named."""
    if name is None or name == "auto":
        return next(iter(families.values()))
    if name not in families:
        known = ", ".join(each for each in families if "/" not in each)
        raise InputError(
            f"{place}.driver: the simulator has no twin for {name!r} here; with --sim, use {known}"
        )
    return families[name]


def _generator(campaign: Campaign, world: World) -> Twin:
    family = _family(GENERATORS, campaign.transmitter.driver, f"{campaign.source}: transmitter")
    too_high = family is KeysightMxg and max(campaign.frequencies_hz) > KeysightMxg.model.frequency.high
    return KeysightPsg(world) if too_high else family(world)


def _receiver(campaign: Campaign, settings: SimSettings, world: World) -> Twin:
    driver, place = campaign.receiver.driver, f"{campaign.source}: receiver"
    rng, scope, pn = random_stream(settings.seed, Stream.ANALYZER), campaign.scope, campaign.pn
    if scope is None or pn is None:
        return _family(ANALYZERS, driver, place)(world, rng, settings.noise_figure_db)
    # Slow to load, so not for a CW drive.
    from sim.twins.scopes.correlator import Correlator
    from sounder.wideband.analogue.rig import SlidingRig

    rig = SlidingRig(pn.code_taps, pn.chip_rate_hz, scope.slip_rate_hz, scope.lowpass_hz, scope.lowpass_order)
    correlator = Correlator(
        world,
        rig,
        campaign.frequency_hz,
        scope.channels,
        settings.noise_figure_db,
        scope.one_volt_dbm,
        rng,
    )
    return _family(SCOPES, driver, place)(correlator, rng, scope.probe)


def _add_gps(bench: SimulatedBench, scenery: Scenery, stack: ExitStack, *, pty: bool) -> None:
    campaign, settings, world = scenery.campaign, scenery.settings, bench.world
    sender, virtual = campaign.transmitter, isinstance(bench.clock, VirtualClock)
    for role, gps, end, motion, stream in (
        ("gps", campaign.gps, campaign.receiver, world.motion, Stream.GPS),
        ("transmitter_gps", sender.gps, sender, world.transmitter_route.motion, Stream.TRANSMITTER_GPS),
    ):
        if gps is None:
            continue
        outlet: Outlet = TerminalOutlet() if pty else LockstepOutlet() if virtual else SocketOutlet()
        stack.callback(outlet.close)
        bench.resources[role] = outlet.address
        bench.targets[role] = twin = GpsTwin(
            motion,
            scenery.frame,
            outlet,
            random_stream(settings.seed, stream),
            bench.clock.start_utc_s,
            latency_s=gps.latency_s,
            error_m=settings.gps_error_m,
            altitude_m=partial(_altitude_m, scenery, end.height_m or 0.0),
        )
        bench.clock.schedule(twin)


def _altitude_m(scenery: Scenery, height_m: float, motion: Motion) -> float:
    [ground_m] = scenery.ground_m(np.array([motion.east_m]), np.array([motion.north_m]))
    return float(ground_m) + height_m + motion.raised_m


def _plan_faults(bench: SimulatedBench, campaign: Campaign, settings: SimSettings) -> None:
    for fault in settings.faults:
        role: str = fault.role or ("gps" if fault.kind == "lost fix" else "analyzer")
        role = campaign.receiver_role if role == "analyzer" else role
        if role not in bench.targets:
            known = " or ".join(bench.targets)
            raise InputError(f"{campaign.source}: sim.faults: there is no {role}; use {known}")
        bench.inject(fault.kind, role, at_s=fault.at_s, duration_s=fault.duration_s)

"""A campaign's instruments as twins on loopback, around one world and one clock."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

from sim.clock import BenchClock, VirtualClock
from sim.outlets import Outlet, SocketOutlet, TerminalOutlet
from sim.protocol_lockstep import LockstepOutlet
from sim.scenario import Stream, frame_of, random_stream, world_of
from sim.server import SocketServer, Twin
from sim.settings import settings_of
from sim.twins.gps import GpsTwin
from sim.twins.keysight_generator import MXG, PSG, KeysightGenerator
from sim.twins.keysight_x import KeysightX
from sim.world.air import World
from sounder.campaign import Campaign
from sounder.errors import InputError


@dataclass(frozen=True)
class SimulatedBench:
    resources: Mapping[str, str]
    clock: BenchClock
    world: World
    """The truth, to hold a recording against. Its times are those of `clock.monotonic_s`."""
    simulated: bool = True


@contextmanager
def open_bench(campaign: Campaign, *, speed: float = 1.0, pty: bool = False) -> Iterator[SimulatedBench]:
    """Real time at `speed` 1; above that a virtual clock, which `math.inf` runs flat out.

    With `pty`, the GPS is on a pseudo-terminal and not on a socket.
    """
    if not speed >= 1:
        # Drivers time out in real seconds, which a slowed sweep would outlast.
        raise InputError(f"--speed {speed:g}: the simulator cannot run slower than real time; give 1 or more")
    if pty and speed != 1:
        raise InputError("a GPS on a pseudo-terminal runs only in real time; use a socket, or speed 1")
    settings = settings_of(campaign)
    world = world_of(campaign, settings)
    twins: dict[str, Twin] = {
        "generator": KeysightGenerator(world, MXG if campaign.frequency_hz <= MXG.highest_hz else PSG),
        "analyzer": KeysightX(world, random_stream(settings, Stream.ANALYZER), settings.noise_figure_db),
    }
    clock = BenchClock() if speed == 1 else VirtualClock(speed)
    with ExitStack() as stack:
        resources = {
            role: stack.enter_context(closing(SocketServer(twin, clock))).resource
            for role, twin in twins.items()
        }
        if campaign.gps is not None:
            outlet: Outlet = TerminalOutlet() if pty else SocketOutlet() if speed == 1 else LockstepOutlet()
            stack.callback(outlet.close)
            resources["gps"] = outlet.address
            clock.schedule(
                GpsTwin(
                    world.route,
                    frame_of(campaign),
                    outlet,
                    random_stream(settings, Stream.GPS),
                    clock.start_utc_s,
                    latency_s=campaign.gps.latency_s,
                    error_m=settings.gps_error_m,
                    altitude_m=campaign.receiver.height_m or 0.0,
                )
            )
        stack.callback(clock.close)
        yield SimulatedBench(resources, clock, world)

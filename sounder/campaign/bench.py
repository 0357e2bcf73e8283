"""Where the instruments are, and whose clock they keep: the real bench, or one from a plug-in."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from typing import Protocol, runtime_checkable

from instruments.clock import Clock, SystemClock
from sounder.campaign.planning.plan import Campaign
from sounder.campaign.planning.stations import Station
from sounder.errors import InputError

_PLUGIN_GROUP = "sounder.benches"


class Bench(Protocol):
    @property
    def resources(self) -> Mapping[str, str]:
        """Addresses by role: `generator`, `analyzer` or `digitizer`, `gps` and `transmitter_gps`."""

    @property
    def clock(self) -> Clock: ...

    @property
    def simulated(self) -> bool:
        """Goes into the recording, so that a trial is never taken for a measurement."""


@runtime_checkable
class Positioner(Protocol):
    """A bench that moves its own antenna: a simulator, a rail or a turntable."""

    def place(self, station: Station | None, reading: int) -> None:
        """Called before each reading of a station, counted from 0. None is back on the route."""


@dataclass(frozen=True)
class RealBench:
    resources: Mapping[str, str]
    clock: Clock = field(default_factory=SystemClock)
    simulated: bool = False


def real_bench(campaign: Campaign) -> Bench:
    """The instruments at the campaign's own addresses."""
    resources = {"generator": campaign.transmitter.address, campaign.receiver_role: campaign.receiver.address}
    for role, gps in (("gps", campaign.gps), ("transmitter_gps", campaign.transmitter.gps)):
        if gps is not None:
            resources[role] = gps.address
    return RealBench(resources)


def simulated_bench(campaign: Campaign, *, speed: float = 1.0) -> AbstractContextManager[Bench]:
    """Fake instruments for a `with` block, `speed` times faster than real time (`inf`: flat out)."""
    check_speed(speed)
    for entry in entry_points(group=_PLUGIN_GROUP, name="sim"):
        bench: AbstractContextManager[Bench] = entry.load()(campaign, speed=speed)
        return bench
    raise InputError("the simulator is not installed; install channel-sounder with pip to use --sim")


def check_speed(speed: float) -> None:
    if not speed > 0:
        raise InputError(
            f"the speed is {speed:g}; it must be above zero: 1 is real time, and inf is flat out"
        )

"""Where the instruments are, and whose clock they keep: the real bench, or one from a plug-in."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from typing import Protocol

from instruments.clock import Clock, SystemClock
from sounder.campaign.plan import Campaign
from sounder.errors import InputError

_PLUGIN_GROUP = "sounder.benches"


class Bench(Protocol):
    @property
    def resources(self) -> Mapping[str, str]:
        """Addresses by role: `generator`, `analyzer`, and `gps` where the campaign has one."""

    @property
    def clock(self) -> Clock: ...

    @property
    def simulated(self) -> bool:
        """Goes into the recording, so that a trial is never taken for a measurement."""


@dataclass(frozen=True)
class RealBench:
    resources: Mapping[str, str]
    clock: Clock = field(default_factory=SystemClock)
    simulated: bool = False


def real_bench(campaign: Campaign) -> Bench:
    """The instruments at the campaign's own addresses."""
    resources = {"generator": campaign.transmitter.address, "analyzer": campaign.receiver.address}
    if campaign.gps is not None:
        resources["gps"] = campaign.gps.address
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

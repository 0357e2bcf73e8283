"""Twins on their links, with a place on each link for faults."""

from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from typing import Literal

from sim.clock import BenchClock, VirtualClock
from sim.links.faults import Fault, FaultKind, Faulty
from sim.links.server import LOOPBACK, SocketServer
from sim.links.terminal import TerminalBridge
from sim.twin import Twin
from sim.twins.analyzers.tinysa import TinySaUltra
from sim.twins.gps import GpsTwin
from sim.twins.prologix import Prologix
from sim.world.air import World
from sounder.errors import InputError

Link = Literal["socket", "prologix", "serial"]

_GPIB_ADDRESSES = {"analyzer": 18, "generator": 19, "digitizer": 7}


def clock_at(speed: float) -> BenchClock:
    if not speed >= 1:
        # Drivers time out in real seconds, which a slowed sweep would outlast.
        raise InputError(f"--speed {speed:g}: the simulator cannot run slower than real time; give 1 or more")
    return BenchClock() if speed == 1 else VirtualClock(speed)


@dataclass
class Wiring:
    clock: BenchClock
    world: World
    """The truth, to hold a recording against. Its times are those of `clock.monotonic_s`."""
    resources: dict[str, str] = field(default_factory=dict)
    twins: dict[str, Twin] = field(default_factory=dict)
    targets: dict[str, Faulty | GpsTwin] = field(default_factory=dict)

    def inject(
        self, kind: FaultKind, role: str, *, duration_s: float = 5.0, at_s: float | None = None
    ) -> None:
        """A fault from `at_s` on the bench's clock, or from now."""
        from_s = self.clock.monotonic_s() if at_s is None else at_s
        self.targets[role].add(Fault(kind, from_s, from_s + duration_s))

    def connect(self, twins: Mapping[str, tuple[Twin, Link]], stack: ExitStack, *, pty: bool = False) -> None:
        """Serves each role until `stack` closes. Those on GPIB share one adapter.

        With `pty`, serial instruments and the adapter are on pseudo-terminals.
        """

        def serve(twin: Twin) -> int:
            return stack.enter_context(closing(SocketServer(twin, self.clock))).port

        def terminal(port: int) -> str:
            return stack.enter_context(closing(TerminalBridge(port))).path

        on_bus: dict[str, Twin] = {}
        for role, (twin, link) in twins.items():
            self.twins[role] = twin
            self.targets[role] = faulty = (
                Faulty(twin, self.clock, self._silence) if role == "generator" else Faulty(twin, self.clock)
            )
            if link == "serial" or isinstance(twin, TinySaUltra):
                port = serve(faulty)
                self.resources[role] = terminal(port) if pty else f"socket://{LOOPBACK}:{port}"
            elif link == "socket":
                self.resources[role] = f"TCPIP0::{LOOPBACK}::{serve(faulty)}::SOCKET"
            else:
                on_bus[role] = faulty
        if on_bus:
            port = serve(Prologix({_GPIB_ADDRESSES[role]: twin for role, twin in on_bus.items()}, self.clock))
            adapter = f"PRLGX-ASRL0::{terminal(port)}" if pty else f"PRLGX-TCPIP0::{LOOPBACK}::{port}"
            for role in on_bus:
                self.resources[role] = f"GPIB0::{_GPIB_ADDRESSES[role]}::INSTR via {adapter}::INTFC"

    def _silence(self, from_s: float) -> None:
        self.world.silent_from_s = from_s

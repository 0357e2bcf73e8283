"""A few twins joined by a cable, with no campaign: for trying a driver."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from sim.twin import Twin
from sim.twins.catalog import ANALYZERS, GENERATORS, SCOPES
from sim.twins.scopes.acquisition import Tone
from sim.wiring import Link, Wiring, clock_at
from sim.world.air import Emission, World
from sim.world.channel import Cable
from sim.world.route import Route


@contextmanager
def open_testbed(
    *,
    analyzer: str | None = "keysight-x",
    generator: str | None = "keysight-mxg",
    digitizer: str | None = None,
    link: Link = "socket",
    pty: bool = False,
    loss_db: float = 60.0,
    probe: float = 1.0,
    speed: float = math.inf,
) -> Iterator[Wiring]:
    """The names are those of `sim.twins.catalog`. A `manual` generator sends 0 dBm at 1 GHz.

    The digitizer sees a `Tone`, through probes that divide by `probe`.
    """
    rng = np.random.default_rng(0)
    bed = Wiring(clock_at(speed), World(Route(0.0, 0.0, 0.0), Cable(loss_db)))
    twins: dict[str, Twin] = {}
    if generator == "manual":
        bed.world.emission, bed.resources["generator"] = Emission(1e9, 0.0), "manual"
    elif generator:
        twins["generator"] = GENERATORS[generator](bed.world)
    if analyzer:
        twins["analyzer"] = ANALYZERS[analyzer](bed.world, rng, 14.0)
    if digitizer:
        twins["digitizer"] = SCOPES[digitizer](Tone(), rng, probe)
    with ExitStack() as stack:
        bed.connect({role: (twin, link) for role, twin in twins.items()}, stack, pty=pty)
        stack.callback(bed.clock.close)
        yield bed

"""Many transmitters over one map and one set of receivers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sounder.batch.cluster import connect
from sounder.batch.jobs import Fault, attempt, cores, refusal
from sounder.errors import InputError
from sounder.formats.antennas import Antenna
from sounder.geo import Floats
from sounder.rays.results import Trace
from sounder.rays.scene import Scene
from sounder.rays.tracing import trace, trace_grid


@dataclass(frozen=True)
class Transmitter:
    """`tx_m` is east, north and height in the footprints' metres. What is None is as the scene has it."""

    name: str
    tx_m: tuple[float, float, float]
    _: KW_ONLY
    frequency_hz: float | None = None
    antenna: Antenna | None = None


@dataclass(frozen=True)
class TransmitterTrace:
    """`trace` is None if `reason` says why there is none."""

    name: str
    trace: Trace | None
    reason: str | None
    warnings: tuple[str, ...]


def trace_transmitters(
    scene: Scene,
    transmitters: Sequence[Transmitter],
    rx_m: ArrayLike | None = None,
    *,
    scheduler: str | None = None,
    **options: Any,
) -> Iterator[TransmitterTrace]:
    """`scene` with each transmitter in turn, so that each result can be saved and let go.

    `options` are those of `trace`; with no `rx_m`, those of `trace_grid`, from `step_m` and `rx_height_m` on.
    One that fails does not stop the rest. If all do, the error is raised.
    """
    if not transmitters:
        raise InputError(scene.about("there are no transmitters; give one or more"))
    work = _Work(scene, None if rx_m is None else np.asarray(rx_m, np.float64), options)
    # Failures wait for the first success: without one, a single error says it better.
    held: list[tuple[str, Fault]] | None = []
    for transmitter, result in zip(transmitters, _results(work, transmitters, scheduler), strict=True):
        if not isinstance(result, Fault):
            yield from (_failed(*each) for each in held or ())
            held, own = None, replace(result.scene, footprints=scene.footprints)
            yield TransmitterTrace(transmitter.name, replace(result, scene=own), None, result.warnings)
        elif held is None:
            yield _failed(transmitter.name, result)
        else:
            held.append((transmitter.name, result))
    if held:
        raise refusal([fault for _, fault in held], "transmitter")


def _failed(name: str, fault: Fault) -> TransmitterTrace:
    return TransmitterTrace(name, None, fault.reason, (f"not traced: {fault.reason}",))


@dataclass(frozen=True)
class _Work:
    scene: Scene
    rx_m: Floats | None
    options: dict[str, Any]

    def __call__(self, transmitter: Transmitter) -> Trace:
        scene = _with(self.scene, transmitter)
        if self.rx_m is None:
            return trace_grid(scene, **self.options)
        return trace(scene, self.rx_m, **self.options)


def _results(
    work: _Work, transmitters: Sequence[Transmitter], scheduler: str | None
) -> Iterator[Trace | Fault]:
    here: Callable[[Transmitter], Trace] = work
    if scheduler is not None:
        with connect(scheduler) as cluster:
            # Tiles each grow the tree again, so they are for when workers would otherwise stand idle.
            if 2 * len(transmitters) > cluster.workers:
                options = work.options | {"progress": None, "threads": None}
                yield from cluster.run(replace(work, options=options), transmitters)
                return
        here = replace(work, options=work.options | {"scheduler": scheduler})
    # The tracer's threads fill this machine's cores, and one tree at a time keeps to the limit on memory.
    yield from (attempt(here, transmitter, cores()) for transmitter in transmitters)


def _with(scene: Scene, transmitter: Transmitter) -> Scene:
    return replace(
        scene,
        tx_m=transmitter.tx_m,
        frequency_hz=scene.frequency_hz if transmitter.frequency_hz is None else transmitter.frequency_hz,
        tx_antenna=transmitter.antenna or scene.tx_antenna,
    )

"""Many transmitters over one map and one set of receivers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from sounder.batch.cluster import connect
from sounder.batch.jobs import Fault, attempt, cores, refusal
from sounder.errors import InputError
from sounder.formats.antennas import Antenna
from sounder.geo import Floats
from sounder.rays.results import Trace
from sounder.rays.scene import Scene
from sounder.rays.tracing import MEMORY_BYTES, trace, trace_grid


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
    """What the transmitter `name` gave. `trace` is None if `reason` says why there is none."""

    name: str
    trace: Trace | None
    reason: str | None
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Job:
    """The arguments of `trace`, or with no `rx_m` of `trace_grid`, ready for any scene."""

    rx_m: Floats | None
    step_m: float | None
    rx_height_m: float | None
    bounds_m: tuple[float, float, float, float] | None
    paths: bool
    threshold_db: float | None
    threads: int | None
    scheduler: str | None
    max_memory_bytes: float
    progress: Callable[[int, int], None] | None

    def __call__(self, scene: Scene) -> Trace:
        options = dict(vars(self))
        if options.pop("rx_m") is None:
            return trace_grid(scene, **options)
        del options["step_m"], options["rx_height_m"], options["bounds_m"]
        return trace(scene, np.asarray(self.rx_m), **options)


def trace_transmitters(
    scene: Scene,
    transmitters: Sequence[Transmitter],
    rx_m: ArrayLike | None = None,
    *,
    step_m: float | None = None,
    rx_height_m: float | None = None,
    bounds_m: tuple[float, float, float, float] | None = None,
    paths: bool = False,
    threshold_db: float | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    max_memory_bytes: float = MEMORY_BYTES,
    progress: Callable[[int, int], None] | None = None,
) -> Iterator[TransmitterTrace]:
    """`scene` with each transmitter in turn, so that each result can be saved and let go.

    Give `rx_m` as to `trace`, or `step_m` and `rx_height_m` as to `trace_grid`. The rest are as they have
    them. One transmitter that fails does not stop the others. If all do, the error is raised.
    """
    if not transmitters:
        raise InputError(scene.about("there are no transmitters; give one or more"))
    grid = [each is not None for each in (step_m, rx_height_m, bounds_m)]
    if not all(grid[:2]) if rx_m is None else any(grid):
        raise InputError("give either rx_m, or step_m and rx_height_m for a grid")
    job = Job(
        rx_m=None if rx_m is None else np.asarray(rx_m, np.float64),
        step_m=step_m,
        rx_height_m=rx_height_m,
        bounds_m=bounds_m,
        paths=paths,
        threshold_db=threshold_db,
        threads=threads,
        scheduler=scheduler,
        max_memory_bytes=max_memory_bytes,
        progress=progress,
    )
    return trace_each(scene, transmitters, job)


def trace_each(scene: Scene, transmitters: Sequence[Transmitter], job: Job) -> Iterator[TransmitterTrace]:
    # Failures wait for the first success: without one, a single error says it better.
    held: list[tuple[str, Fault]] | None = []
    for transmitter, result in zip(transmitters, _results(scene, transmitters, job), strict=True):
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


def _results(scene: Scene, transmitters: Sequence[Transmitter], job: Job) -> Iterator[Trace | Fault]:
    if job.scheduler is not None:
        with connect(job.scheduler) as cluster:
            # Tiles each grow the tree again, so they are for when workers would otherwise stand idle.
            if 2 * len(transmitters) > cluster.workers:
                alone = replace(job, progress=None, threads=None, scheduler=None)
                yield from cluster.run(partial(_trace_from, scene, alone), transmitters)
                return
    # The tracer's threads fill this machine's cores, and one tree at a time keeps to the limit on memory.
    yield from (attempt(partial(_trace_from, scene, job), each, cores()) for each in transmitters)


def _trace_from(scene: Scene, job: Job, transmitter: Transmitter) -> Trace:
    frequency_hz = scene.frequency_hz if transmitter.frequency_hz is None else transmitter.frequency_hz
    antenna = transmitter.antenna or scene.tx_antenna
    return job(replace(scene, tx_m=transmitter.tx_m, frequency_hz=frequency_hz, tx_antenna=antenna))

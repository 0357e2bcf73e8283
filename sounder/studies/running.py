"""A study from start to end: read the files, trace each transmitter, and write what it gives."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypedDict, Unpack

from sounder.errors import InputError
from sounder.formats.footprints.shapes import Material
from sounder.formats.tables.table import TableOptions
from sounder.geo import Floats
from sounder.pathloss.mounting import Mounting
from sounder.rays.results import Trace
from sounder.rays.routes import RouteAverage, along, route_averages
from sounder.rays.scene import Scene
from sounder.rays.scene_files import read_scene
from sounder.rays.tracing import MEMORY_BYTES
from sounder.rays.transmitters import Job, trace_each
from sounder.studies.outputs import Outputs
from sounder.studies.receivers import Receivers, place_receivers
from sounder.studies.sites import Sites, place_sites
from sounder.studies.sounding import profile_warnings, sounded
from sounder.wideband import DelayProfile

_THRESHOLD_DB = 20.0


class Settings(TypedDict, total=False):
    """What overrules the map's file, as in `read_scene`."""

    tx_height_m: float
    frequency_hz: float
    crs: str
    wall: Material | str
    ground: Material | str | None
    polarization: str
    max_interactions: int
    max_diffractions: int
    max_loss_db: float | None
    min_height_m: float
    tx_on_roof: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """What one transmitter gave. `name` is its row's in a table of sites, or else None.

    `trace` is None if `reason` says why. `route_averages` has the stretches of a route, and `profiles` a
    sounder's profile for each receiver that is reached; each is None unless asked for. `written` lists the
    files. `warnings` has those of all the parts, and of the files that were read.
    """

    name: str | None = None
    trace: Trace | None = None
    reason: str | None = None
    route_averages: tuple[RouteAverage, ...] | None = field(default=None, repr=False)
    profiles: tuple[DelayProfile | None, ...] | None = field(default=None, repr=False)
    written: tuple[Path, ...] = ()
    warnings: tuple[str, ...]


def trace_file(
    path: str | os.PathLike[str],
    *,
    tx: tuple[float, float] | None = None,
    sites: str | os.PathLike[str] | None = None,
    receivers: Receivers | None = None,
    tx_mounting: Mounting | None = None,
    rx_mounting: Mounting | None = None,
    table: TableOptions | None = None,
    paths: bool = False,
    threshold_db: float | None = None,
    chip_rate_hz: float | None = None,
    out: str | os.PathLike[str] | None = None,
    plot: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    max_memory_bytes: float = MEMORY_BYTES,
    progress: Callable[[int, int], None] | None = None,
    **settings: Unpack[Settings],
) -> Iterator[Study]:
    """`sounder trace`: a `Study` for the transmitter at `tx`, or for each row of the table `sites`.

    The files are read and checked at once. Each transmitter is traced, and its `out` and `plot` written, as
    the iterator reaches it. A site that fails does not stop the rest; if all do, the error is raised.

    The mountings describe the antennas, and `table` says how to read the sites and a route. `chip_rate_hz`
    adds profiles. With it or `paths`, `threshold_db` is 20 unless given. `tx` and `settings` are as in
    `read_scene`, and the rest as in `trace`.
    """
    if tx is not None and sites is not None:
        raise InputError("--tx and --sites each place the transmitter; give one of them")
    if chip_rate_hz is not None and not chip_rate_hz > 0:
        raise InputError("a chip rate must be above zero; write it like 50MHz")
    receivers, table = receivers or Receivers(), table or TableOptions()
    inputs = [Path(each) for each in (path, receivers.route, sites) if each is not None]
    out, plot = (None if each is None else Path(each) for each in (out, plot))
    outputs = Outputs(out, plot, receivers.grid_step_m is not None, inputs)
    rx_antenna, placed = (rx_mounting or Mounting()).whole_antenna("rx"), None
    if sites is None:
        outputs.check()
        tx_antenna = (tx_mounting or Mounting()).whole_antenna("tx")
        scene, listed_m = read_scene(path, tx=tx, tx_antenna=tx_antenna, rx_antenna=rx_antenna, **settings)
    else:
        given = {**settings, "rx_antenna": rx_antenna}
        placed = place_sites(Path(path), Path(sites), table, tx_mounting or Mounting(), given)
        scene, listed_m = placed.scene, placed.rx_m
    places_m, warnings = place_receivers(receivers, scene, listed_m, table)
    listing, step_m = paths or chip_rate_hz is not None, receivers.route_step_m
    job = Job(
        rx_m=places_m if places_m is None or step_m is None else along(places_m, step_m),
        step_m=receivers.grid_step_m,
        rx_height_m=receivers.height_m if places_m is None else None,
        bounds_m=receivers.bounds_m,
        paths=listing,
        threshold_db=_THRESHOLD_DB if listing and threshold_db is None else threshold_db,
        threads=threads,
        scheduler=scheduler,
        max_memory_bytes=max_memory_bytes,
        progress=progress,
    )
    run = _Run(job, places_m, receivers.average_m, chip_rate_hz, tuple(warnings))
    if placed:
        return run.many(placed, outputs.for_each(placed.names))
    return run.one(scene, outputs)


@dataclass(frozen=True)
class _Run:
    job: Job
    route_m: Floats | None
    average_m: float | None
    chip_rate_hz: float | None
    warnings: tuple[str, ...]

    def finish(self, result: Trace, outputs: Outputs) -> Study:
        """The files come first, so that nothing that follows can lose them."""
        job, stretches, profiles = self.job, None, None
        warnings = [*self.warnings, *result.warnings, *outputs.write(result)]
        if self.average_m is not None and self.route_m is not None:
            averages = route_averages(
                result.scene,
                self.route_m,
                average_m=self.average_m,
                threads=job.threads,
                scheduler=job.scheduler,
                max_memory_bytes=job.max_memory_bytes,
                progress=job.progress,
            )
            stretches = averages.stretches
            warnings += averages.warnings
        if self.chip_rate_hz and result.paths and result.threshold_db:
            profiles = tuple(
                sounded(rays, self.chip_rate_hz, result.threshold_db) if reached else None
                for rays, reached in zip(result.paths, result.reached, strict=True)
            )
            warnings += profile_warnings(profiles)
        return Study(
            trace=result,
            route_averages=stretches,
            profiles=profiles,
            written=outputs.paths,
            warnings=tuple(dict.fromkeys(warnings)),
        )

    def one(self, scene: Scene, outputs: Outputs) -> Iterator[Study]:
        yield self.finish(self.job(scene), outputs)

    def many(self, sites: Sites, outputs: dict[str, Outputs]) -> Iterator[Study]:
        shared = (*self.warnings, *sites.warnings, *sites.scene.footprints.warnings)
        results, reasons = trace_each(sites.scene, sites.transmitters, self.job), []
        for name in sites.names:
            found = None if name in sites.unusable else next(results)
            reason = found.reason if found else sites.unusable[name]
            if found and found.trace:
                try:
                    study = self.finish(found.trace, outputs[name])
                except InputError as error:
                    reason = str(error)
                else:
                    yield replace(study, name=name, warnings=_named(name, study.warnings, shared))
                    continue
            reasons.append(reason)
            yield Study(name=name, reason=reason, warnings=(*shared, f"{name} is left out: {reason}"))
        list(results)  # lets go of the cluster
        if len(reasons) == len(sites.names):
            raise InputError(str(reasons[0]))


def _named(name: str, warnings: Sequence[str], shared: tuple[str, ...]) -> tuple[str, ...]:
    """What is said of the files is the same for every site."""
    return *shared, *(f"{name}: {warning}" for warning in warnings if warning not in shared)

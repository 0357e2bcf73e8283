"""One run of `sounder trace`: where its receivers are, and what becomes of each result."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sounder.cli.commands._sites import Sites
from sounder.cli.options.plot import draw
from sounder.cli.output import say, show, show_json, show_warnings
from sounder.cli.printing import traces as _tracing
from sounder.errors import InputError

if TYPE_CHECKING:
    from sounder.geo import Floats
    from sounder.rays import Scene, Trace

_THRESHOLD_DB = 20.0
_LONGEST_NAME = 60


@dataclass(frozen=True, kw_only=True)
class TraceRun:
    rx_m: "Floats | None"
    """None on a grid, which `grid` describes in the words of `trace_grid`."""
    grid: dict[str, Any]
    route_m: "Floats | None"
    average_m: float | None
    running: dict[str, Any]
    paths: bool
    threshold_db: float | None
    chip_rate_hz: float | None
    inputs: Sequence[Path]
    out: Path | None
    plot: Path | None
    json: bool
    warnings: Sequence[str]

    @property
    def _listing(self) -> bool:
        return self.paths or self.chip_rate_hz is not None

    @property
    def _options(self) -> dict[str, Any]:
        threshold_db = _THRESHOLD_DB if self._listing and self.threshold_db is None else self.threshold_db
        return {"paths": self._listing, "threshold_db": threshold_db, **self.running, **self.grid}

    def one(self, scene: "Scene") -> None:
        from sounder.rays import trace, trace_grid

        options = self._options
        result = trace_grid(scene, **options) if self.rx_m is None else trace(scene, self.rx_m, **options)
        self._finish(*self._deliver(result, self.out, self.plot))

    def many(self, sites: Sites) -> None:
        """Each result is written as it comes, so that an interruption costs only the rest."""
        from sounder.rays import trace_transmitters

        files = self._files(sites.names)
        results = trace_transmitters(sites.scene, sites.transmitters, self.rx_m, **self._options)
        entries, failures, warnings = [], [], list(sites.warnings)
        for name in sites.names:
            found = None if name in sites.unusable else next(results)
            reason = found.reason if found else sites.unusable[name]
            entry: dict[str, Any] = {}
            if found and found.trace:
                if not self.json:
                    show(f"\n{name}")
                try:
                    entry, own = self._deliver(found.trace, *files[name])
                    # What is said of the map is the same for all.
                    warnings += (w if w in sites.scene.footprints.warnings else f"{name}: {w}" for w in own)
                except InputError as error:
                    reason = str(error)
            if reason:
                failures.append({"source": name, "reason": reason})
                warnings.append(f"{name} is left out: {reason}")
            entries.append({"name": name, "reason": reason, **entry})
        list(results)  # lets go of the cluster
        if len(failures) == len(entries):
            raise InputError(str(failures[0]["reason"]))
        self._finish({"transmitters": entries, "failures": failures}, warnings)

    def _files(self, names: list[str]) -> dict[str, tuple[Path | None, Path | None]]:
        from sounder.files import check_replaceable
        from sounder.rays.saving import check_output

        files, taken = {}, dict[str, str]()
        for name in names:
            part = re.sub(r"[^\w.+-]+", "_", name)[:_LONGEST_NAME]
            out, plot = (path and path.with_stem(f"{path.stem}-{part}") for path in (self.out, self.plot))
            if (out or plot) and (rival := taken.setdefault(part.casefold(), name)) != name:
                raise InputError(f"{rival!r} and {name!r} would both be written to {out or plot}; rename one")
            if out:
                check_output(out, self.rx_m is None, self.inputs)
            if plot:
                check_replaceable(plot, self.inputs)
            files[name] = out, plot
        return files

    def _deliver(
        self, result: "Trace", out: Path | None, plot: Path | None
    ) -> tuple[dict[str, Any], list[str]]:
        """Writes the files and the text. Returns the JSON keys and the warnings."""
        from sounder.rays import route_averages

        if out:
            result.save(out)
            say(f"wrote {out}")
        averages = None
        if self.average_m is not None and self.route_m is not None:
            averages = route_averages(result.scene, self.route_m, self.average_m, **self.running)
        listed = self.json or self._listing or self.rx_m is not None
        entries = list(_tracing.receiver_entries(result, self.paths, self.chip_rate_hz)) if listed else []
        warnings = [*result.warnings, *(averages.warnings if averages else ())]
        warnings += (*_tracing.profile_warnings(entries), *draw(result, plot))
        if self.json:
            extras = {"route_averages": averages.stretches} if averages else {}
            conditions = {"conditions": result.conditions(), "tubes": result.tubes}
            return {"receivers": entries, **extras, **conditions}, warnings
        if entries:
            _tracing.show_receivers(entries)
        if averages:
            _tracing.show_averages(averages.stretches)
        _tracing.show_summary(result)
        return {}, warnings

    def _finish(self, keys: dict[str, Any], warnings: list[str]) -> None:
        each_once = dict.fromkeys((*self.warnings, *warnings))
        if self.json:
            show_json(keys, each_once)
        else:
            show_warnings(each_once)

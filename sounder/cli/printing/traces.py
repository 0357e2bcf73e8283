"""What `sounder trace` prints."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from sounder.cli.output import figure_cell, say, show, show_json, show_table, show_warnings

if TYPE_CHECKING:
    from sounder.rays import Trace
    from sounder.rays.routes import RouteAverage
    from sounder.studies import Study

_SHOWN_ROWS = 100
_PROGRESS_S = 2.0
_RAY_KEYS = (
    "delay_s", "gain_db", "phase_rad", "sequence", "departure_bearing_deg", "departure_elevation_deg",
    "arrival_bearing_deg", "arrival_elevation_deg", "points_m",
)  # fmt: skip
# A key of a receiver: its heading, and the factor to that unit.
_COLUMNS = {
    "east_m": ("east, m", 1),
    "north_m": ("north, m", 1),
    "loss_db": ("loss, dB", 1),
    "mean_loss_db": ("mean loss, dB", 1),
    "rms_delay_spread_s": ("spread, ns", 1e9),
    "profile_spread_s": ("sounded spread, ns", 1e9),
}


def progress_lines() -> Callable[[int, int], None]:
    due_s = time.monotonic() + _PROGRESS_S

    def tell(done: int, total: int) -> None:
        nonlocal due_s
        if time.monotonic() >= due_s and done < total:
            due_s = time.monotonic() + _PROGRESS_S
            say(f"traced {done:,} of {total:,} receivers")

    return tell


def show_studies(studies: Iterable["Study"], *, paths: bool, json: bool) -> None:
    """Text appears as each transmitter is done. `paths` lists the rays."""
    keys: dict[str, Any] = {}
    warnings: dict[str, None] = {}
    for study in studies:
        warnings |= dict.fromkeys(study.warnings)
        for path in study.written:
            say(f"wrote {path}")
        if not json:
            _show_text(study, paths)
        elif study.name is None:
            keys = _json_keys(study, paths)
        else:
            entry = {"name": study.name, "reason": study.reason, **_json_keys(study, paths)}
            keys.setdefault("transmitters", []).append(entry)
    if not json:
        return show_warnings(warnings)
    if "transmitters" in keys:
        failed = (entry for entry in keys["transmitters"] if entry["reason"])
        keys["failures"] = [{"source": entry["name"], "reason": entry["reason"]} for entry in failed]
    return show_json(keys, warnings)


def _json_keys(study: "Study", paths: bool) -> dict[str, Any]:
    if (result := study.trace) is None:
        return {}
    averages = {} if study.route_averages is None else {"route_averages": study.route_averages}
    receivers = list(_receiver_entries(study, result, paths))
    return {"receivers": receivers, **averages, "conditions": result.conditions(), "tubes": result.tubes}


def _show_text(study: "Study", paths: bool) -> None:
    if (result := study.trace) is None:
        return
    if study.name is not None:
        show(f"\n{study.name}")
    if result.grid is None or result.paths is not None:
        _show_receivers(list(_receiver_entries(study, result, paths)))
    if study.route_averages:
        _show_averages(study.route_averages)
    _show_summary(result)


def _receiver_entries(study: "Study", result: "Trace", paths: bool) -> Iterator[dict[str, Any]]:
    columns = result.columns()
    for row, values in enumerate(zip(*columns.values(), strict=True)):
        entry = dict(zip(columns, values, strict=True))
        if paths and result.paths:
            each = zip(*(getattr(result.paths[row], key) for key in _RAY_KEYS), strict=True)
            entry["paths"] = [dict(zip(_RAY_KEYS, ray, strict=True)) for ray in each]
        if study.profiles:
            entry["profile"] = study.profiles[row]
        yield entry


def _show_receivers(entries: Sequence[dict[str, Any]]) -> None:
    shown = [
        entry | {"profile_spread_s": entry["profile"] and entry["profile"].rms_delay_spread_s}
        if "profile" in entry
        else entry
        for entry in entries[:_SHOWN_ROWS]
    ]
    columns = {key: column for key, column in _COLUMNS.items() if key in shown[0]}
    rows = (
        (
            n,
            *(_figure(e[key], factor) for key, (_, factor) in columns.items()),
            e["path_count"],
            e["reason"] or "",
        )
        for n, e in enumerate(shown, 1)
    )
    show_table(("receiver", *(heading for heading, _ in columns.values()), "rays", ""), rows)
    if len(entries) > len(shown):
        show(f"... and {len(entries) - len(shown):,} more; --out or --json gives them all")
    for number, entry in enumerate(shown, 1):
        if entry.get("paths"):
            show(f"\nreceiver {number}")
            header = ("delay, ns", "gain, dB", "phase, °", "leaves at, °", "comes from, °", "sequence")
            show_table(header, map(_ray_row, entry["paths"]))


def _ray_row(ray: dict[str, Any]) -> tuple[str | None, ...]:
    ends = (
        f"{ray[f'{e}_bearing_deg']:.1f}, {ray[f'{e}_elevation_deg']:+.1f}" for e in ("departure", "arrival")
    )
    figures = _figure(ray["delay_s"], 1e9), _figure(ray["gain_db"]), _figure(math.degrees(ray["phase_rad"]))
    return *figures, *ends, ray["sequence"] or "direct"


def _show_averages(averages: Sequence["RouteAverage"]) -> None:
    rows = ((_figure(a.from_m), _figure(a.to_m), _figure(a.loss_db), a.samples, a.dropped) for a in averages)
    show("")
    show_table(("from, m", "to, m", "average loss, dB", "samples", "dropped"), rows)


def _show_summary(result: "Trace") -> None:
    reached = result.mean_loss_db[result.reached]
    span = f", mean loss {reached.min():.1f} to {reached.max():.1f} dB" if len(reached) else ""
    show(
        f"{result.tubes:,} tubes and {result.path_count.sum():,} rays; "
        f"{len(reached):,} of {len(result.status):,} receivers reached{span}"
    )


def _figure(value: float | None, factor: float = 1) -> str | None:
    return figure_cell(None if value is None else value * factor)

"""What `sounder trace` prints."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from sounder.cli.output import say, show, show_table

if TYPE_CHECKING:
    from sounder.rays import Rays, RouteAverage, Trace
    from sounder.wideband import DelayProfile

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


def sounded(rays: "Rays", chip_rate_hz: float, threshold_db: float) -> "DelayProfile":
    """The profile that a noiseless PN sounder would measure, from the code that treats real captures."""
    from sounder.wideband import code_waveform, delay_profile

    # The code is long enough for the last ray not to wrap round.
    order = max(9, math.ceil(math.log2(1 + 4 * (rays.delay_s[-1] - rays.delay_s[0]) * abs(chip_rate_hz))))
    pulse, rate_hz = "rrc:0.25", 4 * chip_rate_hz
    period = rays.received(code_waveform(pn_order=order, samples_per_chip=4, pulse=pulse), rate_hz).tolist()
    return delay_profile(
        period * 4,
        chip_rate_hz=chip_rate_hz,
        sample_rate_hz=rate_hz,
        pn_order=order,
        pulse=pulse,
        threshold_db=threshold_db,
    )


def receiver_entries(result: "Trace", paths: bool, chip_rate_hz: float | None) -> Iterator[dict[str, Any]]:
    columns = result.columns()
    for row, values in enumerate(zip(*columns.values(), strict=True)):
        entry = dict(zip(columns, values, strict=True))
        if result.paths is not None:
            rays = result.paths[row]
            if paths:
                each = zip(*(getattr(rays, key) for key in _RAY_KEYS), strict=True)
                entry["paths"] = [dict(zip(_RAY_KEYS, ray, strict=True)) for ray in each]
            if chip_rate_hz is not None and result.threshold_db:
                entry["profile"] = (
                    None if entry["reason"] else sounded(rays, chip_rate_hz, result.threshold_db)
                )
        yield entry


def profile_warnings(entries: Sequence[dict[str, Any]]) -> Iterator[str]:
    for number, entry in enumerate(entries, 1):
        if profile := entry.get("profile"):
            doubts = filter(None, (profile.reason, *profile.warnings))
            yield from (f"the profile of receiver {number}: {doubt}" for doubt in doubts)


def show_receivers(entries: Sequence[dict[str, Any]]) -> None:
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


def show_averages(averages: Sequence["RouteAverage"]) -> None:
    rows = ((_figure(a.from_m), _figure(a.to_m), _figure(a.loss_db), a.samples, a.dropped) for a in averages)
    show("")
    show_table(("from, m", "to, m", "average loss, dB", "samples", "dropped"), rows)


def show_summary(result: "Trace") -> None:
    reached = result.mean_loss_db[result.status == 0]
    span = f", mean loss {reached.min():.1f} to {reached.max():.1f} dB" if len(reached) else ""
    show(
        f"{result.tubes:,} tubes and {result.path_count.sum():,} rays; "
        f"{len(reached):,} of {len(result.status):,} receivers reached{span}"
    )


def _figure(value: float | None, factor: float = 1) -> str | None:
    return None if value is None or math.isnan(value) else f"{value * factor:.2f}"

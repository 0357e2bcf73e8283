"""What `run` and `replay` show while records pass, and at the end."""

import math
import time

import numpy as np

from sounder import store
from sounder.campaign.pipeline import RunResult, Warnings, event_text
from sounder.cli._output import jsonable, say, show, show_json, show_warnings
from sounder.units import format_si

_STATUS_EVERY_S = 2.0
_REMINDER_EVERY_S = 30.0
_KM_H = 3.6


class Progress:
    """An observer that tells the operator of each warning, and now and then how things stand."""

    def __init__(self) -> None:
        self._warnings = Warnings()
        self._start_s = math.nan
        self._fix = ""
        self._status_due_s = time.monotonic() + _STATUS_EVERY_S
        self._reminder_due_s = -math.inf

    def __call__(self, record: store.Record) -> None:
        match record:
            case store.RunStart():
                self._start_s = record.monotonic_s
            case store.Fix():
                speed = "" if math.isnan(record.speed_mps) else f"  {record.speed_mps * _KM_H:.0f} km/h"
                self._fix = f"{record.lat:.6f}, {record.lon:.6f}  fix quality {record.quality}{speed}"
            case store.Event() if record.message:
                self._warn(record)
            case store.Levels() | store.Capture() if time.monotonic() >= self._status_due_s:
                self._status_due_s = time.monotonic() + _STATUS_EVERY_S
                say(f"{record.monotonic_s - self._start_s:7.0f} s  {_mean_dbm(record):6.1f} dBm  {self._fix}")

    def _warn(self, event: store.Event) -> None:
        if event.kind == "fix lost":
            self._fix = "NO FIX"
        # A fault that lasts or comes back is told again, but not for every sweep.
        if self._warnings.add(event.message) or time.monotonic() >= self._reminder_due_s:
            self._reminder_due_s = time.monotonic() + _REMINDER_EVERY_S
            show_warnings([event_text(event)])


def show_result(result: RunResult, *, json: bool, **more: object) -> None:
    if json:
        show_json(jsonable(result) | more, result.warnings)
        return
    counts = {
        "level samples": result.level_samples,
        "traces": result.traces,
        "captures": result.captures,
        "fixes": result.fixes,
    }
    held = "".join(f", {count:,} {name}" for name, count in counts.items() if count)
    show(
        f"{result.file}: {result.ended}{' (simulated)' * result.simulated}, {result.records:,} records{held}"
    )
    for loss in result.path_loss:
        if loss.exponent is None or loss.exponent_ci95 is None:
            show(f"No exponent: {loss.reason}")
        else:
            low, high = loss.exponent_ci95
            show(
                f"Running exponent {loss.exponent:.2f} (95 %: {low:.2f} to {high:.2f}), "
                f"sigma {loss.sigma_db:.1f} dB, from {loss.points:,} local means; "
                "`sounder fit` gives the final one"
            )
    if spread := result.delay_spread:
        if spread.rms_delay_spread_s is None:
            show(f"No delay spread: {spread.reason}")
        else:
            show(
                f"Median RMS delay spread {format_si(spread.rms_delay_spread_s, 's')} at a threshold of "
                f"{spread.threshold_db:g} dB, from {spread.valid:,} profiles; `sounder pdp` gives each one"
            )
    show_warnings(result.warnings)


def _mean_dbm(record: store.Levels | store.Capture) -> float:
    with np.errstate(all="ignore"):
        if isinstance(record, store.Levels):
            return float(10 * np.log10(np.mean(10 ** (record.level_dbm / 10))))
        return float(10 * np.log10(np.mean(np.abs(record.samples) ** 2))) + record.power_offset_db

"""The running exponent, worked out on a thread of its own and only while somebody watches."""

import math
import threading
import time
from collections import defaultdict
from typing import Any

import numpy as np

from sounder.campaign.watching.desk import Desk
from sounder.pathloss import Link, Measurements
from sounder.pathloss.fitting.fits import fit_line
from sounder.views.live.board import Board
from sounder.views.live.spots import Spot

_LEAST_REST_S = 2.0
_REST_PER_WORK = 20  # so that fitting takes a twentieth of one core at most from a run


class Estimates:
    def __init__(self, desk: Desk, board: Board) -> None:
        self._desk, self._board = desk, board
        self._newest: tuple[str, list[dict[str, Any]]] = ("", [])
        self._records, self._due_s = 0, -math.inf
        self._thread: threading.Thread | None = None

    def newest(self) -> list[dict[str, Any]]:
        """One for each frequency, at once. A fresh fit is started if one is due."""
        epoch, lines = self._newest
        changed = (epoch, self._records) != (self._board.epoch, self._board.records)
        due = time.monotonic() >= self._due_s or epoch != self._board.epoch
        if changed and due and not (self._thread and self._thread.is_alive()):
            self._thread = threading.Thread(target=self.refresh, name="live fit", daemon=True)
            self._thread.start()
        return lines if epoch == self._board.epoch else []

    def wait(self) -> None:
        if self._thread:
            self._thread.join()

    def refresh(self) -> None:
        began_s, epoch, self._records = time.thread_time(), self._board.epoch, self._board.records
        try:
            self._newest = epoch, self._lines()
        except Exception as error:  # an old exponent must not pass for the present one
            self._newest = epoch, [_line(None, f"the fit failed ({type(error).__name__}: {error})")]
        rest = _REST_PER_WORK if self._desk.status().phase == "running" else 1
        self._due_s = time.monotonic() + max(_LEAST_REST_S, rest * (time.thread_time() - began_s))

    def _lines(self) -> list[dict[str, Any]]:
        if running := self._desk.estimates()[0]:
            return [
                _line(each.frequency_hz, each.reason or each, f"{each.points:,} local means")
                for each in running
            ]
        # The pipeline fits the levels of a drive only, which leaves points and captures.
        by_frequency = defaultdict(list)
        for spot in self._board.spots():
            if spot.state in ("good", "floor") and spot.distance_m > 0 and math.isfinite(spot.loss_db):
                by_frequency[spot.frequency_hz].append(spot)
        return [_fitted(frequency_hz, spots) for frequency_hz, spots in by_frequency.items()]


def _fitted(frequency_hz: float, spots: list[Spot]) -> dict[str, Any]:
    def column(name: str) -> Any:
        return np.array([getattr(spot, name) for spot in spots])

    points = Measurements.of(
        column("distance_m"),
        column("loss_db"),
        floor_loss_db=np.where(column("state") == "floor", column("loss_db"), np.nan),
        link=Link(frequency_hz=frequency_hz),
        **{name: column(name) for name in ("lat", "lon", "time_s")},
    )
    noun = "points pooled" if spots[0].kind == "point" else "captures"
    return _line(frequency_hz, fit_line(points), f"{len(spots):,} {noun}")


def _line(frequency_hz: float | None, fit: Any, basis: str = "") -> dict[str, Any]:
    """`fit` has the figures of a floating-intercept fit, or is the reason why there is none."""
    if isinstance(fit, str):
        return {"frequency_hz": frequency_hz, "headline": "no exponent yet", "caption": fit, "exponent": None}
    low, high = fit.exponent_ci95
    return {
        "frequency_hz": frequency_hz,
        "headline": f"n = {fit.exponent:.2f}",
        "caption": f"95 %: {low:.2f} to {high:.2f}, σ {fit.sigma_db:.1f} dB, {basis} (provisional)",
        "exponent": fit.exponent,
        "intercept_db": fit.intercept_db,
    }

"""What a trace returns."""

import os
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sounder.formats.grids import MapGrid, write_grid
from sounder.geo import Floats
from sounder.rays.saving import check_output, is_csv, write_columns
from sounder.rays.scene import Scene

Complexes = NDArray[np.complex128]


class ReceiverStatus(IntEnum):
    """Why a receiver has no value, unless it is REACHED."""

    REACHED = 0
    NO_PATH = 1
    INSIDE_BUILDING = 2
    TOO_CLOSE = 3

    @property
    def reason(self) -> str | None:
        return (None, "no path within the limits", "inside a building", "too close to the transmitter")[self]


@dataclass(frozen=True, eq=False)
class Rays:
    """The rays at one receiver, by delay. Angles point from each antenna along the ray.

    Bearings are clockwise from north. `gain` is an amplitude, without the phase of the delay. A sequence runs
    from the transmitter: R reflection, T transmission, D diffraction, G ground. `points_m` has a row of east,
    north and height for each letter.
    """

    frequency_hz: float
    delay_s: Floats
    gain: Complexes
    departure_bearing_deg: Floats
    departure_elevation_deg: Floats
    arrival_bearing_deg: Floats
    arrival_elevation_deg: Floats
    sequence: tuple[str, ...]
    points_m: tuple[Floats, ...] = field(repr=False)

    def __len__(self) -> int:
        return len(self.delay_s)

    @property
    def gain_db(self) -> Floats:
        return 20 * np.log10(abs(self.gain))

    @property
    def phase_rad(self) -> Floats:
        return np.angle(self.gain)

    def response(self, offset_hz: ArrayLike = 0.0) -> Complexes:
        """The channel's transfer function at offsets from the carrier."""
        frequency_hz = self.frequency_hz + np.asarray(offset_hz, dtype=np.float64)
        total = np.zeros(frequency_hz.shape, np.complex128)
        for gain, delay_s in zip(self.gain, self.delay_s, strict=True):
            total += gain * np.exp(-2j * np.pi * delay_s * frequency_hz)
        return total

    def received(self, waveform: ArrayLike, sample_rate_hz: float) -> Complexes:
        """One period of what arrives when the baseband `waveform` is sent over and over."""
        lines = np.fft.fft(np.asarray(waveform))
        return np.fft.ifft(lines * self.response(np.fft.fftfreq(len(lines), 1 / sample_rate_hz)))


@dataclass(frozen=True, kw_only=True, eq=False)
class Trace:
    """One entry for each row of `rx_m`. On a `grid`, reshape them to `grid.shape`.

    Figures are NaN unless `status` is 0: 1 is no path, 2 inside a building, and 3 too close. `loss_db` is of
    the coherent sum of `path_count` rays, and `mean_loss_db` of the sum of their powers. `diffracted_share`
    is the part of the power that came round a corner: the loss can step where it is large. The delay figures
    are of the rays within `threshold_db` of the strongest. `paths` has each receiver's rays, if they were
    asked for. `tubes` is the size of the tree.
    """

    scene: Scene = field(repr=False)
    rx_m: Floats = field(repr=False)
    status: NDArray[np.int8] = field(repr=False)
    loss_db: Floats = field(repr=False)
    mean_loss_db: Floats = field(repr=False)
    path_count: NDArray[np.int64] = field(repr=False)
    diffracted_share: Floats = field(repr=False)
    threshold_db: float | None = None
    mean_excess_delay_s: Floats | None = field(default=None, repr=False)
    rms_delay_spread_s: Floats | None = field(default=None, repr=False)
    paths: tuple[Rays, ...] | None = field(default=None, repr=False)
    grid: MapGrid | None = None
    tubes: int
    warnings: tuple[str, ...]

    @property
    def reached(self) -> NDArray[np.bool_]:
        """Whether each receiver has figures."""
        return np.asarray(self.status == ReceiverStatus.REACHED)

    def _figures(self) -> dict[str, NDArray[Any]]:
        names = ["loss_db", "mean_loss_db", "path_count", "diffracted_share"]
        names += ["mean_excess_delay_s", "rms_delay_spread_s"]
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def columns(self) -> dict[str, list[Any]]:
        """Positions, figures, and the reason for any that are missing, ready for a data frame."""
        arrays: dict[str, Any] = dict(zip(("east_m", "north_m", "height_m"), self.rx_m.T, strict=True))
        if frame := self.scene.footprints.frame:
            arrays["lat"], arrays["lon"] = frame.to_degrees(arrays["east_m"], arrays["north_m"])
        arrays |= self._figures()
        arrays["reason"] = np.array([status.reason for status in ReceiverStatus], dtype=object)[self.status]
        return {name: array.tolist() for name, array in arrays.items()}

    def conditions(self) -> dict[str, Any]:
        """The settings as plain values, to keep beside the figures."""
        grid = self.grid and {name: value for name, value in vars(self.grid).items() if name != "frame"}
        return self.scene.conditions() | {"threshold_db": self.threshold_db, "grid": grid}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write CSV, or a grid with its conditions and warnings as GeoTIFF (.tif) or HDF5 (.h5)."""
        path = Path(path)
        check_output(path, self.grid is not None)
        if self.grid is None or is_csv(path):
            write_columns(path, self.columns())
            return
        conditions = self.conditions() | {
            "rx_height_m": float(self.rx_m[0, 2]),
            "status": {status.value: status.name.lower() for status in ReceiverStatus},
            "warnings": self.warnings,
        }
        write_grid(path, self.grid, {**self._figures(), "status": self.status}, conditions=conditions)

"""A differential GPS receiver riding along the route, speaking NMEA 0183 once a second."""

import functools
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime

import numpy as np

from sim.links.faults import Fault
from sim.links.outlets import Outlet
from sim.world.route import Motion
from sounder.geo import LocalFrame

_KNOTS_PER_MPS = 3600 / 1852
_MINUTE_PARTS = 100_000
_CUT_AT_BYTE = 25  # in the middle of a latitude
_SATELLITES = "02,05,07,09,13,16,20,26,29,,,"


@dataclass
class GpsTwin:
    motion: Callable[[float], Motion]
    frame: LocalFrame
    outlet: Outlet
    rng: np.random.Generator
    start_utc_s: float
    latency_s: float = 0.0
    error_m: float = 0.0
    """Standard deviation, east and north each."""
    altitude_m: Callable[[Motion], float] = lambda _: 0.0
    """Of the antenna, above sea level."""
    faults: list[Fault] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._epoch_utc_s = math.floor(self.start_utc_s) + 1
        self._held = b""

    def add(self, fault: Fault) -> None:
        self.faults.append(fault)

    @property
    def due_s(self) -> float:
        return self._epoch_utc_s - self.start_utc_s + self.latency_s

    def broadcast(self) -> None:
        utc_s = self._epoch_utc_s
        time_s = utc_s - self.start_utc_s
        self._epoch_utc_s += 1
        fault = next((each for each in self.faults if each.strikes(time_s, time_s)), None)
        bodies = _without_fix(utc_s) if fault and fault.kind == "lost fix" else self._bodies(utc_s)
        burst = b"".join(map(_sentence, bodies))
        if fault:
            first, fault.met = not fault.met, True
            if fault.kind == "late reply":
                self._held += burst
                return
            if fault.kind == "restart":
                # It comes back knowing neither place nor time.
                booted = 2 * time_s >= fault.from_s + fault.to_s
                burst = _sentence("GPGGA,,,,,,0,00,99.99,,,,,,") * booted
            elif fault.kind != "lost fix":
                burst = burst[:_CUT_AT_BYTE] * first
        held, self._held = self._held, b""
        self.outlet.send(held + burst)

    def _bodies(self, utc_s: int) -> list[str]:
        motion = self.motion(utc_s - self.start_utc_s)
        east_m, north_m = np.add((motion.east_m, motion.north_m), self.rng.normal(0, self.error_m, 2))
        lat, lon = self.frame.to_degrees(east_m, north_m)
        place = f"{_angle(float(lat), 2, 'NS')},{_angle(float(lon), 3, 'EW')}"
        moment = datetime.fromtimestamp(utc_s, UTC)
        clock, sigma = f"{moment:%H%M%S}.00", f"{self.error_m:.2f}"
        course = f"{round(motion.course_deg, 1) % 360:.1f}"
        knots = f"{motion.speed_mps * _KNOTS_PER_MPS:.3f}"
        return [
            f"GPRMC,{clock},A,{place},{knots},{course},{moment:%d%m%y},,,D",
            f"GPVTG,{course},T,,M,{knots},N,{motion.speed_mps * 3.6:.3f},K,D",
            f"GPGGA,{clock},{place},2,09,0.9,{self.altitude_m(motion):.1f},M,0.0,M,{1 + utc_s % 5:.1f},0120",
            f"GPGSA,A,3,{_SATELLITES},1.6,0.9,1.3",
            f"GPGST,{clock},{sigma},{sigma},{sigma},0.0,{sigma},{sigma},{2 * self.error_m:.2f}",
        ]


def _without_fix(utc_s: int) -> list[str]:
    moment = datetime.fromtimestamp(utc_s, UTC)
    return [
        f"GPRMC,{moment:%H%M%S}.00,V,,,,,,,{moment:%d%m%y},,,N",
        "GPVTG,,,,,,,,,N",
        f"GPGGA,{moment:%H%M%S}.00,,,,,0,00,99.99,,,,,,",
        "GPGSA,A,1,,,,,,,,,,,,,99.99,99.99,99.99",
    ]


def _angle(degrees: float, width: int, hemispheres: str) -> str:
    # Rounded as one whole number, or 59.999999 minutes would be written as 60.
    whole, parts = divmod(round(abs(degrees) * 60 * _MINUTE_PARTS), 60 * _MINUTE_PARTS)
    return f"{whole:0{width}d}{parts / _MINUTE_PARTS:08.5f},{hemispheres[degrees < 0]}"


def _sentence(body: str) -> bytes:
    return f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n".encode()

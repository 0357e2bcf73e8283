"""The records of a recording: what the instruments and the operator said, with nothing derived.

Every record is stamped with the monotonic clock of its run. A number that is not known is NaN.
"""

from dataclasses import dataclass, field
from math import nan
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from sounder.store.setup import Setup

Purpose = Literal["measurement", "noise", "calibration", "reference", "unverified"]
LinkEnd = Literal["receiver", "transmitter"]


@dataclass(frozen=True, kw_only=True)
class Record:
    """The base of every record."""

    monotonic_s: float


@dataclass(frozen=True, kw_only=True)
class RunStart(Record):
    """Opens a run, and with it a new monotonic clock. The writer adds it."""

    laptop_utc_s: float
    setup: Setup
    software: str = ""


@dataclass(frozen=True, kw_only=True)
class RunEnd(Record):
    """How a run ended. The writer adds it; a run without one was interrupted."""

    reason: str
    message: str = ""


@dataclass(frozen=True, kw_only=True)
class Instrument(Record):
    """Who answered and the settings read back. Add another whenever they change."""

    role: str
    identity: str
    address: str = ""
    driver: str = ""
    settings: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Fix(Record):
    """One GPS epoch, stamped when its first sentence arrived. Quality 0 says that the fix is lost."""

    utc_s: float
    lat: float = nan
    lon: float = nan
    quality: int = 1  # as in GGA
    altitude_m: float = nan
    speed_mps: float = nan
    course_deg: float = nan
    satellites: float = nan
    hdop: float = nan
    accuracy_m: float = nan
    correction_age_s: float = nan
    end: LinkEnd = "receiver"


@dataclass(frozen=True, kw_only=True)
class Nmea(Record):
    """Sentences as they arrived."""

    text: str
    end: LinkEnd = "receiver"


@dataclass(frozen=True, kw_only=True)
class Measurement(Record):
    """The conditions that levels, traces and captures share. The stamp is that of the first sample."""

    frequency_hz: float
    bandwidth_hz: float = nan
    reference_level_dbm: float = nan
    attenuation_db: float = nan
    tx_power_dbm: float = nan  # as read back; NaN leaves it to the setup
    overload: bool = False
    purpose: Purpose = "measurement"
    point: str = ""  # the name of a Point that has been started


@dataclass(frozen=True, kw_only=True)
class Levels(Measurement):
    """One zero-span sweep, or one tracked peak. Sample k is taken at monotonic_s + k * interval_s."""

    level_dbm: NDArray[np.floating[Any]] = field(repr=False)
    interval_s: float
    peak_frequency_hz: float = nan


@dataclass(frozen=True, kw_only=True)
class Trace(Measurement):
    """A spectrum, evenly spaced over span_hz about frequency_hz."""

    level_dbm: NDArray[np.floating[Any]] = field(repr=False)
    span_hz: float
    sweep_time_s: float = nan


@dataclass(frozen=True, kw_only=True)
class Capture(Measurement):
    """IQ from an analyzer, or a scope's two channels as I + jQ. Stored in single precision."""

    samples: NDArray[np.complexfloating[Any, Any]] = field(repr=False)
    sample_rate_hz: float
    unit: str = "V"
    power_offset_db: float = nan  # dBm = 10 log10 |sample|² + this
    full_scale: float = nan  # where I or Q clips
    source: Literal["iq", "scope"] = "iq"


@dataclass(frozen=True, kw_only=True)
class Waveform(Record):
    """What is being transmitted, for every capture that follows."""

    code: str = "m-sequence"
    pn_taps: tuple[int, ...] = ()  # (9, 5): chip n is the XOR of chips n−9 and n−5
    chip_rate_hz: float = nan
    pulse: str = "rect"  # or "rrc:0.25"
    slip_rate_hz: float = nan  # of an analogue sliding correlator
    sample_rate_hz: float = nan
    samples: NDArray[np.complexfloating[Any, Any]] = field(
        default_factory=lambda: np.empty(0, np.complex64), repr=False
    )
    parameters: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Point(Record):
    """A step at a named place. "start" opens a take, "done" completes it, "discard" and "skip" void it.

    The take that counts is the last completed one that is not void or, with none, the last not void.
    """

    name: str
    action: Literal["start", "done", "discard", "skip"] = "start"
    x_m: float = nan
    y_m: float = nan
    floor: float = nan
    height_m: float = nan
    distance_m: float = nan  # from the transmitter, where it was measured directly
    lat: float = nan
    lon: float = nan
    line_of_sight: bool | None = None
    labels: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Mark(Record):
    """The operator's note. An area label holds until the next one, or the end of the run."""

    text: str
    kind: Literal["mark", "area"] = "mark"


@dataclass(frozen=True, kw_only=True)
class Event(Record):
    """Something that happened. With gap_s, data is missing for that long from monotonic_s."""

    kind: str
    message: str = ""
    role: str = ""
    gap_s: float = 0.0

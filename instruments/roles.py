"""What a campaign may ask of each kind of instrument, whatever its make."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = [
    "Analyzer",
    "Applied",
    "ArbGenerator",
    "Capabilities",
    "Detector",
    "Digitizer",
    "DigitizerSettings",
    "Fix",
    "Generator",
    "Identity",
    "Instrument",
    "IqCapture",
    "IqReceiver",
    "IqSettings",
    "PositionSource",
    "Positions",
    "Sentence",
    "Sweep",
    "SweepSettings",
    "Value",
    "Waveforms",
]

Detector = Literal["rms", "sample", "peak"]
Value = float | int | bool | str


@dataclass(frozen=True)
class Identity:
    maker: str
    model: str
    serial: str
    firmware: str

    def __str__(self) -> str:
        return ",".join((self.maker, self.model, self.serial, self.firmware))


@dataclass(frozen=True)
class Applied:
    """Settings as the instrument read them back, with a warning for each that it changed."""

    settings: Mapping[str, Value]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    """What an analyzer's family offers. A model may offer less, which its read-back settings show."""

    points: tuple[int, int]  # least and most, as are the other pairs
    attenuation_db: tuple[float, float]
    attenuation_step_db: float  # a step that every model of the family takes
    reference_level_dbm: tuple[float, float]
    detectors: tuple[Detector, ...] = ("rms", "sample", "peak")
    reports_overload: bool = False
    preamp: bool = True


@dataclass(frozen=True, kw_only=True)
class SweepSettings:
    """A span of 0 gives level against time. None leaves the choice to the instrument."""

    frequency_hz: float
    rbw_hz: float
    span_hz: float = 0.0
    sweep_time_s: float | None = None
    points: int = 1001
    detector: Detector = "rms"
    reference_level_dbm: float = -20.0
    attenuation_db: float | None = None
    preamp: bool = False


@dataclass(frozen=True, kw_only=True)
class IqSettings:
    frequency_hz: float
    sample_rate_hz: float
    samples: int
    reference_level_dbm: float = -20.0
    attenuation_db: float | None = None
    preamp: bool = False


@dataclass(frozen=True, kw_only=True)
class DigitizerSettings:
    """None keeps what the front panel has. Volts are those at the probe's tip."""

    channels: tuple[int, ...] = (1, 2)  # I, then Q
    duration_s: float | None = None
    points: int | None = None  # the scope takes a record length near it
    full_scale_v: float | None = None  # each channel shows from minus to plus this
    probe_ratio: float | None = None  # 10 for a 10:1 probe
    trigger: int | Literal["external", "free"] | None = None  # a channel's number; on a rising edge
    trigger_level_v: float | None = None


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """One trace. Each point has its own frequency and its own time, the middle of its dwell."""

    level_dbm: NDArray[np.float32] = field(repr=False)
    frequency_hz: NDArray[np.float64] = field(repr=False)
    monotonic_s: NDArray[np.float64] = field(repr=False)
    time_error_s: float  # the most by which all the times may be early or late
    overload: bool | None  # None where the instrument cannot tell
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class IqCapture:
    """One gapless capture, scaled so that |sample|² is the power at the input in milliwatts."""

    iq_sqrt_mw: NDArray[np.complex64] = field(repr=False)
    sample_rate_hz: float
    frequency_hz: float
    monotonic_s: float  # of the first sample
    time_error_s: float
    overload: bool | None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Waveforms:
    """One acquisition of an oscilloscope: a row for each channel, in the order asked for."""

    samples_v: NDArray[np.float32] = field(repr=False)
    sample_rate_hz: float
    after_trigger_s: float  # of the first sample; negative before the trigger
    monotonic_s: float  # of the first sample
    time_error_s: float
    overload: bool | None  # a sample lies at the converter's limit
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Fix:
    """One epoch with a position. What the receiver did not say is None."""

    utc_s: float | None  # Unix time; None only in a log that holds no date at all
    time_of_day_s: float
    lat: float
    lon: float
    quality: int  # as in GGA: 1 autonomous, 2 differential, 3 PPS, 4 RTK fixed, 5 RTK float
    monotonic_s: float | None = None  # arrival of the epoch's first timed sentence; None in a log
    altitude_m: float | None = None  # above mean sea level
    satellites: int | None = None
    hdop: float | None = None
    pdop: float | None = None
    vdop: float | None = None
    correction_age_s: float | None = None
    accuracy_m: float | None = None  # horizontal RMS, from GST
    speed_mps: float | None = None
    course_deg: float | None = None


@dataclass(frozen=True)
class Sentence:
    """An NMEA sentence as it came, without its line ending, whether or not its checksum holds."""

    text: str
    monotonic_s: float | None = None


@dataclass(frozen=True)
class Positions:
    fixes: tuple[Fix, ...] = ()
    sentences: tuple[Sentence, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()


@runtime_checkable
class Instrument(Protocol):
    @property
    def identity(self) -> Identity: ...

    def close(self) -> None:
        """Leave the instrument safe (a generator with RF off) and free the link. May be repeated."""


@runtime_checkable
class Generator(Instrument, Protocol):
    def configure_cw(self, frequency_hz: float, power_dbm: float) -> Applied:
        """An unmodulated carrier. RF is left off."""

    def set_output(self, on: bool) -> Applied:
        """Switch RF, and raise unless the instrument confirms it."""

    def changes(self) -> tuple[str, ...] | None:
        """How the output differs from what was set, as after a restart; None where nobody can tell.

        It sets nothing. To mend a change, configure the generator again and switch RF on.
        """


@runtime_checkable
class ArbGenerator(Generator, Protocol):
    def configure_arb(
        self, frequency_hz: float, power_dbm: float, waveform: ArrayLike, sample_rate_hz: float
    ) -> Applied:
        """Repeat one period of a complex waveform, of any scale, at a mean power. RF is left off."""


@runtime_checkable
class Analyzer(Instrument, Protocol):
    @property
    def capabilities(self) -> Capabilities: ...

    def configure_sweep(self, settings: SweepSettings) -> Applied:
        """Reads back every field of `settings`, and `noise_bias_db` for a sample detector."""

    def sweep(self) -> Sweep:
        """Take one new sweep, and raise unless the settings are still those read back."""


@runtime_checkable
class IqReceiver(Instrument, Protocol):
    def configure_iq(self, settings: IqSettings) -> Applied: ...

    def capture(self) -> IqCapture:
        """Take one new capture, and wait for it."""


@runtime_checkable
class Digitizer(Instrument, Protocol):
    def configure_acquisition(self, settings: DigitizerSettings) -> Applied: ...

    def acquire(self) -> Waveforms:
        """Take all channels in one new acquisition, and wait for it."""


class PositionSource(Protocol):
    def poll(self, *, final: bool = False) -> Positions:
        """All that is new since the last call, without waiting.

        An epoch is held until the receiver has finished with it; `final` gives up the held one too.
        """

    def close(self) -> None: ...

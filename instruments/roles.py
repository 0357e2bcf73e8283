"""What a campaign may ask of each kind of instrument, whatever its make."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol, get_args, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instruments.checks import require_finite, require_positive

__all__ = [
    "Acquisition",
    "Analyzer",
    "Applied",
    "ArbGenerator",
    "Digitizer",
    "DigitizerSettings",
    "Generator",
    "IqCapture",
    "IqReceiver",
    "IqSettings",
    "PositionSource",
    "Positions",
    "Sweep",
    "SweepSettings",
]

Detector = Literal["rms", "sample", "peak"]
Value = float | int | bool | str


@dataclass(frozen=True)
class Identity:
    """What an instrument says it is. A field that it does not give is empty."""

    maker: str
    model: str
    serial: str
    firmware: str

    def __str__(self) -> str:
        return ",".join((self.maker, self.model, self.serial, self.firmware))


@dataclass(frozen=True)
class Applied:
    """Settings by name as the instrument read them back, with a warning for each that it changed."""

    settings: Mapping[str, Value]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    """What an analyzer's family offers. A model may offer less, which its read-back settings show.

    Each pair is the least and the most.
    """

    points: tuple[int, int]
    attenuation_db: tuple[float, float]
    reference_level_dbm: tuple[float, float]
    detectors: tuple[Detector, ...] = ("rms", "sample", "peak")
    reports_overload: bool = False
    preamp: bool = True


@dataclass(frozen=True, kw_only=True)
class SweepSettings:
    """How to sweep: `points` levels across `span_hz`, centred on `frequency_hz`.

    A span of 0 gives level against time. `rbw_hz` is the resolution bandwidth, and `detector` is "rms",
    "sample" or "peak". `reference_level_dbm` is the strongest level expected. None leaves the choice to
    the instrument.
    """

    frequency_hz: float
    rbw_hz: float
    span_hz: float = 0.0
    sweep_time_s: float | None = None
    points: int = 1001
    detector: Detector = "rms"
    reference_level_dbm: float = -20.0
    attenuation_db: float | None = None
    preamp: bool = False

    def __post_init__(self) -> None:
        require_finite(vars(self))
        require_positive(rbw_hz=self.rbw_hz, sweep_time_s=self.sweep_time_s, points=self.points)
        if self.span_hz < 0:
            raise ValueError(f"span_hz must be zero or more, not {self.span_hz}")
        if self.detector not in get_args(Detector):
            raise ValueError(f"the detector {self.detector!r} is not rms, sample or peak")


@dataclass(frozen=True, kw_only=True)
class IqSettings:
    """How to capture `samples` of IQ round `frequency_hz`. The other fields are as in `SweepSettings`."""

    frequency_hz: float
    sample_rate_hz: float
    samples: int
    reference_level_dbm: float = -20.0
    attenuation_db: float | None = None
    preamp: bool = False

    def __post_init__(self) -> None:
        require_finite(vars(self))
        require_positive(sample_rate_hz=self.sample_rate_hz, samples=self.samples)


@dataclass(frozen=True, kw_only=True)
class DigitizerSettings:
    """How an oscilloscope is to acquire. None keeps what the front panel has.

    `channels` are I, then Q. The scope takes a record length near `points`. Each channel shows from minus
    to plus `full_scale_v` at the probe's tip; `probe_ratio` is 10 for a 10:1 probe. `trigger` is "free",
    or a rising edge through `trigger_level_v` at the "external" input or on a numbered channel.
    """

    channels: tuple[int, ...] = (1, 2)
    duration_s: float | None = None
    points: int | None = None
    full_scale_v: float | None = None
    probe_ratio: float | None = None
    trigger: int | Literal["external", "free"] | None = None
    trigger_level_v: float | None = None

    def __post_init__(self) -> None:
        require_finite(vars(self))
        require_positive(
            duration_s=self.duration_s,
            points=self.points,
            full_scale_v=self.full_scale_v,
            probe_ratio=self.probe_ratio,
        )
        if not self.channels or len(set(self.channels)) < len(self.channels) or min(self.channels) < 1:
            raise ValueError(f"the channels must be different numbers from 1 up, not {self.channels}")
        if self.trigger_level_v is not None and self.trigger in (None, "free"):
            raise ValueError("trigger_level_v needs a trigger: a channel's number, or 'external'")


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """One trace. Each point has its own frequency and its own time, the middle of its dwell.

    `time_error_s` is the most by which the times may be early or late. `overload` says whether the input
    overloaded, and is None where the instrument cannot tell.
    """

    level_dbm: NDArray[np.float32] = field(repr=False)
    frequency_hz: NDArray[np.float64] = field(repr=False)
    monotonic_s: NDArray[np.float64] = field(repr=False)
    time_error_s: float
    overload: bool | None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class IqCapture:
    """One gapless capture, scaled so that |sample|² is the power at the input in milliwatts.

    `monotonic_s` is the time of the first sample. `time_error_s` and `overload` are as in `Sweep`.
    """

    iq_sqrt_mw: NDArray[np.complex64] = field(repr=False)
    sample_rate_hz: float
    frequency_hz: float
    monotonic_s: float
    time_error_s: float
    overload: bool | None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Acquisition:
    """One acquisition of an oscilloscope: a row for each channel, in the order asked for.

    `monotonic_s` is the time of the first sample, give or take `time_error_s`, and `after_trigger_s` is its
    time from the trigger. `overload` says whether a sample lies at the converter's limit.
    """

    samples_v: NDArray[np.float32] = field(repr=False)
    sample_rate_hz: float
    after_trigger_s: float
    monotonic_s: float
    time_error_s: float
    overload: bool | None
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
    """What a GPS receiver said: a fix for each epoch with a position, and the raw NMEA `sentences`.

    A fix has the fields that `sounder gps --json` gives, with `time_of_day_s` and `monotonic_s` for `time`.
    """

    fixes: tuple[Fix, ...] = ()
    sentences: tuple[Sentence, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()


@runtime_checkable
class Instrument(Protocol):
    """What every role has."""

    @property
    def identity(self) -> Identity: ...

    def close(self) -> None:
        """Leave the instrument safe (a generator with RF off) and free the link. May be repeated."""


@runtime_checkable
class Generator(Instrument, Protocol):
    """A transmitter of a carrier."""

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
    """A generator that also plays an arbitrary waveform."""

    def configure_arb(
        self, frequency_hz: float, power_dbm: float, waveform: ArrayLike, sample_rate_hz: float
    ) -> Applied:
        """Repeat one period of a complex waveform, of any scale, at a mean power. RF is left off."""


@runtime_checkable
class Analyzer(Instrument, Protocol):
    """A receiver of levels, against frequency or time."""

    @property
    def capabilities(self) -> Capabilities: ...

    def configure_sweep(self, settings: SweepSettings) -> Applied:
        """Reads back every field of `settings`, and `noise_bias_db` for a sample detector."""

    def sweep(self) -> Sweep:
        """Take one new sweep, and raise unless the settings are still those read back."""


@runtime_checkable
class IqReceiver(Instrument, Protocol):
    """A receiver of complex samples."""

    def configure_iq(self, settings: IqSettings) -> Applied:
        """Reads back every field of `settings`."""

    def capture(self) -> IqCapture:
        """Take one new capture, and wait for it."""


@runtime_checkable
class Digitizer(Instrument, Protocol):
    """An oscilloscope."""

    def configure_acquisition(self, settings: DigitizerSettings) -> Applied:
        """Reads back the settings, with each channel's under names such as `ch1_full_scale_v`."""

    def acquire(self) -> Acquisition:
        """Take all channels in one new acquisition, and wait for it."""


class PositionSource(Protocol):
    """A live GPS receiver."""

    def poll(self, *, final: bool = False) -> Positions:
        """All that is new since the last call, without waiting.

        An epoch is held until the receiver has finished with it; `final` gives up the held one too.
        """

    def close(self) -> None:
        """Stop listening, and free the port."""

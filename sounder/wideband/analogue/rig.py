"""An analogue sliding correlator: its code, its two clocks and its low-pass filter."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.units import format_si
from sounder.wideband.checks import check_rates
from sounder.wideband.codes import m_sequence

if TYPE_CHECKING:
    from sounder.store.records import Waveform

USUAL_ORDER = 4
_LEAST_SLIDE_FACTOR = 10
_HIGHEST_ORDER = 10
_CUTOFFS = (0.2, 10.0)  # in slip rates
_SCOPE_SAMPLES_PER_CHIP = 4
_SCOPE_PERIODS = 2.2  # the peak comes twice, even if the slip rate is a tenth off


@dataclass(frozen=True)
class LowPass:
    """A Butterworth filter whose cutoff is counted in slip rates. An infinite one is no filter."""

    cutoff: float = 1.0
    order: int = USUAL_ORDER

    def gain(self, slip_rates: NDArray[Any]) -> NDArray[np.complex128]:
        poles = 1j * np.exp(1j * np.pi * (np.arange(self.order) + 0.5) / self.order)
        s = 1j * (slip_rates / self.cutoff)
        return np.asarray(1 / math.prod(s - pole for pole in poles), dtype=np.complex128)

    @property
    def noise_bandwidth(self) -> float:
        """Both sides of zero, in slip rates."""
        return 2 * self.cutoff / float(np.sinc(0.5 / self.order))


@dataclass(frozen=True)
class SlidingRig:
    """The receiver's copy of the code runs `slip_rate_hz` slower than the transmitter's."""

    taps: tuple[int, ...]
    chip_rate_hz: float
    slip_rate_hz: float
    lowpass_hz: float | None = None
    """None is not known: a model takes the slip rate, and the analysis finds it from the profile."""
    lowpass_order: int = USUAL_ORDER
    locked: bool = False
    """Whether both clocks share a reference, so that the slip rate is exact."""

    def __post_init__(self) -> None:
        m_sequence(self.taps)
        check_rates(chip=self.chip_rate_hz, slip=self.slip_rate_hz)
        if self.slide_factor < _LEAST_SLIDE_FACTOR:
            raise InputError(
                f"a slip rate of {format_si(self.slip_rate_hz, 'Hz')} is too near the chip rate; "
                "give the difference between the two chip rates, like 10kHz"
            )
        if not _CUTOFFS[0] <= self.lowpass.cutoff <= _CUTOFFS[1]:
            low, high = (format_si(times * self.slip_rate_hz, "Hz") for times in _CUTOFFS)
            raise InputError(f"the low-pass filter must cut off near the slip rate, from {low} to {high}")
        if not 1 <= self.lowpass_order <= _HIGHEST_ORDER:
            raise InputError(f"the filter's order is {self.lowpass_order}; it must be 1 to {_HIGHEST_ORDER}")

    @property
    def code_length(self) -> int:
        return (1 << max(self.taps)) - 1

    @property
    def slide_factor(self) -> float:
        return self.chip_rate_hz / self.slip_rate_hz

    @property
    def profile_time_s(self) -> float:
        return self.code_length / self.slip_rate_hz

    @property
    def lowpass(self) -> LowPass:
        cutoff = 1.0 if self.lowpass_hz is None else self.lowpass_hz / self.slip_rate_hz
        return LowPass(cutoff, self.lowpass_order)

    @property
    def scope_rate_hz(self) -> float:
        return _SCOPE_SAMPLES_PER_CHIP * self.slip_rate_hz * max(self.lowpass.cutoff, 1.0)

    @property
    def scope_duration_s(self) -> float:
        return _SCOPE_PERIODS * self.profile_time_s


def recorded_rig(waveform: "Waveform") -> SlidingRig:
    stated = waveform.parameters
    lowpass_hz, order = stated.get("lowpass_hz"), stated.get("lowpass_order") or USUAL_ORDER
    if not isinstance(lowpass_hz, int | float | None) or not isinstance(order, int):
        raise InputError("the recording's lowpass_hz and lowpass_order are not numbers")
    taps = tuple(sorted(map(int, waveform.pn_taps), reverse=True))
    locked = stated.get("locked") is True
    return SlidingRig(taps, waveform.chip_rate_hz, waveform.slip_rate_hz, lowpass_hz, order, locked)

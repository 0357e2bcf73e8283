"""The transmitted signal as the receiver's samples hold it: a code given a pulse, or any waveform."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from sounder.errors import InputError
from sounder.wideband.checks import check_rates
from sounder.wideband.codes import Code, code_chips
from sounder.wideband.digital.correlator import Correlator, tone, unit_power
from sounder.wideband.digital.distortion import distortion_lags_chips, measured_distortion_lags_chips
from sounder.wideband.response import power_of, upsample
from sounder.wideband.waveform import LONGEST_PERIOD_SAMPLES, chip_waveform, pulse_roll_off

_FEWEST_CHIPS = 16
# The correlation peak is this many chips wide at half power: 0.59 for square chips, 0.89 for a flat band.
_HALF_POWER_WIDTH_CHIPS = 0.8
_OVERSAMPLING = 8
_REPEAT_MATCH = 0.98
_CHIRP_MATCH = 0.5
_RECT_WIDTH = 1.5  # chip rates: with less, one path between two samples is fitted as several
_UNALIASED = 0.95  # of the band: its very edge holds next to no power


@dataclass(frozen=True)
class Sounding:
    correlator: Correlator
    period_s: float
    sample_rate_hz: float
    distortion_lags_chips: tuple[float, ...] = ()
    gain_db: float | None = None
    """The channel's gain when the received power is 1, from a calibration."""
    absolute: bool = False
    """Whether lag 0 is a delay of 0, from a calibration."""
    spur_db: float | None = None
    """How far below a peak the calibration's own noise may show."""
    warnings: tuple[str, ...] = ()

    @property
    def lag_s(self) -> float:
        return self.period_s / self.correlator.size


@lru_cache(maxsize=2)
def code_sounding(code: Code, chip_rate_hz: float, sample_rate_hz: float, pulse: str) -> Sounding:
    check_rates(chip=chip_rate_hz, sample=sample_rate_hz)
    chips = code_chips(code)
    waveform = unit_power(chip_waveform(chips, sample_rate_hz / chip_rate_hz, pulse=pulse))
    period_s = chips.size / chip_rate_hz
    roll_off, warnings = pulse_roll_off(pulse), []
    width = _RECT_WIDTH if roll_off is None else 1 + roll_off
    if sample_rate_hz < _UNALIASED * width * chip_rate_hz:
        warnings.append(
            "the signal is wider than the sample rate, so powers and spreads depend on where paths fall "
            f"between samples; take {width:g} samples a chip or more"
        )
    if isinstance(code, str):
        return _any_sounding(Correlator(waveform, chips.size), period_s, sample_rate_hz, tuple(warnings))
    correlator = Correlator(waveform, chips.size, m_sequence=chips)
    return Sounding(
        correlator, period_s, sample_rate_hz, distortion_lags_chips(chips), warnings=tuple(warnings)
    )


def reference_sounding(
    reference: NDArray[Any], reference_rate_hz: float, sample_rate_hz: float, chip_rate_hz: float | None
) -> Sounding:
    """`reference` is one period as transmitted, or several. Without a chip rate, its bandwidth gives one."""
    from scipy.signal import resample  # slow to import

    check_rates(reference=reference_rate_hz, sample=sample_rate_hz, chip=chip_rate_hz)
    if reference.ndim != 1 or reference.dtype.kind not in "iufc" or not np.isfinite(reference).all():
        raise InputError("the reference is not one row of finite numbers; give the transmitted waveform")
    if reference.size < _FEWEST_CHIPS or np.all(reference == reference[0]):
        raise InputError("the reference holds no signal; give the transmitted waveform")
    waveform = _one_period(
        reference.astype(complex) if reference.imag.any() else reference.real.astype(float)
    )
    period_s = waveform.size / reference_rate_hz
    size = round(period_s * sample_rate_hz)
    if not _FEWEST_CHIPS <= size <= LONGEST_PERIOD_SAMPLES:
        raise InputError(
            f"one period of the reference takes {size} samples, where {_FEWEST_CHIPS} to "
            f"{LONGEST_PERIOD_SAMPLES} can be used; check the reference and the rates"
        )
    waveform = unit_power(waveform if size == waveform.size else resample(waveform, size))
    chips = round(period_s * chip_rate_hz if chip_rate_hz else size / _samples_per_chip(waveform))
    if not _FEWEST_CHIPS <= chips <= size:
        raise InputError(
            f"the reference has {chips} chips in {size} samples, and {_FEWEST_CHIPS} or more are needed, "
            "of a sample or longer; check --chip-rate, and that the reference is a wideband waveform"
        )
    warnings = []
    if not np.iscomplexobj(waveform) and reference.real.min() >= 0:
        warnings.append("the reference is never negative; if it lists bits, write them as +1 and -1")
    return _any_sounding(Correlator(waveform, chips), period_s, sample_rate_hz, tuple(warnings))


def _any_sounding(
    correlator: Correlator, period_s: float, rate_hz: float, warnings: tuple[str, ...]
) -> Sounding:
    shifted = correlator.waveform * tone(1 / correlator.size, 0, correlator.size)
    if power_of(correlator.correlate(fft.fft(shifted))).max() > _CHIRP_MATCH:
        warnings += (
            "with this code a carrier offset of a whole cycle in a period looks like a delay, so the offset, "
            "the code phase and any absolute delay hold only if it is under half a cycle",
        )
    return Sounding(
        correlator, period_s, rate_hz, measured_distortion_lags_chips(correlator), warnings=warnings
    )


def _one_period(waveform: NDArray[Any]) -> NDArray[Any]:
    """A generator's file often holds the period twice or more."""
    match = fft.ifft(power_of(fft.fft(waveform - waveform.mean()))).real
    for repeats in range(waveform.size // _FEWEST_CHIPS, 1, -1):
        length, spare = divmod(waveform.size, repeats)
        if not spare and match[::length].min() > _REPEAT_MATCH * match[0]:
            return np.asarray(waveform.reshape(repeats, length).mean(axis=0))
    return waveform


def _samples_per_chip(waveform: NDArray[Any]) -> float:
    peak = power_of(upsample(power_of(fft.fft(waveform - waveform.mean())) + 0j, _OVERSAMPLING))
    half_width = int(np.argmax(peak < peak[0] / 2)) or peak.size
    return max(2 * half_width / _OVERSAMPLING / _HALF_POWER_WIDTH_CHIPS, 1.0)

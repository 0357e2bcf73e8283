"""Following a carrier whose oscillator drifts, and noticing drift where it is not followed."""

import numpy as np

from instruments.roles import Sweep
from sounder.units import SPEED_OF_LIGHT_M_S

_JUMP_RBWS = 2.0
_STRANGE_READINGS = 20
# A Gaussian filter reads 0.5 dB low this share of its bandwidth off centre.
_DETUNED = 0.2


def doppler_limit_mps(frequency_hz: float, rbw_hz: float) -> float:
    """The speed at which a wave from straight ahead reads 0.5 dB low in zero span."""
    return _DETUNED * rbw_hz * SPEED_OF_LIGHT_M_S / frequency_hz


def unseen_drift_hz(rbw_hz: float, trace_rbw_hz: float, spacing_hz: float) -> float:
    """How far a carrier may drift before a spectrum tells of it."""
    return _DETUNED * max(rbw_hz, trace_rbw_hz) + spacing_hz


class Tracker:
    """Keeps a span round one carrier."""

    def __init__(self, span_hz: float, rbw_hz: float) -> None:
        self._span_hz, self._rbw_hz = span_hz, rbw_hz
        self.offset_hz = 0.0
        self._last_hz: float | None = None
        self._strangers = 0

    def follow(self, peak_hz: float, centre_hz: float) -> tuple[str, tuple[str, ...]]:
        """From a peak that is clear of the noise: why it must not count, if so, and any warning."""
        warnings: tuple[str, ...] = ()
        if self._last_hz is not None and abs(peak_hz - self._last_hz) > _JUMP_RBWS * self._rbw_hz:
            self._strangers += 1
            if self._strangers < _STRANGE_READINGS:
                return "the strongest peak was not where the carrier had been", ()
            warnings = (
                f"the tracked peak moved by {peak_hz - self._last_hz:+.0f} Hz and stayed there; "
                "check that it is your carrier and not another's",
            )
        self._last_hz, self._strangers = peak_hz, 0
        off_centre_hz = peak_hz - centre_hz
        if abs(off_centre_hz) > self._span_hz / 4:
            self.offset_hz += round(off_centre_hz)
        if abs(off_centre_hz) > (self._span_hz - self._rbw_hz) / 2:
            self._last_hz = None
            return "the carrier was at the edge of the span", warnings
        return "", warnings


class DriftWatch:
    """Looks in each spectrum for a carrier that has left the middle of the zero-span filter."""

    def __init__(self, rbw_hz: float, trace_rbw_hz: float) -> None:
        self._rbws_hz = rbw_hz, trace_rbw_hz
        self._side = 0.0

    def warnings(self, trace: Sweep, carrier_hz: float) -> tuple[str, ...]:
        peak = int(trace.level_dbm.argmax())
        offset_hz = float(trace.frequency_hz[peak]) - carrier_hz
        spacing_hz = float(trace.frequency_hz[1] - trace.frequency_hz[0])
        clear = trace.level_dbm[peak] > np.median(trace.level_dbm) + 20
        drifted = abs(offset_hz) > unseen_drift_hz(*self._rbws_hz, spacing_hz)
        side = float(np.sign(offset_hz)) if clear and drifted else 0.0
        # A fade during one sweep can move its peak, so it takes two in a row.
        again, self._side = side and side == self._side, side
        if not again:
            return ()
        return (
            f"the strongest signal is {offset_hz:+.0f} Hz off the carrier's frequency. If it is the carrier, "
            "levels read low: lock the oscillators, widen cw.rbw, or set cw.tracking_span",
        )

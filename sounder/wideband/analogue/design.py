"""What a sliding correlator will resolve, how long it takes, and how high its own spurs stand."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sounder.errors import InputError
from sounder.units import DEFAULT_THRESHOLD_DB, SPEED_OF_LIGHT_M_S, format_si
from sounder.wideband.analogue.pulse import peak_gain, pulse_spread_chips
from sounder.wideband.analogue.rig import USUAL_ORDER, SlidingRig
from sounder.wideband.analogue.self_noise import can_model, output_spectrum, sample
from sounder.wideband.codes import choose_taps, default_taps
from sounder.wideband.measuring.measure import LEAST_DYNAMIC_RANGE_DB

_MARGIN_DB = 3.0
_TRIAL_DELAYS_CHIPS = (0.0, 0.37, 11.71)
_SAMPLES_PER_CHIP = 8
_LONGEST_MODELLED = 2**17
_SPARE_SPUR_DB = 6.0


@dataclass(frozen=True, kw_only=True)
class SlidingDesign:
    """A sliding correlator as given, and what follows. Each `_m` is its `_s` as a length of path."""

    pn_taps: tuple[int, ...]
    code_length: int
    chip_rate_hz: float
    slip_rate_hz: float
    lowpass_hz: float
    lowpass_order: int
    slide_factor: float
    """The chip rate over the slip rate: how much the output is stretched in time."""
    resolution_s: float
    """One chip."""
    resolution_m: float
    pulse_spread_s: float
    """The RMS spread that one path shows at a threshold of 20 dB."""
    unambiguous_delay_s: float
    """One code period."""
    unambiguous_distance_m: float
    bandwidth_hz: float
    """On the air, from null to null."""
    profile_time_s: float
    doppler_limit_hz: float
    """Half the rate of profiles."""
    speed_limit_mps: float | None
    """The speed that gives that Doppler shift, if the carrier frequency is known."""
    processing_gain_db: float
    """The chip rate over the noise bandwidth of the filter."""
    peak_to_spur_db: float
    """Of one path over its highest spur. Every further path adds spurs of its own."""
    spur_method: str
    """`exact`, or `estimate` for a rig that is too much to model."""
    deepest_threshold_db: float
    """3 dB above that spur."""
    scope_rate_hz: float
    """This, the duration and the points are the least that the scope should record."""
    scope_duration_s: float
    scope_points: int
    warnings: tuple[str, ...]


def sliding_design(
    *,
    chip_rate_hz: float,
    slip_rate_hz: float,
    pn_order: int | None = None,
    pn_taps: Sequence[int] | str | None = None,
    lowpass_hz: float | None = None,
    lowpass_order: int = USUAL_ORDER,
    frequency_hz: float | None = None,
    max_delay_s: float | None = None,
) -> SlidingDesign:
    """What a sliding correlator with this m-sequence (`pn_order` or `pn_taps`) will measure, and how fast.

    The receiver's code runs `slip_rate_hz` slower than `chip_rate_hz`. The filter is a Butterworth, by
    default at the slip rate. `frequency_hz` is the carrier, for the speed limit. `max_delay_s` is the
    longest delay expected, against which the code's length is checked.
    """
    taps = choose_taps(pn_order, pn_taps)
    if taps is None:
        raise InputError("the code is not known; give --pn-order or --pn-taps")
    for name, value in (("frequency", frequency_hz), ("maximum delay", max_delay_s)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"the {name} is {value:g}; it must be above zero")
    rig = SlidingRig(taps, chip_rate_hz, slip_rate_hz, lowpass_hz, lowpass_order)
    exact = rig.code_length < _LONGEST_MODELLED and can_model(rig)
    spur = _exact_spur(rig) if exact else _estimated_spur(rig)
    # Away from its peak, the code's own correlation is −1/L.
    spur_db = 20 * math.log10(peak_gain(rig.lowpass) / max(spur, 1 / rig.code_length))
    doppler_hz = 0.5 / rig.profile_time_s
    return SlidingDesign(
        pn_taps=taps,
        code_length=rig.code_length,
        chip_rate_hz=chip_rate_hz,
        slip_rate_hz=slip_rate_hz,
        lowpass_hz=lowpass_hz or slip_rate_hz,
        lowpass_order=lowpass_order,
        slide_factor=rig.slide_factor,
        resolution_s=1 / chip_rate_hz,
        resolution_m=SPEED_OF_LIGHT_M_S / chip_rate_hz,
        pulse_spread_s=pulse_spread_chips(rig.lowpass, DEFAULT_THRESHOLD_DB) / chip_rate_hz,
        unambiguous_delay_s=rig.code_length / chip_rate_hz,
        unambiguous_distance_m=rig.code_length / chip_rate_hz * SPEED_OF_LIGHT_M_S,
        bandwidth_hz=2 * chip_rate_hz,
        profile_time_s=rig.profile_time_s,
        doppler_limit_hz=doppler_hz,
        speed_limit_mps=doppler_hz * SPEED_OF_LIGHT_M_S / frequency_hz if frequency_hz else None,
        processing_gain_db=10 * math.log10(rig.slide_factor / rig.lowpass.noise_bandwidth),
        peak_to_spur_db=spur_db,
        spur_method="exact" if exact else "estimate",
        deepest_threshold_db=spur_db - _MARGIN_DB,
        scope_rate_hz=rig.scope_rate_hz,
        scope_duration_s=rig.scope_duration_s,
        scope_points=math.ceil(rig.scope_rate_hz * rig.scope_duration_s),
        warnings=tuple(_doubts(rig, spur_db, max_delay_s)),
    )


def _exact_spur(rig: SlidingRig) -> float:
    count = _SAMPLES_PER_CHIP * rig.code_length
    spectra = (output_spectrum(rig, chips / rig.chip_rate_hz, wanted=False) for chips in _TRIAL_DELAYS_CHIPS)
    return max(float(np.abs(sample(spurs, 0, count, count) - 1 / rig.code_length).max()) for spurs in spectra)


def _estimated_spur(rig: SlidingRig) -> float:
    """Two codes out of step multiply to something like noise, whose peak follows from its length."""
    beats = np.arange(1, min(math.ceil(50 * rig.code_length / rig.slide_factor), 10**6) + 1)
    passed = np.abs(rig.lowpass.gain(beats * rig.slide_factor / rig.code_length)) ** 2
    # Each beat of the code's period holds 1/L of the power, and two thirds of that for chips out of step.
    power = 2 / 3 * (2 * passed.sum() + (rig.slide_factor < rig.code_length)) / rig.code_length
    return math.sqrt(power * 2 * math.log(rig.code_length))


def _doubts(rig: SlidingRig, spur_db: float, max_delay_s: float | None) -> Iterator[str]:
    cure = "lower the slip rate, or use a code much shorter than the slide factor"
    if spur_db < LEAST_DYNAMIC_RANGE_DB:
        yield f"spurs only {spur_db:.0f} dB down leave too little range for a delay spread; {cure}"
    elif spur_db < DEFAULT_THRESHOLD_DB + _MARGIN_DB + _SPARE_SPUR_DB:
        yield (
            f"one path's spurs are {spur_db:.0f} dB down and several paths raise them, so a threshold of "
            f"{DEFAULT_THRESHOLD_DB:g} dB may be out of reach; {cure}"
        )
    if max_delay_s is None:
        return
    # Half the period is left for the noise to be measured in.
    order = max(math.ceil(math.log2(2 * max_delay_s * rig.chip_rate_hz + 1)), 5)
    delay = format_si(max_delay_s, "s")
    if order > max(rig.taps):
        yield f"paths up to {delay} fill over half the code's period and may wrap; use an order of {order}"
    elif order < max(rig.taps) - 1:
        shorter = SlidingRig(default_taps(order), rig.chip_rate_hz, rig.slip_rate_hz)
        yield (
            f"an order of {order} is enough for {delay}, and takes "
            f"{format_si(shorter.profile_time_s, 's')} for a profile"
        )

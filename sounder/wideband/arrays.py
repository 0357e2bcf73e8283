"""The profile of samples that are already in memory."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sounder.errors import InputError
from sounder.units import DEFAULT_THRESHOLD_DB
from sounder.wideband.checks import refuse
from sounder.wideband.codes import choose_code
from sounder.wideband.digital.calibration import UNSTATED_START, calibrated
from sounder.wideband.digital.profiles import Averaging, capture_profiles
from sounder.wideband.digital.sounding import code_sounding, reference_sounding
from sounder.wideband.measuring.measure import Limits
from sounder.wideband.results import DelayProfile, warned


def delay_profile(
    samples: ArrayLike,
    *,
    sample_rate_hz: float,
    chip_rate_hz: float | None = None,
    pn_order: int | None = None,
    pn_taps: Sequence[int] | str | None = None,
    code: str | None = None,
    reference: ArrayLike | None = None,
    pulse: str | None = None,
    calibration: ArrayLike | None = None,
    threshold_db: float = DEFAULT_THRESHOLD_DB,
    max_delay_s: float | None = None,
    coherent: bool = True,
) -> DelayProfile:
    """The profile of one capture, complex or real, averaged over all its whole code periods.

    The signal is `chip_rate_hz`, `pulse` (`rect` by default) and a code, named as for `code_waveform`;
    or else `reference`, the waveform as sent, at `sample_rate_hz`.
    `calibration` is a capture through a cable, made the same way: delay and loss are then against it.
    What lies over `threshold_db` below the peak, or over `max_delay_s` after the first path, does not count.
    Without `coherent`, periods are averaged in power only.
    """
    limits = Limits(threshold_db, max_delay_s)
    chosen = choose_code(pn_order, pn_taps, code, reference=reference is not None)
    if reference is not None:
        refuse((pulse is not None, "a reference is the whole waveform, with no pulse"))
        sounding = reference_sounding(np.asarray(reference), sample_rate_hz, sample_rate_hz, chip_rate_hz)
    elif chosen is None or chip_rate_hz is None:
        raise InputError(
            "the signal is not known; give chip_rate_hz with pn_order, pn_taps or code, or a reference"
        )
    else:
        sounding = code_sounding(chosen, chip_rate_hz, sample_rate_hz, pulse or "rect")
    if calibration is not None:
        try:
            sounding = calibrated(sounding, [_row(calibration)])
        except InputError as error:
            raise InputError(f"the calibration cannot be used: {error}") from None
    [profile] = capture_profiles(_row(samples), sounding, limits, Averaging(coherent=coherent))
    return profile if profile.first_path_delay_s is None else warned(profile, UNSTATED_START)


def _row(samples: ArrayLike) -> NDArray[Any]:
    array = np.asarray(samples)
    if array.ndim != 1 or array.dtype.kind not in "iufc":
        raise InputError(f"the samples are {array.dtype} of shape {array.shape}; give one row of numbers")
    return array

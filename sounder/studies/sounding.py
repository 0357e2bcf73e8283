"""What a noiseless PN sounder would measure through traced rays, by the code that treats real captures."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sounder.rays.results import Rays
from sounder.wideband import DelayProfile, code_waveform, delay_profile

_PULSE, _SAMPLES_PER_CHIP, _PERIODS = "rrc:0.25", 4, 4
_SHORTEST_ORDER = 9


def sounded(rays: Rays, chip_rate_hz: float, threshold_db: float) -> DelayProfile:
    # The code is long enough for the last ray not to wrap round.
    chips = 1 + 4 * (rays.delay_s[-1] - rays.delay_s[0]) * chip_rate_hz
    order, rate_hz = max(_SHORTEST_ORDER, math.ceil(math.log2(chips))), _SAMPLES_PER_CHIP * chip_rate_hz
    sent = code_waveform(pn_order=order, samples_per_chip=_SAMPLES_PER_CHIP, pulse=_PULSE)
    return delay_profile(
        np.tile(rays.received(sent, rate_hz), _PERIODS),
        chip_rate_hz=chip_rate_hz,
        sample_rate_hz=rate_hz,
        pn_order=order,
        pulse=_PULSE,
        threshold_db=threshold_db,
    )


def profile_warnings(profiles: Sequence[DelayProfile | None]) -> Iterator[str]:
    for number, profile in enumerate(profiles, 1):
        if profile:
            doubts = filter(None, (profile.reason, *profile.warnings))
            yield from (f"the profile of receiver {number}: {doubt}" for doubt in doubts)

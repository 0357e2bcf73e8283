"""The profile of one capture of ours, by the kind of sounder that its waveform names."""

from typing import Any

from numpy.typing import NDArray

from sounder.store.records import Waveform
from sounder.wideband.analogue.profiles import sliding_profiles
from sounder.wideband.analogue.rig import recorded_rig
from sounder.wideband.arrays import delay_profile
from sounder.wideband.measuring.measure import Limits
from sounder.wideband.results import DelayProfile


def recorded_profile(
    samples: NDArray[Any], sample_rate_hz: float, waveform: Waveform, threshold_db: float
) -> DelayProfile:
    if waveform.slip_rate_hz > 0:
        return sliding_profiles(samples, sample_rate_hz, recorded_rig(waveform), Limits(threshold_db))[0]
    return delay_profile(
        samples,
        chip_rate_hz=waveform.chip_rate_hz,
        sample_rate_hz=sample_rate_hz,
        pn_taps=waveform.pn_taps,
        pulse=waveform.pulse,
        threshold_db=threshold_db,
    )

"""Wideband sounding: waveforms, power-delay profiles and delay spread."""

from sounder.wideband.analogue.design import SlidingDesign, sliding_design
from sounder.wideband.arrays import delay_profile
from sounder.wideband.files import DelayProfiles, delay_profiles
from sounder.wideband.results import DelayProfile
from sounder.wideband.waveform import code_waveform

__all__ = [
    "DelayProfile",
    "DelayProfiles",
    "SlidingDesign",
    "code_waveform",
    "delay_profile",
    "delay_profiles",
    "sliding_design",
]

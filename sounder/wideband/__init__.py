"""Wideband sounding: waveforms, power-delay profiles and delay spread."""

from sounder.wideband.analogue.design import SlidingDesign, sliding_design
from sounder.wideband.arrays import delay_profile
from sounder.wideband.codes import m_sequence, pn_taps
from sounder.wideband.files import DelayProfiles, delay_profiles
from sounder.wideband.groups import DelayGroup, group_profiles
from sounder.wideband.results import DelayPath, DelayProfile
from sounder.wideband.waveform import code_waveform, pn_waveform

__all__ = [
    "DelayGroup",
    "DelayPath",
    "DelayProfile",
    "DelayProfiles",
    "SlidingDesign",
    "code_waveform",
    "delay_profile",
    "delay_profiles",
    "group_profiles",
    "m_sequence",
    "pn_taps",
    "pn_waveform",
    "sliding_design",
]

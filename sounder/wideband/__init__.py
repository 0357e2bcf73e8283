"""Wideband sounding: PN waveforms, power-delay profiles and delay spread."""

from sounder.wideband.codes import m_sequence, pn_taps
from sounder.wideband.files import delay_profiles
from sounder.wideband.profiles import delay_profile
from sounder.wideband.results import DelayPath, DelayProfile, DelayProfiles
from sounder.wideband.waveform import pn_waveform

__all__ = [
    "DelayPath",
    "DelayProfile",
    "DelayProfiles",
    "delay_profile",
    "delay_profiles",
    "m_sequence",
    "pn_taps",
    "pn_waveform",
]

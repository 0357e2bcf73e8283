"""Wideband sounding: PN waveforms, power-delay profiles and delay spread."""

from sounder.wideband.codes import m_sequence, pn_taps
from sounder.wideband.waveform import pn_waveform

__all__ = ["m_sequence", "pn_taps", "pn_waveform"]

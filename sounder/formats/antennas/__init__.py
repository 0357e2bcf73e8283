"""Antenna patterns from MSI/Planet files, tables or beamwidths, and the same pointed in a direction."""

from sounder.formats.antennas.pattern import Antenna, Pattern, beam_pattern
from sounder.formats.antennas.reading import read_pattern

__all__ = ["Antenna", "Pattern", "beam_pattern", "read_pattern"]

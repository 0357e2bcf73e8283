"""Other people's IQ and scope captures."""

from sounder.formats.captures.capture import Capture, LazySamples, Samples
from sounder.formats.captures.detect import read_captures

__all__ = ["Capture", "LazySamples", "Samples", "read_captures"]

"""The recording: one HDF5 file, with a journal beside it while it is being written."""

from sounder.store.attaching import Attached, attach
from sounder.store.reader import Recording, is_recording, open_recording
from sounder.store.recovery import recover
from sounder.store.summary import Summary, describe

__all__ = [
    "Attached",
    "Recording",
    "Summary",
    "attach",
    "describe",
    "is_recording",
    "open_recording",
    "recover",
]

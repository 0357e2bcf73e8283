"""The recording: one HDF5 file, with a journal beside it while it is being written."""

from sounder.store.attaching import Attached, attach
from sounder.store.disk import DiskFullError
from sounder.store.locator import Locator as Locator
from sounder.store.reader import Recording, Run, StoredCapture, is_recording, open_recording
from sounder.store.records import (
    Capture,
    Event,
    Fix,
    Instrument,
    Levels,
    Mark,
    Nmea,
    Point,
    Record,
    RunEnd,
    RunStart,
    Trace,
    Waveform,
)
from sounder.store.recovery import recover
from sounder.store.setup import Setup, Site
from sounder.store.summary import Summary, describe
from sounder.store.track import Positions as Positions
from sounder.store.track import Track as Track
from sounder.store.writer import Writer

# The names imported with `as` are for the rest of sounder, and are not public.
__all__ = [
    "Attached",
    "Capture",
    "DiskFullError",
    "Event",
    "Fix",
    "Instrument",
    "Levels",
    "Mark",
    "Nmea",
    "Point",
    "Record",
    "Recording",
    "Run",
    "RunEnd",
    "RunStart",
    "Setup",
    "Site",
    "StoredCapture",
    "Summary",
    "Trace",
    "Waveform",
    "Writer",
    "attach",
    "describe",
    "is_recording",
    "open_recording",
    "recover",
]

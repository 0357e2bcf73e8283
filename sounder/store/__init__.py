"""The recording: one HDF5 file, with a journal beside it while it is being written."""

from sounder.store.attaching import Attached, attach
from sounder.store.disk import DiskFullError
from sounder.store.locator import Locator
from sounder.store.packing import packed_size_bytes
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
from sounder.store.track import Positions, Track
from sounder.store.writer import Writer, check_writable

__all__ = [
    "Attached",
    "Capture",
    "DiskFullError",
    "Event",
    "Fix",
    "Instrument",
    "Levels",
    "Locator",
    "Mark",
    "Nmea",
    "Point",
    "Positions",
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
    "Track",
    "Waveform",
    "Writer",
    "attach",
    "check_writable",
    "describe",
    "is_recording",
    "open_recording",
    "packed_size_bytes",
    "recover",
]

"""What a driver raises when the hardware, or the way to it, fails."""

__all__ = ["InstrumentError", "LogError"]


class InstrumentError(Exception):
    """An instrument is missing, silent or refusing. The message names it and the cure."""


class LogError(ValueError):
    """A file is not a usable NMEA log. The message names it and the cure."""

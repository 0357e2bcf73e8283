"""The errors that users see as one message, with no traceback."""

import errno
import os

__all__ = ["InputError"]


class InputError(ValueError):
    """A file, option or argument cannot be used. The message names the file, the place and the cure."""


def curable(error: Exception) -> str | None:
    """What to tell a user who can mend the cause. None if the fault is sounder's own."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory; close other programs, or split the work"
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "the disk is full; free some space, or write elsewhere"
    if isinstance(error, OSError) and error.filename is not None:
        return f"{os.fsdecode(error.filename)}: {error.strerror}"
    return None


def own_fault(error: Exception) -> str:
    return f"sounder itself failed ({type(error).__name__}: {error})"

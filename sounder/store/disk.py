"""Durability and locking, each in its POSIX and its Windows way."""

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path

from sounder.errors import InputError

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

# Windows locks are mandatory, so the locked byte lies where no reader goes.
_LOCKED_BYTE = 1 << 40


class DiskFullError(InputError):
    """The disk has no more room. What was committed is safe."""


def is_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def sync(descriptor: int) -> None:
    """Return once the file's bytes would survive a power cut."""
    if sys.platform == "darwin":
        # There, fsync leaves the bytes in the drive's cache. Some file systems offer nothing better.
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    """Make new names durable, where the system has a way to."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def try_lock(descriptor: int, *, shared: bool = False) -> bool:
    """Lock a file until it is closed or the process dies. False if another holds it."""
    try:
        if sys.platform == "win32":
            os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def is_locked(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return not try_lock(file.fileno(), shared=True)
    return False

"""Appending records so that a kill, a power cut or a full disk loses none that was committed."""

import os
import shutil
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Self

from instruments.clock import Clock, SystemClock
from sounder.errors import InputError
from sounder.files import check_folder
from sounder.store import disk, packing
from sounder.store.hdf import is_marked_open
from sounder.store.journal import SUFFIX, JournalWriter, being_written, journal_path
from sounder.store.records import Record, RunEnd, RunStart
from sounder.store.schema import BY_RECORD
from sounder.store.setup import Setup
from sounder.store.source import Source, recording_path

_COMMIT_INTERVAL_S = 0.25
_EAGER_BYTES = 8 << 20  # with this much waiting, commit at once
_BACKLOG_BYTES = 64 << 20  # with this much, make the caller wait, or a commit would take seconds
_RESERVE_BYTES = 1 << 20  # stop with room left to say why


def check_writable(path: str | Path, *, resume: bool = False) -> None:
    """Raise what `Writer` would, and change nothing."""
    path = Path(path)
    journal = journal_path(path)
    check_folder(path)
    if path.suffix == SUFFIX:
        raise InputError(f"{path}: names that end in {SUFFIX} are for journals; end it in .h5")
    if journal.is_file() and disk.is_locked(journal):
        raise being_written(path)
    if resume:
        if not (path.exists() or journal.exists()):
            raise InputError(f"{path}: there is no recording to resume; check the name, or drop --resume")
        if is_marked_open(path) and disk.is_locked(path):
            raise InputError(f"another program has {path} open for writing; close it there first")
        Source(path).close()
    elif os.path.lexists(path):
        raise InputError(f"{path} exists and is never overwritten; choose another name, or add --resume")
    elif journal.exists():
        raise InputError(
            f"{journal} holds an earlier recording; choose another name, or `sounder recover` it"
        )


class Writer:
    """One run of a recording. Any thread may append; a thread of its own commits four times a second.

    `committed` counts the recording's records that are fsynced. `on_commit` hears of new counts, on a
    thread that may hang without holding up a commit.
    `start` and `end` are the records that the writer adds itself.
    """

    def __init__(
        self,
        path: str | Path,
        setup: Setup,
        *,
        clock: Clock | None = None,
        resume: bool = False,
        on_commit: Callable[[int], None] | None = None,
    ) -> None:
        self.path = Path(path)
        self.appended = self.committed = 0
        self.warnings: tuple[str, ...] = ()
        self._clock, self._on_commit = clock or SystemClock(), on_commit
        self._run = self._waiting_bytes = self._told = 0
        self._closed = self._nearly_full = False
        self._sync_failure: OSError | None = None
        self._listener_failure: Exception | None = None
        self._appending, self._committing = threading.RLock(), threading.RLock()
        self._telling = threading.RLock()
        self._wake, self._news = threading.Event(), threading.Event()
        self.end: RunEnd | None = None
        self.start = start = RunStart(
            monotonic_s=self._clock.monotonic_s(),
            laptop_utc_s=self._clock.utc_s(),
            setup=setup,
            software=packing.software(),
        )
        BY_RECORD[RunStart].to_row(start)  # a bad setup leaves no file behind
        check_writable(self.path, resume=resume)
        self._open(start, resume)
        self._thread = threading.Thread(target=self._keep_committing, name="commit", daemon=True)
        self._thread.start()
        threading.Thread(target=self._keep_telling, name="committed", daemon=True).start()

    def _open(self, start: RunStart, resume: bool) -> None:
        try:
            self._journal = JournalWriter(self.path, exclusive=not resume)
        except FileExistsError:
            raise being_written(self.path) from None
        was_empty, claimed = self._journal.size_bytes == 0, False
        try:
            identity = self._find_the_end() if resume else os.urandom(16)
            self._journal.begin(identity)
            if not (resume and self.path.exists()):
                with self.path.open("xb") as file:
                    claimed = True
                    file.write(packing.placeholder(identity))
                    file.flush()
                    disk.sync(file.fileno())
                disk.sync_folder(self.path.parent)
            self._write(start)
            self._journal.sync()  # no record may outlive the setup that explains it
        except BaseException as error:
            if claimed:
                self.path.unlink()
            if was_empty:
                self._journal.remove()
            self._journal.close()
            if isinstance(error, OSError):
                raise self._explained(error) from error
            raise

    def _find_the_end(self) -> bytes:
        with Source(self.path) as source:
            self._run = source.packed_runs
            self.appended = int(source.packed.file.attrs["records"]) if source.packed else 0
            for entry in source.unpacked_entries():
                self._run, self.appended = entry.run + 1, self.appended + 1
            return source.identity or os.urandom(16)

    def append(self, record: Record) -> None:
        """Hand a record to the system, where it survives a kill. It is committed within a second."""
        if type(record) not in BY_RECORD or isinstance(record, RunStart | RunEnd):
            raise TypeError(f"a {type(record).__name__} cannot be appended")
        if failure := self._listener_failure:
            self._listener_failure = None
            raise failure
        with self._appending:
            if self._closed:
                raise ValueError(f"{self.path} is closed")
            if self._nearly_full:
                raise self._disk_full()
            self._write(record)
        if self._waiting_bytes > _BACKLOG_BYTES:
            self._commit()
        elif self._waiting_bytes > _EAGER_BYTES:
            self._wake.set()

    def _write(self, record: Record) -> None:
        if self._sync_failure:
            raise self._explained(self._sync_failure)
        table = BY_RECORD[type(record)]
        try:
            self._waiting_bytes += self._journal.append(table, self._run, *table.to_row(record))
        except OSError as error:
            raise self._explained(error) from error
        self.appended += 1

    def commit(self) -> int:
        """Wait until all that was appended is on disk, and return the count."""
        self._commit()
        self._tell()
        return self.committed

    def _commit(self) -> None:
        with self._committing:
            with self._appending:
                count, size_bytes = self.appended, self._waiting_bytes
            if count > self.committed:
                self._sync()
                with self._appending:
                    self._waiting_bytes -= size_bytes
                self.committed = count
                self._news.set()

    def _sync(self) -> None:
        # After one failure a later fsync can succeed though the bytes are gone, so the failure stands.
        if self._sync_failure is None:
            try:
                if self._journal.deleted:
                    with self._appending:
                        self._journal.put_back()
                self._journal.sync()
            except OSError as error:
                self._sync_failure = error
        if self._sync_failure:
            raise self._explained(self._sync_failure)

    def _tell(self) -> None:
        with self._telling:
            if self._on_commit and self.committed > self._told:
                self._told = self.committed
                try:
                    self._on_commit(self._told)
                except Exception as error:  # the next append raises it; committing must go on
                    self._listener_failure, self._on_commit = error, None

    def _keep_telling(self) -> None:
        while not self._closed:
            if self._news.wait(_COMMIT_INTERVAL_S):
                self._news.clear()
                self._tell()

    def _keep_committing(self) -> None:
        while not self._closed:
            self._wake.wait(_COMMIT_INTERVAL_S)
            self._wake.clear()
            with suppress(InputError, OSError):  # a failed sync is raised by the next append
                self._commit()
                self._nearly_full = shutil.disk_usage(self._journal.path.parent).free < _RESERVE_BYTES

    def close(self, reason: str = "complete", message: str = "") -> None:
        """Store how the run ended, and pack the journal. If packing fails, `warnings` says so."""
        with self._appending:
            if self._closed:
                return
            self._closed = True
        try:
            self._wake.set()
            self._thread.join()
            with suppress(InputError):  # with no room even for this, the run reads as interrupted
                end = RunEnd(monotonic_s=self._clock.monotonic_s(), reason=reason, message=message)
                self._write(end)
                self.end = end
            self.commit()
            self._pack()
        finally:
            self._journal.close()

    def _pack(self) -> None:
        try:
            packing.pack(recording_path(self._journal.path), journal=self._journal, committed=self.committed)
        except OSError as error:
            self.warnings = (
                f"{self.path} could not be packed ({error.strerror or error}). Its records are safe in "
                f"{self._journal.path.name}: keep the two together, and run `sounder recover` on it",
            )

    def _explained(self, error: OSError) -> InputError:
        if disk.is_full(error):
            return self._disk_full()
        return InputError(f"{self.path} cannot be written ({error.strerror or error}); check the disk")

    def _disk_full(self) -> disk.DiskFullError:
        return disk.DiskFullError(
            f"{self.path}: the disk is full. What was committed is safe; make room, then add --resume"
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        if error is None:
            self.close()
        elif isinstance(error, KeyboardInterrupt | SystemExit):
            self.close("stopped")
        elif isinstance(error, disk.DiskFullError):
            self.close("disk full")
        else:
            self.close("failed", f"{type(error).__name__}: {error}")

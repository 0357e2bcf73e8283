"""What a cluster's worker runs, and the proof that it has the same code and files as the caller."""

import functools
import hashlib
import pickle
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sounder.batch.jobs import attempt_packed

_NEVER_ON_WORKERS = {"cli", "views", "campaign"}
_STAMPED_BYTES = 65_536


@functools.cache
def edition() -> str:
    """The version, and a digest of the code, since installs from two commits may share a version."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for parts in sorted(path.relative_to(root).parts for path in root.rglob("*.py")):
        if parts[0] not in _NEVER_ON_WORKERS:
            digest.update(root.joinpath(*parts).read_bytes().replace(b"\r\n", b"\n"))
    return f"{version('channel-sounder')} (code {digest.hexdigest()[:8]})"


def stamp(path: Path) -> str | None:
    """A file's size and both ends, which tell it from another of the same name. None if it cannot be read."""
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            digest = hashlib.sha256(file.read(_STAMPED_BYTES))
            file.seek(max(size - _STAMPED_BYTES, 0))
            digest.update(file.read(_STAMPED_BYTES))
    except OSError:
        return None
    return f"{size} {digest.hexdigest()}"


def serve(wanted: str, work: bytes, job: bytes, jobs_per_worker: int) -> tuple[str, bytes]:
    """This worker's edition, and the job's result if that is the `wanted` one."""
    from distributed import get_worker

    if edition() != wanted:
        return edition(), b""
    threads = max(get_worker().state.nthreads // jobs_per_worker, 1)
    return wanted, pickle.dumps(attempt_packed(work, pickle.loads(job), threads))


def sealed(function: Callable[..., Any], *arguments: object) -> bytes:
    """Bytes on which `pickle.loads` makes the call. The scheduler then needs no sounder to pass it on."""

    class Call:
        def __reduce__(self) -> tuple[Any, ...]:
            return function, arguments

    return pickle.dumps(Call())

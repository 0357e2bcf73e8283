"""What a cluster's worker runs, and the proof that it has the same code as the caller."""

import functools
import hashlib
import pickle
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sounder.batch.jobs import attempt_packed

_NEVER_ON_WORKERS = {"cli", "views", "campaign"}


@functools.cache
def edition() -> str:
    """The version, and a digest of the code, since installs from two commits may share a version."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for parts in sorted(path.relative_to(root).parts for path in root.rglob("*.py")):
        if parts[0] not in _NEVER_ON_WORKERS:
            digest.update(root.joinpath(*parts).read_bytes().replace(b"\r\n", b"\n"))
    return f"{version('channel-sounder')} (code {digest.hexdigest()[:8]})"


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

"""Files that a cluster's workers read for themselves, from a folder that they share with the caller."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic

from sounder.batch.jobs import Result
from sounder.errors import InputError

_STAMPED_BYTES = 65_536
_PAIRED = (".sigmf-meta", ".sigmf-data")

Stamps = dict[Path, str | None]


class SharedFiles:
    """A worker has another working folder, so it is given whole paths. Off a cluster, nothing changes."""

    def __init__(self, *, on_cluster: bool) -> None:
        self._on_cluster = on_cluster
        self._common: list[Path] = []
        self._stamps: Stamps = {}

    def add(self, path: Path) -> Path:
        """The workers' name for a file that every job reads."""
        self._common.append(path)
        name, self._stamps = self.job(path)
        return name

    def job(self, path: Path) -> tuple[Path, Stamps]:
        if not self._on_cluster:
            return path, {}
        path = path.absolute()
        parts = [path, *(path.with_suffix(suffix) for suffix in _PAIRED if path.suffix.lower() in _PAIRED)]
        return path, self._stamps | {part: _stamp(part) for part in parts}

    def as_given(self, text: str, path: Path) -> str:
        """What a worker said of the job for `path`, with the caller's own names for the files."""
        for given in (path, *self._common) if self._on_cluster else ():
            stem = given.parent / given.stem
            text = text.replace(str(stem.absolute()), str(stem))
        return text


@dataclass(frozen=True)
class Checked(Generic[Result]):
    """`work`, once its files are seen to be the caller's. One that only workers have is trusted."""

    work: Callable[[Path], Result]

    def __call__(self, job: tuple[Path, Stamps]) -> Result:
        path, stamps = job
        for part, wanted in stamps.items():
            if wanted is not None and (found := _stamp(part)) != wanted:
                problem = "cannot read it" if found is None else "has another file of that name"
                raise InputError(
                    f"{part}: a worker {problem}; keep it in a folder that all machines have at the same path"
                )
        return self.work(path)


def _stamp(path: Path) -> str | None:
    """A file's size and both ends. None if it cannot be read."""
    try:
        if not path.is_file():
            return None
        size = path.stat().st_size
        with path.open("rb") as file:
            digest = hashlib.sha256(file.read(_STAMPED_BYTES))
            file.seek(max(size - _STAMPED_BYTES, 0))
            digest.update(file.read(_STAMPED_BYTES))
    except OSError:
        return None
    return f"{size} {digest.hexdigest()}"

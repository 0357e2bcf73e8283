"""Which take of a named point a measurement belongs to, and which takes were redone."""

from bisect import bisect
from collections import defaultdict

from sounder.store.hdf import Tables


class Takes:
    """A take is known by the row of its "start" in /points."""

    def __init__(self, tables: Tables) -> None:
        self._starts: dict[str, list[tuple[int, int]]] = defaultdict(list)  # record number, row
        outcomes: dict[int, str] = {}
        columns = (tables.column(f"points/{name}").tolist() for name in ("record", "name", "action"))
        for row, (record, name, action) in enumerate(zip(*columns, strict=True)):
            if action == "start":
                self._starts[name].append((record, row))
            if self._starts[name]:
                outcomes[self._starts[name][-1][1]] = action
        self.kept: set[int] = set()
        self.completed: set[str] = set()
        self.unfinished: list[str] = []
        for name, starts in self._starts.items():
            if done := [row for _, row in starts if outcomes[row] == "done"]:
                self.kept.add(done[-1])
                self.completed.add(name)
            elif begun := [row for _, row in starts if outcomes[row] == "start"]:
                self.kept.add(begun[-1])
                self.unfinished.append(name)

    def of(self, name: str, record: int) -> int:
        """The take that was open for `name` when that record was appended, or -1."""
        starts = self._starts.get(name, [])
        earlier = bisect(starts, (record, 0))
        return starts[earlier - 1][1] if earlier else -1

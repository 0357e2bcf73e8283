"""Gathers the sentences of each epoch into one fix."""

from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

from instruments.gnss.dates import Calendar
from instruments.gnss.sentences import KINDS, BadSentence, Report, parse
from instruments.roles import Fix, Positions, Sentence

QUIET_S = 0.3  # longer than a sentence takes at 4800 baud
_REMEMBERED_EPOCHS = 20


@dataclass
class _Epoch:
    time_of_day_s: float
    monotonic_s: float | None
    reports: dict[str, Report] = field(default_factory=dict)

    @property
    def day(self) -> date | None:
        reports = (self.reports[kind] for kind in reversed(KINDS) if kind in self.reports)
        return next((report.day for report in reports if report.day), None)

    def holds(self, report: Report) -> bool:
        if report.time_of_day_s != self.time_of_day_s:
            return False
        earlier = self.reports.get(report.kind)
        return earlier is None or earlier.day == report.day


class Decoder:
    """Sentences in, fixes out. Each warning is given once."""

    def __init__(self, utc_at_zero_s: float | None = None) -> None:
        self._skipped: Counter[str] = Counter()
        self._calendar = Calendar(self._warn, utc_at_zero_s)
        self._open: _Epoch | None = None
        self._given: deque[_Epoch] = deque(maxlen=_REMEMBERED_EPOCHS)
        self._early: dict[str, Report] = {}  # untimed sentences that lead a burst
        self._heard_s: float | None = None
        self._fixes: list[Fix] = []
        self._warned: set[str] = set()
        self._warnings: list[str] = []

    def feed(self, sentence: Sentence) -> None:
        self.wait_until(sentence.monotonic_s)
        self._heard_s = sentence.monotonic_s
        try:
            report = parse(sentence.text)
        except BadSentence as fault:
            self._skipped[f"sentences skipped for {fault}"] += 1
            return
        if report is None:
            return
        if report.warning:
            self._warn(report.warning)
        elif report.time_of_day_s is not None:
            self._add_timed(report, report.time_of_day_s, sentence.monotonic_s)
        elif report.kind in ("GGA", "RMC"):  # the receiver has lost even the time
            self._close()
        elif report.kind in ("GSA", "VTG"):
            (self._open.reports if self._open else self._early).setdefault(report.kind, report)

    def wait_until(self, monotonic_s: float | None) -> None:
        """Note that nothing has arrived up to this time: a quiet line ends the epoch."""
        if monotonic_s is not None and self._heard_s is not None and monotonic_s - self._heard_s > QUIET_S:
            self._close()

    def take(self, *, final: bool = False) -> Positions:
        if final:
            self._close()
            self._fixes += self._calendar.flush()
            self._warnings += [f"{what}: {count}" for what, count in self._skipped.items()]
        taken = Positions(tuple(self._fixes), warnings=tuple(self._warnings))
        self._fixes, self._warnings = [], []
        return taken

    def _warn(self, warning: str) -> None:
        if warning not in self._warned:
            self._warned.add(warning)
            self._warnings.append(warning)

    def _add_timed(self, report: Report, time_of_day_s: float, monotonic_s: float | None) -> None:
        if self._open is None or not self._open.holds(report):
            if any(epoch.holds(report) for epoch in self._given):
                return  # late for a fix already given
            early = self._early
            self._close()
            self._open = _Epoch(time_of_day_s, monotonic_s, early)
        # The first with a fix counts: a fast receiver that states whole seconds has moved on by its next.
        earlier = self._open.reports.get(report.kind)
        if earlier is None or (report.values and not earlier.values):
            self._open.reports[report.kind] = report

    def _close(self) -> None:
        epoch, self._open, self._early = self._open, None, {}
        if epoch is None:
            return
        reports = [epoch.reports[kind] for kind in KINDS if kind in epoch.reports]
        values = {name: value for each in reports for name, value in each.values.items() if value is not None}
        if any(report.unmeasured for report in reports):
            self._skipped["epochs skipped as dead reckoning, manual input or simulation"] += 1
            self._given.append(epoch)
        elif "lat" in values:
            # Only an epoch with a position is trusted for the date: a cold receiver says 1980.
            fix = Fix(utc_s=None, time_of_day_s=epoch.time_of_day_s, monotonic_s=epoch.monotonic_s, **values)
            self._fixes += self._calendar.add(fix, epoch.day)
            self._given.append(epoch)


def decode(sentences: Iterable[Sentence]) -> Positions:
    """The fixes in stored sentences."""
    decoder = Decoder()
    for sentence in sentences:
        decoder.feed(sentence)
    return decoder.take(final=True)

"""How things stand, worked out from the records alone, so that a replay shows what the crew saw."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from sounder.campaign.modes.measuring import mean_db, mean_of_db
from sounder.pathloss.sources.recorded_link import NOISE_MARGIN_DB
from sounder.store.events import event_text
from sounder.store.records import Capture, Event, Fix, Levels, Mark, Point, Record, RunEnd, RunStart, Trace

Phase = Literal["starting", "running", "replaying", "closing", "ended"]

# These last until another event ends them. The others are repeated while they hold, and fade.
_ENDED_BY = {"fix back": "fix lost", "recovered": "fault", "not recovered": "fault"}
_FADE_S = 12.0


@dataclass(frozen=True)
class Status:
    """How a run stands. None is not known, or does not apply.

    `phase` is starting, running, replaying, closing or ended. `elapsed_s` is the time recorded, and
    `committed` counts the records that are safe on disk. `level_db` is the newest reading's mean power at
    `frequency_hz`, in `level_unit` (dBm, or dBV from a scope), and lies `margin_db` above the floor.
    `alerts` has the text of each present trouble, by the kind of its event. `prompt` is what the operator
    is to do before `take`, and `point` is the one being taken.
    """

    phase: Phase = "starting"
    elapsed_s: float = 0.0
    committed: int = 0
    rf_on: bool | None = None
    frequency_hz: float | None = None
    level_db: float | None = None
    level_unit: str = "dBm"
    margin_db: float | None = None
    alerts: Mapping[str, str] = field(default_factory=dict)
    prompt: str | None = None
    point: str | None = None


@dataclass(frozen=True)
class Snapshot(Status):
    """The status, with all else that the panel and the live page show."""

    name: str = ""
    simulated: bool = False
    floor_dbm: float | None = None  # as `fit` will take it
    fix: Fix | None = None  # None while it is lost
    speed_mps: float | None = None
    top_speed_mps: float | None = None
    area: str = ""
    marks: int = 0
    prompts: int = 0  # so far, which tells a new prompt from the same words before
    point_readings: int = 0
    points_done: int = 0
    points: tuple[str, ...] = ()
    trace: Trace | None = field(default=None, repr=False)
    length_s: float | None = None  # of a replay
    paused: bool = False
    replay_speed: float | None = None


class Timeline:
    """Seconds of recording up to the newest record."""

    def __init__(self) -> None:
        self.elapsed_s = 0.0
        self._zero_s = math.nan

    def take(self, record: Record) -> float:
        if isinstance(record, RunStart):
            # An attached log covers the same hours again.
            self._zero_s = math.inf if record.setup.attached else record.monotonic_s - self.elapsed_s
        elif math.isnan(self._zero_s):
            self._zero_s = record.monotonic_s
        self.elapsed_s = max(self.elapsed_s, record.monotonic_s - self._zero_s)
        return self.elapsed_s


class Monitor:
    """One thread feeds it. Any may read `status`, which is replaced and never changed."""

    def __init__(self) -> None:
        self.status = Snapshot()
        self._timeline = Timeline()
        self._stated_floor_dbm: float | None = None
        self._noises_dbm: dict[float, list[float]] = defaultdict(list)
        self._alerts: dict[str, tuple[str, float]] = {}  # text, and when it fades
        self._done: set[str] = set()

    def take(self, record: Record) -> None:
        now_s = self._timeline.take(record)
        news = self._news(record)
        alerts = {kind: text for kind, (text, until_s) in self._alerts.items() if until_s > now_s}
        self.status = replace(self.status, elapsed_s=now_s, alerts=alerts, **news)

    def _news(self, record: Record) -> dict[str, Any]:
        match record:
            case RunStart(setup=setup) if not setup.attached:
                self._stated_floor_dbm = setup.floor_dbm
                self._noises_dbm.clear()
                self._alerts.clear()
                return {
                    "name": setup.name,
                    "simulated": setup.simulated,
                    "top_speed_mps": setup.top_speed_mps,
                    "points": setup.points,
                    "area": "",
                    "point": None,
                }
            case Fix(end="receiver"):
                self._alerts.pop("fix lost", None)
                return {"fix": record, "speed_mps": _known(record.speed_mps)}
            case Levels() | Capture():
                return self._level(record)
            case Trace():
                return {"trace": record}
            case Mark():
                return {"area": record.text} if record.kind == "area" else {"marks": self.status.marks + 1}
            case Point():
                self._done |= {record.name} if record.action == "done" else set()
                point = record.name if record.action == "start" else None
                return {"point": point, "point_readings": 0, "points_done": len(self._done), "prompt": None}
            case Event():
                return self._event(record)
            case RunEnd():
                return {"prompt": None}
        return {}

    def _level(self, record: Levels | Capture) -> dict[str, Any]:
        level_db, noises_dbm = mean_db(record), self._noises_dbm[record.frequency_hz]
        if record.purpose == "noise" and math.isfinite(level_db):
            noises_dbm.append(level_db)
        if record.purpose in ("noise", "unverified"):
            return {}
        in_volts = isinstance(record, Capture) and math.isnan(record.power_offset_db)
        floor_dbm = None if in_volts else self._stated_floor_dbm
        if floor_dbm is None and noises_dbm:
            # Correlation lifts a code out of the noise, so it needs no margin over it.
            floor_dbm = mean_of_db(noises_dbm) + NOISE_MARGIN_DB * isinstance(record, Levels)
        return {
            "frequency_hz": record.frequency_hz,
            "level_db": _known(level_db),
            "level_unit": "dBV" if in_volts else "dBm",
            "floor_dbm": floor_dbm,
            "margin_db": None if floor_dbm is None else _known(level_db - floor_dbm),
            "point_readings": self.status.point_readings + bool(record.point and not record.overload),
            "prompt": None,
        }

    def _event(self, event: Event) -> dict[str, Any]:
        if event.kind in ("rf on", "rf off"):
            return {"rf_on": event.kind == "rf on", "level_db": None, "margin_db": None}
        if event.kind == "prompt":
            return {"prompt": event.message, "prompts": self.status.prompts + 1}
        if event.kind in _ENDED_BY:
            self._alerts.pop(_ENDED_BY[event.kind], None)
        elif event.message:
            lasts_s = math.inf if event.kind in _ENDED_BY.values() else _FADE_S
            self._alerts[event.kind] = (event_text(event), self._timeline.elapsed_s + lasts_s)
        if event.kind == "fault":
            return {"level_db": None, "margin_db": None} | (
                {"rf_on": None} if event.role == "generator" else {}
            )
        return {"fix": None, "speed_mps": None} if event.kind == "fix lost" else {}


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None

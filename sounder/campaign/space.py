"""How fast a campaign fills the disk, and a warning before it is full."""

import shutil
from contextlib import suppress
from pathlib import Path

from sounder.campaign.planning.plan import Campaign
from sounder.campaign.rig import Rig
from sounder.store.journal import journal_path

_SAMPLE_BYTES = 8
_PACKED_LEVEL_BYTES = 45  # with its time and place
_ROW_BYTES = 700  # in the journal and in the file together
_GPS_BYTES_PER_S = 3000
_LOOK_EVERY_S = 10.0
_NOTICE_S = 900.0


def bytes_per_s(campaign: Campaign, samples_per_s: float | None) -> float:
    """Journal and file together, since a close needs room for both."""
    total = _GPS_BYTES_PER_S if campaign.gps else 0.0
    if cw := campaign.cw:
        samples = (samples_per_s or cw.points / (cw.sweep_time_s or 1)) * len(campaign.frequencies_hz)
        level_bytes = _PACKED_LEVEL_BYTES + _SAMPLE_BYTES
        return total + samples * (level_bytes + _ROW_BYTES / (1 if cw.tracking_span_hz else cw.points))
    assert campaign.pn is not None  # a campaign has one or the other
    pn, scope = campaign.pn, campaign.scope
    rate_hz = scope.sample_rate_hz if scope else pn.sample_rate_hz
    capture_s = pn.periods * pn.chips / (scope.slip_rate_hz if scope else pn.chip_rate_hz)
    kept_s = (scope.window_s if scope else None) or capture_s
    return total + (2 * _SAMPLE_BYTES * rate_hz * kept_s + _ROW_BYTES) / max(pn.every_s, capture_s)


class DiskWatch:
    def __init__(self, rig: Rig, out: Path) -> None:
        self._rig, self._out = rig, out
        self._began_s = self._looked_s = rig.clock.monotonic_s()
        # How much larger a closed file is than its journal.
        self._growth = _PACKED_LEVEL_BYTES / _SAMPLE_BYTES if rig.campaign.cw else 1.0

    def watch(self) -> None:
        now_s = self._rig.clock.monotonic_s()
        if now_s - self._looked_s < _LOOK_EVERY_S:
            return
        self._looked_s = now_s
        with suppress(OSError):  # a disk that has gone is the writer's to report
            written = journal_path(self._out).stat().st_size
            free = shutil.disk_usage(self._out.parent).free
            spare = free - self._growth * written - self._out.stat().st_size
            if spare < (1 + self._growth) * written / (now_s - self._began_s) * _NOTICE_S:
                message = f"the disk is nearly full: {free / 1e6:.0f} MB are left; make room"
                self._rig.log.event("disk low", message)

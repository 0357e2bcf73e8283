"""What a recording's samples do not hold themselves: HDOP, a moving transmitter, and other logs' fixes."""

from pathlib import Path

import numpy as np
import pandas as pd

from sounder.geo import Floats
from sounder.pathloss.measurements import Mask
from sounder.pathloss.sources.options import File, LoadOptions
from sounder.pathloss.sources.tracks import JoinedTrack, hdop_at, join_track, recorded_fixes
from sounder.store import Recording
from sounder.store.track import Track


def counted(recording: Recording, table: str) -> pd.DataFrame:
    """The sweeps or captures that a fit takes, indexed by their row."""
    rows = recording.table(table)
    return rows[(rows["purpose"] == "measurement") & ~rows["superseded"]]


class Tracks:
    """Read once, and then added to each piece of the recording."""

    def __init__(self, recording: Recording, options: LoadOptions) -> None:
        self._recording, self._options = recording, options
        self._near = self._join(options.track, transmitter=False)
        self._far = self._join(options.tx_track, transmitter=True)
        self._own_far: Track | None = None
        self._own_fixes = None if options.filters.max_hdop is None else recorded_fixes(recording, "receiver")
        self.warnings = [text for log in (self._near, self._far) if log for text in log.warnings]
        if options.time_offset_s and not (self._near or self._far):
            self.warnings.append("--time-offset is not applied: a recording needs it only with a track")

    def add_to(self, samples: pd.DataFrame) -> None:
        utc_s = samples["utc_s"].to_numpy(np.float64)
        logged_s = self._logged_s(samples)
        if self._near:
            for name, values in vars(self._near.at(logged_s)).items():
                samples[name] = values
            samples["hdop"] = self._near.hdop_at(logged_s)
        elif self._own_fixes:
            samples["hdop"] = hdop_at(self._own_fixes, utc_s)
        if self._far:
            far = self._far.at(logged_s)
        elif "tx_lat" in samples and self._options.link.tx_lat is None:
            self._own_far = self._own_far or self._recording.track(end="transmitter")
            far = self._own_far.at(utc_s)
        else:
            return
        samples["tx_lat"], samples["tx_lon"], samples["tx_altitude_m"] = far.lat, far.lon, far.altitude_m
        # Fading runs at the pace of whichever end moves.
        samples["speed_mps"] = np.fmax(samples.get("speed_mps", np.nan), far.speed_mps)

    def placed(self, sweeps: pd.DataFrame) -> Mask:
        """The sweeps with a position for each end that has fixes at all."""
        placed = np.ones(len(sweeps), dtype=bool)
        for name, log in (("lat", self._near), ("tx_lat", self._far)):
            if log or name in sweeps:
                known = np.isfinite(log.at(self._logged_s(sweeps)).lat if log else sweeps[name].to_numpy())
                placed &= known | ~known.any()
        return placed

    def _join(self, log: File | None, *, transmitter: bool) -> JoinedTrack | None:
        if log is None:
            return None
        noun = "sweeps" if len(counted(self._recording, "sweeps")) else "captures"
        if (rows := counted(self._recording, noun)).empty:
            return None
        gap_s, order = self._options.max_gap_s, self._options.table.date_order
        time_s = self._logged_s(rows)
        return join_track(Path(log), time_s, gap_s, transmitter=transmitter, date_order=order, noun=noun)

    def _logged_s(self, rows: pd.DataFrame) -> Floats:
        """The rows' times by the clock of the other logs."""
        return np.asarray(rows["utc_s"], np.float64) - (self._options.time_offset_s or 0.0)

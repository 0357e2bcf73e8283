"""A straight drive whose times and places are known in closed form."""

from dataclasses import dataclass

import numpy as np

from sounder.store.records import Fix, Levels
from sounder.store.setup import Setup
from sounder.store.writer import Writer

EPOCH_S = 1_772_400_000.0
START_S = 500.0
LATENCY_S = 0.12
DEGREES_PER_S = 2.7e-4  # 30 m/s northwards
METRES_PER_DEGREE = 110_941
SETUP = Setup(name="drive", campaign_text="[campaign]\n", gps_latency_s=LATENCY_S, tx_power_dbm=10.0)


@dataclass
class StillClock:
    now_s: float = START_S
    laptop_s: float = EPOCH_S + 3600  # an hour wrong

    def monotonic_s(self):
        return self.now_s

    def utc_s(self):
        return self.laptop_s


def lat_at(elapsed_s):
    return 35 + DEGREES_PER_S * elapsed_s


def fix(elapsed_s, late_s=0.0, start_s=START_S, **changes):
    values = {"utc_s": EPOCH_S + elapsed_s, "lat": lat_at(elapsed_s), "lon": 129.0} | changes
    return Fix(monotonic_s=start_s + elapsed_s + LATENCY_S + late_s, **values)


def sweep(elapsed_s, start_s=START_S, **changes):
    """Ten samples in one second, each with its own time as its level."""
    values = {"level_dbm": elapsed_s + np.arange(10) / 10, "interval_s": 0.1, "frequency_hz": 8e9} | changes
    return Levels(monotonic_s=start_s + elapsed_s, **values)


def drive(seconds, begin_s=0, start_s=START_S):
    for second in range(begin_s, begin_s + seconds):
        yield fix(second, start_s=start_s)
        yield sweep(second, start_s=start_s)
    yield fix(begin_s + seconds, start_s=start_s)


def record(path, records, *, setup=SETUP, interrupted=False, clock=None, resume=False):
    writer = Writer(path, setup, clock=clock or StillClock(), resume=resume)
    for one in records:
        writer.append(one)
    if interrupted:
        abandon(writer)
    else:
        writer.close()
    return path


def abandon(writer):
    """Leave the files as a kill would."""
    writer.commit()
    writer._closed = True
    writer._wake.set()
    writer._thread.join()
    writer._journal.close()


def journal_of(path):
    return path.with_name(path.name + ".journal")


def snapshot(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}

"""Campaigns for the tests, and ways to run them on the simulator."""

import math
import re
from contextlib import contextmanager

from sounder.campaign import parse_campaign, run_campaign, simulated_bench, template
from sounder.geo import distance_m
from sounder.store import open_recording
from sounder.store.records import Event
from tests.campaign.patience import timeouts_only_in_silence


def edited(name, *changes):
    """A template's text after each (old, new) replacement of a first match."""
    text = template(name)
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    return text


def plain(*changes):
    """A drive with no fading and a fast van, so that every sample's level can be worked out by hand."""
    return edited(
        "drive",
        ('"4 dB"', '"0 dB"'),
        ('"rayleigh"', '"none"'),
        ('"25 km/h"', '"30 m/s"\ngps_error = "0 m"'),
        ('"0 ms"', '"250 ms"'),
        ('"30 s"', '"5 s"'),
        ("points = 3001", "points = 601"),
        ('"50 dB"', '"20 dB"'),
        ('"90 m"', '"50 m"'),
        ('"1 km"', '"900 m"'),
        *changes,
    )


# For a bench in real time: so long that no load on the machine passes for a fault.
PATIENT = [(table, f'{table}\ntimeout = "60 s"') for table in ("[transmitter]", "[receiver]")]


def errors_against_truth(path, bench, frequency_hz=None):
    """The samples that count, each with its error in level and in place."""
    with open_recording(path) as recording:
        levels = recording.levels()
    levels = levels[~levels.overload & (frequency_hz is None or levels.frequency_hz == frequency_hz)]
    truth = bench.truth(levels.utc_s, frequency_hz)
    return levels.assign(
        time_s=levels.utc_s - bench.clock.start_utc_s,
        error_db=levels.level_dbm - truth.level_dbm,
        error_m=distance_m(levels.lat, levels.lon, truth.lat, truth.lon),
    )


def events(path):
    with open_recording(path) as recording:
        return list(recording.records(Event))


def without_table(text, table):
    shorter = re.sub(rf"(?ms)^\[{table}\]$.*?(?=^\[|\Z)", "", text)
    assert shorter != text
    return shorter


def addressed(text, resources):
    """`text` with these addresses by role in place of the template's."""
    for role, port in (("generator", 5026), ("analyzer", 5025), ("gps", 10110)):
        text, count = re.subn(rf'(?m)^address = ".*{port}.*', f'address = "{resources[role]}"', text)
        assert count == 1
    return text


@contextmanager
def flat_out(text):
    campaign = parse_campaign(text, source="plan.toml")
    with simulated_bench(campaign, speed=math.inf) as bench, timeouts_only_in_silence(bench.clock):
        yield campaign, bench


def simulate(text, out, duration_s, **options):
    with flat_out(text) as (campaign, bench):
        return run_campaign(campaign, out, bench=bench, duration_s=duration_s, **options), bench


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}

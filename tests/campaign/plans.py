"""Campaigns for the tests, and ways to run them on the simulator."""

import math
import re
from contextlib import contextmanager

from sounder.campaign import parse_campaign, run_campaign, simulated_bench, template


def edited(name, *changes):
    """A template's text after each (old, new) replacement of a first match."""
    text = template(name)
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    return text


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
    with simulated_bench(campaign, speed=math.inf) as bench:
        yield campaign, bench


def simulate(text, out, duration_s, **options):
    with flat_out(text) as (campaign, bench):
        return run_campaign(campaign, out, bench=bench, duration_s=duration_s, **options), bench


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}

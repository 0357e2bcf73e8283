"""Slips that make a valid campaign file, and that `check` must name before the field day."""

import pytest

from sounder.campaign import check_campaign, parse_campaign, template
from sounder.campaign.slips import likely_slips
from tests.campaign.plans import edited, flat_out, without_table

P1 = 'x = "20 m"\ny = "0 m"\n'


@pytest.mark.parametrize("name", ["drive", "rural", "mountain", "indoor", "wideband"])
def test_a_template_has_none(name):
    assert not list(likely_slips(parse_campaign(template(name))))


@pytest.mark.parametrize(
    ("name", "changes", "told"),
    [
        ("mountain", [('"10 m"', '"1430 m"')], "transmitter.height is 1430 m"),
        ("drive", [('rbw = "10 kHz"', 'rbw = "3 kHz"')], "no drift under 3 kHz"),
        ("indoor", [('"3 m"', '"0 m"')], "C1: the place is the transmitter's own"),
        ("indoor", [("floor = 4\n", "")], "F4-1: no floor"),
        ("wideband", [(P1, "")], "P1: no place"),
        ("wideband", [(P1, "lat = 35.136\nlon = -129.06\n")], "P1: over 200 km"),
        (
            "wideband",
            [("lat =", "#"), ("lon =", "#"), (P1, "lat = 35\nlon = 129\n")],
            "P1: the transmitter has",
        ),
    ],
)
def test_a_slip_is_named(name, changes, told):
    (warning,) = likely_slips(parse_campaign(edited(name, *changes)))
    assert told in warning


def test_check_tells_what_only_the_bench_shows(tmp_path):
    text = edited("drive", ('# max_gap = "1.5 s"', 'max_gap = "0.5 s"'), ('"1 MHz"', '"1 GHz"'))
    with flat_out(text) as (campaign, bench):
        slow, drift, gap = check_campaign(campaign, bench=bench, folder=tmp_path, duration_s=1).warnings
    assert "in every 30 s, and no levels are taken" in slow
    assert "no drift under 1.00" in drift
    assert "fixes come every 1 s" in gap


def test_levels_without_spectra_cannot_show_drift():
    (warning,) = likely_slips(parse_campaign(without_table(template("drive"), "traces")))
    assert "no spectrum is taken" in warning

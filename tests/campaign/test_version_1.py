"""Campaign files of the first release, and what they must go on meaning."""

from operator import attrgetter
from pathlib import Path

import pytest

from sounder.campaign import load_campaign

CW = {
    "frequency_hz": 9e8,
    "duration_s": 3,
    "transmitter.eirp_dbm": 0 + 20 - 2 + 10.15,
    "transmitter.power_limit_dbm": 40,
    "transmitter.out_of_reach": True,
    "transmitter.tilt_deg": 2,
    "transmitter.gps.baud": 9600,
    "receiver.gain_db": 3 - 1 + 10,
    "receiver.floor_dbm": -90,
    "receiver.timeout_s": 5,
    "gps.baud": 4800,
    "gps.latency_s": 0.12,
    "gps.max_speed_mps": 20,
    "cw.tracking_span_hz": 2e4,
    "traces.every_s": 30,
}
PN = {
    "pn.chips": 511,
    "pn.sample_rate_hz": 2e7,
    "pn.threshold_db": 15,
    "scope.range_v": 0.02,
    "scope.window_s": 0.01,
    "scope.one_volt_dbm": -20,
    "survey.floor_height_m": 3.5,
    "calibration.attenuation_db": 60,
    "reference.distance_m": 2,
    "receiver.reference_level_dbm": 0,
    "receiver.auto_range": False,
}


@pytest.mark.parametrize(("name", "meaning"), [("cw", CW), ("pn", PN)])
def test_version_1_means_what_it_meant(name, meaning):
    campaign = load_campaign(Path(__file__).with_name(f"version-1-{name}.toml"))
    assert {key: attrgetter(key)(campaign) for key in meaning} == pytest.approx(meaning)
    assert campaign.warnings == ()

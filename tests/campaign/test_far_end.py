"""`transmit` at the far end, and its log attached to the receiver's recording."""

import numpy as np
import pytest

from sounder.campaign import parse_campaign, replay, transmit
from sounder.errors import InputError
from sounder.geo import distance_m
from sounder.pathloss import fit_path_loss
from sounder.store import attach, open_recording
from tests.campaign.plans import contents, flat_out, plain, simulate

MOVING = plain(
    ("lat = 35.135 ", "moving = true #"),
    ("lon = 129.06\n", '\n[transmitter.gps]\naddress = "socket://127.0.0.1:10111"\nlatency = "100 ms"\n'),
    (
        "seed = 1",
        'seed = 1\ntransmitter_route = [[35.135, 129.06], [35.135, 129.05]]\ntransmitter_speed = "9 m/s"',
    ),
)


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """Two benches of one world, as two laptops see it. The generator is off from 8 to 11 s."""
    folder = tmp_path_factory.mktemp("day")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("instruments.clock.SystemClock.utc_s", lambda _: 1.8e9)
        with flat_out(MOVING) as (campaign, bench):
            bench.inject("restart", "generator", at_s=8, duration_s=3)
            transmit(campaign, folder / "base.h5", bench=bench, duration_s=18)
        _, bench = simulate(MOVING, folder / "day.h5", 14)
    return folder, bench


def test_an_attached_log_places_the_transmitter_and_voids_its_silence(cli, day, tmp_path):
    folder, bench = day
    out = tmp_path / "day.h5"
    out.write_bytes((folder / "day.h5").read_bytes())
    with open_recording(out) as recording:
        before = recording.levels()
        assert any("attach" in warning for warning in recording.warnings)
    attached = cli("attach", out, folder / "base.h5", "--json").json
    with open_recording(out) as recording:
        levels = recording.levels()
        assert recording.levels(superseded=True).level_dbm.equals(before.level_dbm)
        assert not any("nothing shows" in warning or "laptop" in warning for warning in recording.warnings)
    truth, time_s = bench.truth(levels.utc_s), levels.utc_s - bench.clock.start_utc_s
    assert distance_m(levels.tx_lat, levels.tx_lon, truth.transmitter_lat, truth.transmitter_lon).max() < 0.2
    assert np.ptp(truth.transmitter_lon) > 1e-3
    assert not time_s.between(8, 11).any()
    assert 0.45 < len(levels) / len(before) < 0.8
    assert any("do not count" in warning for warning in attached["warnings"])
    assert fit_path_loss(out).groups[0].fits.floating.exponent == pytest.approx(3, abs=0.02)
    assert "run 2        attached from the transmitter's log base.h5" in cli("info", out).out
    assert replay(out).level_samples == len(before)


def test_the_wrong_pair_is_refused_and_nothing_changes(cli, day):
    folder, _ = day
    before = contents(folder)
    assert "first, and then" in cli("attach", folder / "base.h5", folder / "day.h5").refusal()
    assert contents(folder) == before


def test_a_log_of_another_day_is_refused(day, tmp_path):
    with flat_out(MOVING) as (campaign, bench):
        transmit(campaign, tmp_path / "other.h5", bench=bench, duration_s=3)
    with pytest.raises(InputError, match="share no time"):
        attach(day[0] / "day.h5", tmp_path / "other.h5")


def test_transmit_switches_rf_on_again_after_a_restart_and_off_at_the_end(tmp_path):
    with flat_out(plain()) as (campaign, bench):
        bench.inject("restart", "generator", at_s=2, duration_s=2)
        sleep, on = bench.clock.sleep, {}

        def looking(duration_s):
            on[round(bench.clock.monotonic_s())] = bench.world.emission is not None
            sleep(duration_s)

        bench.clock.sleep = looking
        result = transmit(campaign, tmp_path / "base.h5", bench=bench, duration_s=7)
        assert bench.world.emission is None
    assert (on[1], on[3], on[6]) == (True, False, True)
    assert 2 <= result.gap_s < 4


def test_a_moving_transmitter_needs_its_gps(tmp_path):
    with pytest.raises(InputError, match=r"add \[transmitter.gps\]"):
        transmit(
            parse_campaign(plain(("lat = 35.135 ", "moving = true #"), ("lon =", "# "))), tmp_path / "a.h5"
        )

"""Runs on the simulator, held against its truth and against closed forms."""

import json
import math
from dataclasses import asdict

import numpy as np
import pytest

from sim.scenario.scenery import Scenery
from sim.scenario.settings import SimSettings
from sounder.campaign import parse_campaign, replay, template
from sounder.campaign.watching import live_loss
from sounder.pathloss import fit_path_loss
from sounder.store import open_recording
from sounder.store.records import Event, Instrument, Nmea, Trace
from tests.campaign.plans import edited, plain, simulate, without_table

PLAIN = plain()


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    path, seen, commits = tmp_path_factory.mktemp("drive") / "drive.h5", [], []
    result, bench = simulate(PLAIN, path, 12, observers=[seen.append], on_commit=commits.append)
    return result, bench, seen, commits


def test_every_sample_is_where_the_van_was_at_its_own_time(drive):
    result, bench, *_ = drive
    with open_recording(result.file) as recording:
        levels = recording.levels()
    assert len(levels) == result.level_samples > 20 * 601
    east_m, north_m = Scenery(parse_campaign(PLAIN), SimSettings()).frame.to_metres(levels.lat, levels.lon)
    true_east_m, true_north_m = bench.world.route.position_m(levels.utc_s - bench.clock.start_utc_s)
    # Ignoring the latency would make this 7.5 m. NaN, for a sample with no position, fails too.
    assert np.hypot(east_m - true_east_m, north_m - true_north_m).max() < 0.1


def test_levels_follow_the_link_budget(drive):
    result, bench, *_ = drive
    with open_recording(result.file) as recording:
        levels = recording.levels()
    distance_m = np.hypot(
        np.hypot(*bench.world.route.position_m(levels.utc_s - bench.clock.start_utc_s)), 7.5
    )
    loss_db = 20 * math.log10(4 * math.pi * 8e9 / 299_792_458) + 30 * np.log10(distance_m)
    error_db = levels.level_dbm - ((0 + 30 - 2 + 10) - loss_db + (3 - 2 + 20))
    assert np.abs(error_db).max() < 0.3
    (running,) = result.path_loss
    assert running.exponent == pytest.approx(3, abs=0.01)
    assert running.intercept_db == pytest.approx(50.51, abs=0.2)


def test_the_recording_describes_itself(drive):
    result, _, _, commits = drive
    with open_recording(result.file) as recording:
        assert recording.setup.campaign_text == PLAIN
        assert recording.setup.simulated
        assert [(run.reason, run.time_source) for run in recording.runs] == [("complete", "gps")]
        generator, analyzer, *_ = recording.records(Instrument)
        assert (generator.settings["frequency_hz"], generator.settings["power_dbm"]) == (8e9, 0)
        assert (analyzer.settings["span_hz"], analyzer.settings["rbw_hz"]) == (0, 10e3)
        assert sum("GGA" in line.text for line in recording.records(Nmea)) == result.fixes
        assert [event.kind for event in recording.records(Event)] == ["rf on", "rf off"]
        traces = list(recording.records(Trace))
        assert recording.record_count == result.records == commits[-1]
    assert commits == sorted(set(commits))
    assert len(traces) == 3
    assert all(trace.span_hz == 1e6 and abs(trace.level_dbm.argmax() - 500) <= 2 for trace in traces)


def test_replay_gives_the_records_and_results_of_the_live_run(drive):
    result, _, live, _ = drive
    replayed = []
    assert replay(result.file, observers=[replayed.append]) == result
    assert [type(record) for record in replayed] == [type(record) for record in live]
    for first, second in zip(live, replayed, strict=True):
        np.testing.assert_equal(asdict(second), asdict(first))


class StoppedClock:
    now_s = 500.0

    def monotonic_s(self):
        return self.now_s

    def sleep(self, duration_s):
        self.now_s += duration_s


def test_replay_keeps_the_recorded_pace(drive):
    result, _, live, _ = drive
    clock = StoppedClock()
    replay(result.file, speed=4, clock=clock)
    assert clock.now_s - 500 == pytest.approx((live[-1].monotonic_s - live[0].monotonic_s) / 4)


def test_the_running_fit_in_batches_agrees_with_the_final_one(tmp_path, monkeypatch):
    monkeypatch.setattr(live_loss, "_BATCH_SAMPLES", 3000)
    text = edited(
        "drive", ('"500 ms"', '"2 s"'), ("= 3001", "= 601"), ('"8 GHz"', '"2 GHz"'), ('"50 dB"', '"20 dB"')
    )
    result, _ = simulate(text, tmp_path / "day.h5", 120)
    final = fit_path_loss(result.file).groups[0]
    (running,) = result.path_loss
    assert running.dropped == final.dropped == {}
    assert running.points == pytest.approx(final.points, rel=0.1)
    assert running.exponent == pytest.approx(final.fits.floating.exponent, abs=0.1)
    assert replay(result.file) == result


def test_a_sounding_gives_the_delay_spread_of_the_taps(tmp_path):
    en_route = edited(
        "wideband", ("# [gps]\n# ", "[gps]\n"), ('"250 ms"', '"1 s"'), ('"-20 dBm"', '"-10 dBm"')
    )
    en_route = en_route[: en_route.index("\n[calibration]")] + en_route[en_route.index("\n[sim]") :]
    result, _ = simulate(en_route, tmp_path / "pn.h5", 4)
    delay_s, power = np.array([0, 400e-9, 1100e-9]), 10 ** (np.array([0, -5, -10]) / 10)
    spread_s = math.sqrt(np.cov(delay_s, aweights=power, ddof=0))
    assert result.delay_spread.valid == result.captures == 4
    assert result.delay_spread.paths_rms_delay_spread_s == pytest.approx(spread_s, rel=0.02)
    with open_recording(result.file) as recording:
        captures = recording.captures()
        assert np.diff([capture.utc_s for capture in captures]) == pytest.approx(1, abs=0.01)
        assert all(math.isfinite(capture.lat) and capture.sample_count == 8 * 1022 for capture in captures)
    assert replay(result.file) == result


def test_without_a_gps_the_laptops_clock_is_used_and_owned_up_to(tmp_path):
    result, _ = simulate(without_table(template("drive"), "gps"), tmp_path / "day.h5", 1)
    assert result.path_loss[0].exponent is None
    assert result.path_loss[0].dropped == {"no position": result.level_samples}
    assert any("laptop's clock" in warning for warning in result.warnings)
    assert replay(result.file) == result


def test_a_rounded_setting_is_recorded_as_read_back(tmp_path):
    result, _ = simulate(edited("drive", ('"10 kHz"', '"10.3 kHz"')), tmp_path / "day.h5", 1)
    with open_recording(result.file) as recording:
        assert set(recording.levels().bandwidth_hz) == {10e3}
        assert recording.warnings == ()
    assert any("rbw" in warning for warning in result.warnings)


def test_overloaded_sweeps_are_kept_told_and_not_fitted(tmp_path):
    result, _ = simulate(
        edited("drive", ('"50 dB"', '"90 dB"'), ("= true", "= false")), tmp_path / "day.h5", 2
    )
    assert result.path_loss[0].dropped == {"overload": result.level_samples}
    assert sum("overloaded" in warning for warning in result.warnings) == 1


def test_an_observer_that_fails_costs_no_data(tmp_path):
    def display(record):
        raise RuntimeError("the window was closed")

    result, _ = simulate(template("drive"), tmp_path / "day.h5", 2, observers=[display])
    assert (result.ended, result.level_samples) == ("complete", replay(result.file).level_samples)
    assert result.level_samples >= 3 * 1001
    assert sum("the window was closed" in warning for warning in result.warnings) == 1


def test_the_commands_agree_with_each_other(cli, tmp_path):
    plan, out = tmp_path / "plan.toml", tmp_path / "day.h5"
    cli("init", "drive", plan)
    ran = cli("run", plan, "--sim", "--speed", "inf", "--duration", "3s", "--out", out, "--json")
    *commits, last = map(json.loads, ran.out.splitlines())
    assert ran.code == 0
    assert commits[-1] == {"committed": cli("info", out, "--json").json["records"], "warnings": []}
    assert last.pop("committed") == last["records"]
    assert cli("replay", out, "--json").json == last
    assert "complete (simulated)" in cli("replay", out).out


def test_a_guessed_code_page_is_a_warning(cli, tmp_path):
    plan, out = tmp_path / "plan.toml", tmp_path / "day.h5"
    plan.write_bytes(edited("drive", ("8 GHz drive test", "Liège")).encode("cp1252"))
    ran = cli("run", plan, "--sim", "--speed", "inf", "--duration", "1s", "--out", out)
    assert "was read as cp1252" in ran.err
    with open_recording(out) as recording:
        assert recording.setup.name == "Liège"

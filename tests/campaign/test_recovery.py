"""Faults in mid-run, injected by the simulator: the run goes on, and what counts is true."""

import errno
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from instruments.analyzers.keysight_x import KeysightX
from sim.twins.generators.keysight import KeysightPsg
from sim.twins.gps import GpsTwin
from sounder.campaign import replay, run_campaign
from sounder.campaign.watching.relay import Relay
from sounder.errors import InputError
from sounder.store import describe, open_recording
from sounder.store.disk import DiskFullError
from sounder.store.journal import JournalWriter
from sounder.store.setup import Setup
from sounder.store.writer import Writer
from tests.campaign.plans import errors_against_truth, events, flat_out, plain, simulate

DRIVE = plain(('"500 ms"', '"250 ms"'))
KINDS = ("timeout", "late reply", "pulled cable", "restart")


def run_with(fault, role, out, *, duration_s=9):
    with flat_out(DRIVE) as (campaign, bench):
        bench.inject(fault, role, at_s=5.1, duration_s=2.5)
        result = run_campaign(campaign, out, bench=bench, duration_s=duration_s)
        assert bench.world.emission is None
    return result, errors_against_truth(out, bench), bench


@pytest.mark.parametrize("role", ["generator", "analyzer"])
@pytest.mark.parametrize("fault", KINDS)
def test_an_instruments_fault_leaves_a_marked_gap_and_no_wrong_sample(tmp_path, fault, role):
    result, levels, _ = run_with(fault, role, tmp_path / "day.h5")
    assert result.ended == "complete"
    assert levels.error_db.abs().max() < 0.5
    assert levels.error_m.to_numpy().max() < 0.2
    assert levels.time_s.min() < 3
    assert (levels.time_s > 8.5).sum() > 3000
    begun, ended = (event for event in events(result.file) if event.kind in ("fault", "recovered"))
    assert begun.role == ended.role == role
    assert 2.2 < ended.gap_s == result.gap_s < 4
    inside = (levels.time_s > ended.monotonic_s + 0.01) & (
        levels.time_s < ended.monotonic_s + ended.gap_s - 0.01
    )
    assert not inside.any()
    assert np.diff(levels.time_s).max() == pytest.approx(ended.gap_s, abs=0.3)


@pytest.mark.parametrize("role", ["generator", "analyzer"])
def test_an_old_bench_on_gpib_survives_a_restart(tmp_path, role):
    # The adapter's silence is waited out in real seconds.
    text = re.sub(r"(?m)^\[(transmitter|receiver)\]", r'\g<0>\ntimeout = "2 s"', DRIVE)
    for old, new in (
        ('= "8 GHz"', '= "900 MHz"'),
        ('"TCPIP0::127.0.0.1::5026::SOCKET"', '"GPIB0::19::INSTR"\ndriver = "hp-8648"'),
        ('"TCPIP0::127.0.0.1::5025::SOCKET"', '"GPIB0::18::INSTR"\ndriver = "hp-856x"'),
    ):
        text = text.replace(old, new)
    with flat_out(text) as (campaign, bench):
        bench.inject("restart", role, at_s=5.1, duration_s=1)
        result = run_campaign(campaign, tmp_path / "day.h5", bench=bench, duration_s=12)
        assert bench.world.emission is None
    levels = errors_against_truth(result.file, bench)
    assert result.gap_s >= 1
    assert levels.time_s.max() > 12
    assert levels.error_db.abs().max() < 0.5
    assert levels.error_m.to_numpy().max() < 1


def test_the_sweep_in_which_the_generator_restarted_is_kept_but_does_not_count(tmp_path):
    result, _, bench = run_with("restart", "generator", tmp_path / "day.h5")
    with open_recording(result.file) as recording:
        doubted = recording.levels(purpose="unverified")
        assert any("1 gap(s)" in warning for warning in recording.warnings)
    assert result.unverified == 1
    assert (doubted.level_dbm - bench.truth(doubted.utc_s).level_dbm).min() < -30
    assert replay(result.file) == result


@pytest.mark.parametrize("fault", ["lost fix", "pulled cable"])
def test_a_fault_of_the_gps_costs_positions_and_never_gives_wrong_ones(tmp_path, fault):
    result, levels, _ = run_with(fault, "gps", tmp_path / "day.h5")
    assert levels.error_db.abs().max() < 0.5
    assert levels.error_m.max() < 0.2
    assert levels[(levels.time_s > 5.5) & (levels.time_s < 7)].lat.isna().all()
    assert levels[levels.time_s < 4].lat.notna().all()
    gaps_s = [event.gap_s for event in events(result.file) if event.role == "gps"]
    assert max(gaps_s) >= 2.5
    if fault == "lost fix":  # a port is opened again in real time, which this run outpaces
        assert levels[levels.time_s > 8.1].lat.notna().all()


def test_a_fault_that_is_never_mended_ends_with_the_run(tmp_path):
    with flat_out(DRIVE) as (campaign, bench):
        bench.inject("pulled cable", "analyzer", at_s=4, duration_s=100)
        result = run_campaign(campaign, tmp_path / "day.h5", bench=bench, duration_s=5)
        assert bench.world.emission is None
    assert any("not mended" in warning for warning in result.warnings)
    assert 3 < result.gap_s < 5


def test_power_turned_up_at_the_front_panel_is_set_back_and_never_counts(tmp_path, monkeypatch):
    respond, turned = KeysightPsg.respond, []

    def meddled(twin, message, now_s):
        if now_s > 4 and not turned:
            turned.append(respond(twin, b"POW 10 dBm", now_s))
        return respond(twin, message, now_s)

    monkeypatch.setattr(KeysightPsg, "respond", meddled)
    result, bench = simulate(DRIVE, tmp_path / "day.h5", 4)
    assert errors_against_truth(result.file, bench).error_db.abs().max() < 0.5
    assert any("power_dbm" in warning and "10" in warning for warning in result.warnings)
    assert result.unverified == 1
    assert result.gap_s < 0.6


def run_with_one_late_answer(text, tmp_path, monkeypatch):
    with flat_out(text) as (campaign, bench):
        sweep, delayed = KeysightX.sweep, []

        def late_once(analyzer):
            taken = sweep(analyzer)
            counted = bench.world.emission is not None and not np.ptp(taken.frequency_hz)
            if bench.clock.monotonic_s() < 4 or delayed or not counted:
                return taken
            delayed.append(bench.clock.sleep(0.2))
            return replace(taken, monotonic_s=taken.monotonic_s + 0.1, time_error_s=0.1)

        monkeypatch.setattr(KeysightX, "sweep", late_once)
        return run_campaign(campaign, tmp_path / "day.h5", bench=bench, duration_s=4), bench


def test_an_answer_that_is_late_but_in_time_blurs_the_place_so_does_not_count(tmp_path, monkeypatch):
    result, bench = run_with_one_late_answer(DRIVE, tmp_path, monkeypatch)
    assert result.unverified == 1
    assert errors_against_truth(result.file, bench).error_db.abs().max() < 0.5


def test_a_full_disk_stops_the_run_with_rf_off_and_it_can_be_resumed(tmp_path, monkeypatch):
    out, write = tmp_path / "day.h5", JournalWriter._write

    def filling(journal, data):
        if journal.size_bytes > 60_000:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(journal, data)

    with flat_out(DRIVE) as (campaign, bench):
        with monkeypatch.context() as patch, pytest.raises(DiskFullError, match="--resume"):
            patch.setattr(JournalWriter, "_write", filling)
            run_campaign(campaign, out, bench=bench)
        assert bench.world.emission is None
        before = len(errors_against_truth(out, bench))
        result = run_campaign(campaign, out, bench=bench, duration_s=2, resume=True)
    levels = errors_against_truth(out, bench)
    assert len(levels) == before + result.level_samples > result.level_samples > 0
    assert levels.error_db.abs().max() < 0.5
    assert levels.error_m.max() < 0.2
    assert result.records == describe(out).records


def test_a_disk_that_is_filling_is_told_in_time(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=50_000_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    result, _ = simulate(plain(), tmp_path / "day.h5", 11)
    assert any("nearly full: 50 MB" in warning for warning in result.warnings)


def test_a_trial_is_never_added_to_a_real_recording(tmp_path):
    Writer(tmp_path / "day.h5", Setup()).close()
    before = (tmp_path / "day.h5").read_bytes()
    with pytest.raises(InputError, match="never mixed"):
        simulate(plain(), tmp_path / "day.h5", 1, resume=True)
    assert (tmp_path / "day.h5").read_bytes() == before


def test_a_gps_that_gives_no_speed_still_guards_the_place_and_the_speed_limit(tmp_path, monkeypatch):
    bodies = GpsTwin._bodies
    monkeypatch.setattr(GpsTwin, "_bodies", lambda *given: [b for b in bodies(*given) if "GGA" in b])
    result, _ = run_with_one_late_answer(
        DRIVE.replace('# max_speed = "4 km/h"', 'max_speed = "90 km/h"'), tmp_path, monkeypatch
    )
    assert result.unverified == 1
    assert any("too fast: 108 km/h" in warning for warning in result.warnings)


def test_a_pause_for_a_slow_observer_is_a_marked_gap(tmp_path, monkeypatch):
    with flat_out(DRIVE) as (campaign, bench):
        stalls = [3.0]

        def stall_once(_):
            if bench.clock.monotonic_s() > 3 and stalls:
                bench.clock.sleep(stalls.pop())

        monkeypatch.setattr(Relay, "wait_for_room", stall_once)
        result = run_campaign(campaign, tmp_path / "day.h5", bench=bench, duration_s=7)
    assert result.gap_s == pytest.approx(3)
    assert any("fell behind" in warning for warning in result.warnings)

"""Whatever goes wrong: one message, RF off, no empty recording, and no lost data."""

import json
import signal
import socket
import subprocess
import sys
from dataclasses import replace

import pytest

from instruments.analyzers.keysight_x import KeysightX
from instruments.errors import InstrumentError
from instruments.generators.keysight_mxg import KeysightMxg
from sim.twins.gps import GpsTwin
from sounder.campaign import Control, parse_campaign, replay, run_campaign, simulated_bench
from sounder.store import open_recording
from sounder.store.disk import DiskFullError
from sounder.store.records import Event
from tests.campaign.kills import await_levels, kill_a_run_once
from tests.campaign.plans import PATIENT, addressed, contents, edited, flat_out, plain, simulate

DRIVE = plain(("= 601", "= 1001"), *PATIENT)


@pytest.fixture
def dead_port():
    """A loopback port that is ours, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@pytest.fixture
def real_time_bench():
    with simulated_bench(parse_campaign(DRIVE)) as bench:
        yield bench


@pytest.mark.parametrize(
    ("role", "table"), [("generator", "[transmitter]"), ("analyzer", "[receiver]"), ("gps", "[gps]")]
)
def test_a_missing_instrument_is_named_and_leaves_no_file(
    cli, tmp_path, real_time_bench, dead_port, role, table
):
    nowhere = (
        f"socket://127.0.0.1:{dead_port}" if role == "gps" else f"TCPIP0::127.0.0.1::{dead_port}::SOCKET"
    )
    (tmp_path / "plan.toml").write_text(addressed(DRIVE, {**real_time_bench.resources, role: nowhere}))
    before = contents(tmp_path)
    message = cli("run", tmp_path / "plan.toml", "--duration", "1s", "--out", tmp_path / "day.h5").refusal(3)
    assert table in message
    assert nowhere in message
    assert contents(tmp_path) == before
    assert real_time_bench.world.emission is None


def test_a_gps_that_says_nothing_is_missing(tmp_path, monkeypatch):
    monkeypatch.setattr(GpsTwin, "_bodies", lambda *_: [])
    with pytest.raises(InstrumentError, match=r"no NMEA.*baud rate"):
        simulate(DRIVE, tmp_path / "day.h5", 5)
    assert contents(tmp_path) == {}


@pytest.mark.parametrize(("from_s", "to_s"), [(0, 8), (4, 12)], ids=["at the start", "on the way"])
def test_a_run_goes_on_without_a_fix_and_says_so(tmp_path, monkeypatch, from_s, to_s):
    bodies = GpsTwin._bodies

    def in_a_tunnel(twin, utc_s):
        hidden = from_s < utc_s - twin.start_utc_s < to_s
        return ["GPGGA,,,,,,0,00,99.99,,,,,,"] if hidden else bodies(twin, utc_s)

    monkeypatch.setattr(GpsTwin, "_bodies", in_a_tunnel)
    result, bench = simulate(edited("drive", ('"60 s"', '"2 s"')), tmp_path / "day.h5", 14)
    with open_recording(result.file) as recording:
        levels = recording.levels()
        lost, back = (event for event in recording.records(Event) if event.role == "gps")
    time_s = levels.utc_s - bench.clock.start_utc_s
    assert levels.lat.isna().tolist() == ((time_s > from_s) & (time_s < to_s)).tolist()
    assert (lost.kind, back.kind) == ("fix lost", "fix back")
    assert back.gap_s == pytest.approx(to_s - from_s, abs=0.2)
    assert any("no GPS fix for 8 s" in warning for warning in result.warnings)


def test_an_existing_file_is_refused_before_any_instrument_is_touched(cli, tmp_path, dead_port):
    nowhere = dict.fromkeys(("generator", "analyzer"), f"TCPIP0::127.0.0.1::{dead_port}::SOCKET")
    plan = tmp_path / "plan.toml"
    plan.write_text(addressed(DRIVE, {**nowhere, "gps": f"socket://127.0.0.1:{dead_port}"}))
    (tmp_path / "day.h5").write_bytes(b"a day's drive")
    before = contents(tmp_path)
    for out in (tmp_path / "day.h5", plan):
        assert "never overwritten" in cli("run", plan, "--out", out).refusal()
    assert "not a" in cli("replay", tmp_path / "day.h5").refusal()
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("options", "told"),
    [
        (["--duration", "60"], "no unit"),
        (["--duration", "0s"], "above zero"),
        (["--speed", "nan"], "above zero"),
        (["--speed", "inf"], "--duration"),
    ],
)
def test_bad_options_leave_no_file(cli, tmp_path, options, told):
    cli("init", "drive", tmp_path / "plan.toml")
    assert (
        told in cli("run", tmp_path / "plan.toml", "--sim", "--out", tmp_path / "day.h5", *options).refusal()
    )
    assert list(contents(tmp_path)) == ["plan.toml"]


@pytest.mark.parametrize(
    ("name", "changes", "told"),
    [
        ("drive", [('"0 dBm"', '"4.996 dBm"'), ('"5 dBm"', '"4.997 dBm"')], "above the power_limit"),
        ("drive", [('"8 GHz"', '"90 GHz"')], "a frequency that both can tune to"),
        ("wideband", [('"10 MHz"', '"900 MHz"')], "change pn.chip_rate"),
    ],
)
def test_settings_that_would_ruin_a_run_never_transmit(tmp_path, monkeypatch, name, changes, told):
    asked, set_output = [], KeysightMxg.set_output
    monkeypatch.setattr(KeysightMxg, "set_output", lambda self, on: asked.append(on) or set_output(self, on))
    with pytest.raises(InstrumentError, match=told):
        simulate(edited(name, *changes), tmp_path / "day.h5", 1)
    assert set(asked) == {False}
    assert contents(tmp_path) == {}


def after_three_sweeps(monkeypatch, bench, act):
    """Call `act` in place of the third zero-span sweep's return, with RF seen to be on."""
    sweep, taken = KeysightX.sweep, []

    def counted(analyzer):
        taken.append(sweep(analyzer))
        if len(taken) == 6:  # after two of the noise, and a trace
            assert bench.world.emission is not None
            act()
        return taken[-1]

    monkeypatch.setattr(KeysightX, "sweep", counted)


def raising(error):
    def act(*_):
        raise error

    return act


@pytest.mark.parametrize(
    ("error", "ended"),
    [
        (ZeroDivisionError("our own fault"), "failed"),
        (DiskFullError("no room"), "disk full"),
        (SystemExit(1), "stopped"),
    ],
)
def test_a_fault_switches_rf_off_and_keeps_the_data(tmp_path, monkeypatch, error, ended):
    with flat_out(DRIVE) as (campaign, bench):
        after_three_sweeps(monkeypatch, bench, raising(error))
        with pytest.raises(type(error), match=str(error)):
            run_campaign(campaign, tmp_path / "day.h5", bench=bench)
        assert bench.world.emission is None
    kept = replay(tmp_path / "day.h5")
    assert (kept.ended, kept.level_samples, kept.path_loss[0].dropped) == (ended, 2 * 1001, {})
    assert list(contents(tmp_path)) == ["day.h5"]


@pytest.mark.parametrize(("way", "sweeps"), [("ctrl-c", 2), ("stop", 3)])
def test_stopping_is_a_clean_end(tmp_path, monkeypatch, way, sweeps):
    control = Control()
    with flat_out(DRIVE) as (campaign, bench):
        after_three_sweeps(
            monkeypatch, bench, control.stop if way == "stop" else raising(KeyboardInterrupt())
        )
        result = run_campaign(campaign, tmp_path / "day.h5", bench=bench, control=control)
        assert bench.world.emission is None
    assert (result.ended, result.level_samples) == ("stopped", sweeps * 1001)


def test_rf_that_will_not_go_off_is_told(tmp_path, monkeypatch):
    def pull_the_cable():
        monkeypatch.setattr(KeysightMxg, "set_output", raising(InstrumentError("no answer")))

    with flat_out(DRIVE) as (campaign, bench):
        after_three_sweeps(monkeypatch, bench, pull_the_cable)
        with pytest.raises(InstrumentError, match=r"RF MAY STILL BE ON.*safe in"):
            run_campaign(campaign, tmp_path / "day.h5", bench=bench, duration_s=3)
    assert any("RF MAY STILL BE ON" in warning for warning in replay(tmp_path / "day.h5").warnings)


def test_a_late_answer_is_a_warning(tmp_path, monkeypatch):
    sweep = KeysightX.sweep
    monkeypatch.setattr(KeysightX, "sweep", lambda analyzer: replace(sweep(analyzer), time_error_s=0.4))
    result, _ = simulate(DRIVE, tmp_path / "day.h5", 2)
    assert sum("may be out by 0.40 s" in warning for warning in result.warnings) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals to one process")
@pytest.mark.parametrize(
    ("name", "ended"), [("SIGINT", "stopped"), ("SIGTERM", "stopped"), ("SIGKILL", "interrupted")]
)
def test_a_signal_loses_nothing_that_was_committed(tmp_path, real_time_bench, name, ended):
    (tmp_path / "plan.toml").write_text(addressed(DRIVE, real_time_bench.resources))
    command = [sys.executable, "-m", "sounder", "run", "plan.toml", "--out", "day.h5", "--json"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            committed = json.loads(await_levels(process, tmp_path / "day.h5")[-1])["committed"]
            assert real_time_bench.world.emission is not None
            process.send_signal(getattr(signal, name))
            process.communicate(timeout=120)
        finally:
            process.kill()
    kept = replay(tmp_path / "day.h5")
    assert (kept.ended, kept.simulated) == (ended, False)
    assert kept.records >= committed
    if ended == "stopped":
        assert process.returncode == 0
        assert real_time_bench.world.emission is None


def test_a_killed_run_holds_true_levels_before_and_after_recovery(tmp_path):
    kill_a_run_once(tmp_path, seed=0)

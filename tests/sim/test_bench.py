"""The bench over its sockets: with plain pyvisa and pyserial, and under a whole run."""

import json
import math
import subprocess
import sys
import time
from contextlib import closing

import numpy as np
import pynmea2
import pytest
import pyvisa
import serial

from instruments import open_gps
from sim.bench import open_bench
from sim.clock import VirtualClock
from sim.links.protocol_lockstep import Serial
from sounder.campaign import parse_campaign
from sounder.errors import InputError
from sounder.geo import bearing_and_distance
from tests.sim.helpers import CAMPAIGN, friis_db

PLAIN = 'fading = "none"\nshadowing = "0 dB"\nexponent = 2\ngps_error = "0 m"\n'


def campaign(sim=PLAIN):
    return parse_campaign(CAMPAIGN + sim, source="plan.toml")


def visa(address):
    manager = pyvisa.ResourceManager("@py")
    return closing(manager.open_resource(address, read_termination="\n", timeout=60_000))


def test_link_budget_over_pyvisa_and_an_hour_in_no_time():
    with open_bench(campaign(PLAIN + 'speed = "0 m/s"\nnearest = "200 m"'), speed=math.inf) as bench:
        with visa(bench.resources["generator"]) as generator:
            generator.query("FREQ 1e9;POW -5;OUTP 1;*OPC?")
        with visa(bench.resources["analyzer"]) as analyzer:
            analyzer.write("FREQ:CENT 1e9;SPAN 0;:BAND 1e3;:SWE:TIME 3600;:DET:TRAC AVER;:FORM REAL,32")
            levels = analyzer.query_binary_values("INIT;*WAI;TRAC? TRACE1", is_big_endian=True)
        assert bench.clock.monotonic_s() == pytest.approx(3600, abs=0.01)
    assert np.mean(levels) == pytest.approx(-5 + 20 - 3 + 7 - friis_db(200, 1e9) + 2 - 1, abs=0.01)


def test_gps_stamps_are_exact_even_with_a_slow_reader(monkeypatch):
    read = Serial.read

    def slow_read(port, size=1):
        data = read(port, size)
        time.sleep(0.002)
        return data

    monkeypatch.setattr(Serial, "read", slow_read)
    with open_bench(campaign(PLAIN + 'speed = "20 m/s"'), speed=math.inf) as bench:
        with closing(open_gps(bench.resources["gps"], clock=bench.clock)) as gps:
            bench.clock.sleep(30.5)
            fixes = gps.poll(final=True).fixes
        bench.clock.sleep(5)  # with the reader gone, nothing waits for it
    seconds = np.arange(1, 31)
    assert [fix.monotonic_s for fix in fixes] == pytest.approx(seconds + 0.13, abs=1e-9)
    assert [fix.utc_s - bench.clock.start_utc_s for fix in fixes] == seconds.tolist()
    bearing, distance = bearing_and_distance(-33.9, -70.7, [f.lat for f in fixes], [f.lon for f in fixes])
    place = distance * np.exp(1j * np.radians(bearing))
    assert np.abs(place - 50) == pytest.approx(20 * seconds, abs=0.03)


@pytest.mark.parametrize(
    "pty", [False, pytest.param(True, marks=pytest.mark.skipif(sys.platform == "win32", reason="no pty"))]
)
def test_real_time_gps_is_valid_nmea(pty):
    with (
        open_bench(campaign(PLAIN + "route = [[-33.999999999, -70.5]]"), pty=pty) as bench,
        serial.serial_for_url(bench.resources["gps"], timeout=60) as port,
    ):
        port.read_until(b"GPGST")  # the port may have opened in mid-burst
        port.readline()
        sentences = [pynmea2.parse(port.readline().decode(), check=True) for _ in range(5)]
    assert [sentence.sentence_type for sentence in sentences] == ["RMC", "VTG", "GGA", "GSA", "GST"]
    assert sentences[2].data[1:6] == ["3400.00000", "S", "07030.00000", "W", "2"]


def test_a_paced_clock_is_no_faster_than_asked():
    started = time.perf_counter()
    VirtualClock(100).sleep(10)
    assert time.perf_counter() - started >= 0.1


def test_closing_does_not_wait_for_a_long_sweep():
    with open_bench(campaign()) as bench, visa(bench.resources["analyzer"]) as analyzer:
        analyzer.query("SWE:TIME 4000;:INIT;*IDN?")
        analyzer.write("*OPC?")
    assert bench.clock.monotonic_s() < 4000


@pytest.mark.parametrize(
    ("table", "told"),
    [
        ("exponant = 3", "sim.exponant.*exponent"),
        ("shadowing = 6", "sim.shadowing.*no unit"),
        ('fading = "nakagami"', "sim.fading.*rayleigh"),
        ('rice_k = "3 dB"', 'fading = "rice"'),
        ('nearest = "2 km"', "beyond farthest"),
        ('route = [[1.0, 2.0]]\nnearest = "2 m"', "either route"),
        ('taps = [{delay = "1 m", power = "0 dB"}]', "sim.taps.delay"),
        ("route = [[35.1]]", "sim.route.*pairs of lat and lon"),
        ("route = [35.1, 129.0]", "sim.route.*pairs of lat and lon"),
        ("taps = []", "sim.taps"),
        ("seed = -1", "sim.seed"),
        ('faults = [{kind = "fire", at = "1 s"}]', "sim.faults.kind.*timeout"),
        ('faults = [{kind = "timeout", at = 1}]', "sim.faults.at.*no unit"),
        ('faults = [{kind = "lost fix", role = "analyzer", at = "1 s"}]', "no fix to lose"),
        ('faults = [{kind = "restart", role = "digitizer", at = "1 s"}]', "no digitizer"),
        ('bands = [{from = "2 km", to = "1 km", correction = "1 dB"}]', "sim.bands.*beyond from"),
        ('points = [{name = "A", spread = "9 ns"}]', "no point is named 'A'"),
        ('loss_lines = [{slope = "20 dB"}]', "sim.loss_lines"),
        ("exponent = 3\n[sim.terrain]", "each set the loss"),
        ('exponent = 3\nmodel = "hata"', "each set the loss"),
        ('model = "hata"', "sim.model.*height"),
        ("transmitter_route = [[1.0, 2.0]]", "moving = true"),
    ],
)
def test_a_bad_table_is_named(table, told):
    with pytest.raises(InputError, match=f"plan.toml.*{told}"), open_bench(campaign(table)):
        pass


def test_sim_command_serves_another_process(tmp_path):
    path = tmp_path / "plan.toml"
    path.write_text(CAMPAIGN.replace("1 GHz", "8 GHz"))
    command = [sys.executable, "-m", "sounder", "sim", path, "--json", "--duration", "5min"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            resources = json.loads(server.stdout.readline())["resources"]
            with visa(resources["generator"]) as generator:
                assert float(generator.query("FREQ 8000000123;FREQ?")) == 8_000_000_123
        finally:
            server.terminate()
    assert set(resources) == {"generator", "analyzer", "gps"}
    assert all("127.0.0.1" in address for address in resources.values())


@pytest.mark.parametrize(("name", "warnings"), [("drive", 0), ("wideband", 1)])
def test_a_served_bench_says_that_it_visits_no_points(cli, tmp_path, name, warnings):
    cli("init", name, tmp_path / "plan.toml")
    served = cli("sim", tmp_path / "plan.toml", "--duration", "1ms", "--json").json
    assert ["not told of points" in text for text in served["warnings"]] == [True] * warnings

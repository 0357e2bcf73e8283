"""The Prologix adapter, serial lines and faults, over plain sockets and pyvisa's own sessions."""

import math
import socket
import sys
from contextlib import closing, contextmanager

import numpy as np
import pynmea2
import pytest
import pyvisa
import serial

from instruments import open_instrument
from instruments.roles import Analyzer, SweepSettings
from sim.links.faults import Fault
from sim.testbed import open_testbed
from sim.twins.gps import GpsTwin
from sim.world.route import Route
from sounder.geo import LocalFrame


@contextmanager
def wire(address):
    """A function that sends lines, and returns the next line that comes back."""
    port = int(address.split("::")[-2])
    with socket.create_connection(("127.0.0.1", port), 60) as link, link.makefile("rb") as replies:

        def exchange(*lines):
            link.sendall("".join(f"{line}\n" for line in lines).encode())
            return replies.readline().decode().strip()

        yield exchange


def test_pyvisa_reaches_two_gpib_addresses_and_sends_binary_whole():
    tone = np.rint(20_000 * np.exp(2j * np.pi * np.arange(100) / 10).view(float)).astype(int)
    tone[:4] = 0x0A0D, 0x1B2B, 0x2B2B, 0x1B1B  # the four bytes that need escaping
    with open_testbed(analyzer="hp-856x", link="prologix") as bed:
        manager = pyvisa.ResourceManager("@py")
        with (
            closing(manager.open_resource(bed.resources["analyzer"].split(" via ")[1], timeout=60_000)),
            closing(manager.open_resource("GPIB0::18::INSTR")) as analyzer,
            closing(manager.open_resource("GPIB0::19::INSTR")) as generator,
        ):
            generator.write_binary_values('MMEM:DATA "WFM1:t",', tone, "h", is_big_endian=True)
            assert generator.query("SYST:ERR?").startswith("+0")
            assert analyzer.query("ID?").startswith("HP856")
    assert bed.twins["generator"].waveforms["WFM1:T"].view(float).tolist() == tone.tolist()


def test_the_adapter_gives_up_on_a_slow_reply_and_an_unread_one_is_lost():
    with open_testbed(link="prologix") as bed, wire(bed.resources["analyzer"]) as bus:
        setup = "++addr 18", "++auto 0", "++read_tmo_ms 3000", "++read_tmo_ms 9000"
        assert bus(*setup, "++read_tmo_ms") == "3000"
        assert "version" in bus("SWE:TIME 5;:INIT;*OPC?", "++read eoi", "++ver")
        assert bus("++spoll") == "0"
        assert bus("++read eoi") == "1"
        assert bed.clock.monotonic_s() == pytest.approx(5, abs=0.01)
        assert bus("*IDN?", "++spoll") == "16"
        assert bus("SYST:ERR?", "++read eoi").startswith("-410")
        assert "version" in bus("++addr 3", "*IDN?", "++read eoi", "++ver")


def test_a_serial_twin_is_a_pyserial_url():
    with (
        open_testbed(analyzer="tinysa") as bed,
        serial.serial_for_url(bed.resources["analyzer"], timeout=60) as port,
    ):
        port.write(b"version\r")
        port.read_until(b"version\r\n")
        assert port.read_until(b"ch> ").startswith(b"tinySA4_")


@pytest.mark.skipif(sys.platform == "win32", reason="no pty")
@pytest.mark.parametrize(("family", "link"), [("tinysa", "serial"), ("hp-856x", "prologix")])
def test_a_driver_reads_through_a_pseudo_terminal(family, link):
    with open_testbed(analyzer=family, generator="manual", link=link, pty=True) as bed:
        address = bed.resources["analyzer"]
        assert "/dev/" in address
        with closing(
            open_instrument(address, Analyzer, driver=family, clock=bed.clock, timeout_s=60)
        ) as analyzer:
            analyzer.configure_sweep(SweepSettings(frequency_hz=1e9, rbw_hz=1e4, sweep_time_s=0.1))
            assert np.median(analyzer.sweep().level_dbm) == pytest.approx(-60, abs=0.1)


def test_a_timeout_loses_the_reply_and_the_time():
    with open_testbed() as bed, wire(bed.resources["generator"]) as generator:
        bed.inject("timeout", "generator", duration_s=7)
        assert generator("*IDN?", "*OPC?") == "1"
        assert bed.clock.monotonic_s() == pytest.approx(7, abs=0.01)


def test_a_late_reply_comes_ahead_of_the_next():
    with open_testbed() as bed, wire(bed.resources["generator"]) as generator:
        bed.inject("late reply", "generator")
        assert "N5182B" in generator("*IDN?", "*OPC?")
        assert generator() == "1"


@pytest.mark.parametrize(("kind", "points"), [("pulled cable", 201), ("restart", 1001)])
def test_a_link_is_cut_in_mid_sweep_and_stays_down(kind, points):
    with open_testbed() as bed:
        bed.inject(kind, "analyzer", at_s=3, duration_s=4)
        for message in ("SWE:POIN 201;TIME 60;:INIT;*OPC?", "*IDN?"):
            with wire(bed.resources["analyzer"]) as analyzer, pytest.raises(ConnectionError):
                analyzer(message)
        assert bed.clock.monotonic_s() == 3
        bed.clock.sleep(4)
        with wire(bed.resources["analyzer"]) as analyzer:
            assert int(analyzer("SWE:POIN?")) == points


def test_a_generator_that_restarts_falls_silent_within_a_sweep_and_stays_off():
    with open_testbed(link="prologix") as bed, wire(bed.resources["analyzer"]) as bus:
        bed.inject("restart", "generator", at_s=0.5, duration_s=0.1)
        bus("++auto 0", "++read_tmo_ms 3000", "++addr 19", "FREQ 1e9;POW 0;OUTP 1", "++addr 18", "++ver")
        trace = bus("FREQ:CENT 1e9;SPAN 0;:BAND 1e3;:SWE:TIME 2;:INIT;*WAI;:TRAC? TRACE1", "++read")
        assert np.count_nonzero(np.array(trace.split(","), float) > -61) == pytest.approx(250, abs=2)
        assert "version" in bus("++addr 19", "OUTP?", "++read", "++ver")
        assert bus("OUTP?", "++read") == "0"
        assert bed.world.silent_from_s == math.inf


def gps_bursts(kind):
    class Paper(list):
        send = list.append

    paper = Paper()
    gps = GpsTwin(Route(0.0, 0.0, 0.0).motion, LocalFrame(35, 129), paper, np.random.default_rng(0), 1.8e9)
    gps.add(Fault(kind, 2, 6))
    for _ in range(7):
        gps.broadcast()
    return paper


def qualities(burst):
    lines = [line for line in burst.decode().split("\r\n")[:-1] if "GGA" in line]
    return [pynmea2.parse(line, check=True).gps_qual for line in lines]


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("lost fix", [[2], [0], [0], [0], [0], [2], [2]]),
        ("pulled cable", [[2], [], [], [], [], [2], [2]]),
        ("restart", [[2], [], [], [0], [0], [2], [2]]),
        ("late reply", [[2], [2] * 5, [2]]),
    ],
)
def test_gps_faults(kind, expected):
    assert [qualities(burst) for burst in gps_bursts(kind)] == expected

import os
import socket
import threading
from contextlib import closing, suppress

import pytest
from serial.urlhandler import protocol_socket

from instruments import open_gps
from instruments.gnss.epochs import decode
from tests.instruments.mocks import ManualClock, nmea, until
from tests.instruments.test_nmea import gga, rmc, unix

NOW_S = unix("2026-03-02T08:15:02")


class Rig:
    """`send` returns once the reader has come back for more, and so has stamped all that was sent."""

    def __init__(self, server, monkeypatch):
        self.server = server
        self.bytes_read = self.bytes_stamped = 0
        plain_read = protocol_socket.Serial.read

        def read(port, size):
            self.bytes_stamped = self.bytes_read
            data = plain_read(port, size)
            self.bytes_read += len(data)
            return data

        monkeypatch.setattr(protocol_socket.Serial, "read", read)
        self.clock = ManualClock(NOW_S + 40)
        self.gps = open_gps(url(server), clock=self.clock)
        self.wire = server.accept()[0]

    def send(self, text, after_s=0.0):
        self.clock.sleep(after_s)
        total = self.bytes_stamped + len(text)
        self.wire.sendall(text.encode("latin-1"))
        until(lambda: self.bytes_stamped == total)

    def close(self):
        self.gps.close()
        self.wire.close()


def url(server):
    return f"socket://127.0.0.1:{server.getsockname()[1]}"


@pytest.fixture
def server():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        yield server


@pytest.fixture
def rig(server, monkeypatch):
    with closing(Rig(server, monkeypatch)) as rig:
        yield rig


def test_a_fix_has_the_arrival_of_its_first_byte_and_waits_for_a_slow_line(rig):
    first, second = nmea(rmc()), nmea(gga())
    rig.send(first[:9], after_s=1)
    rig.send(first[9:] + second[:9], after_s=0.25)
    rig.clock.sleep(0.125)
    early = rig.gps.poll()
    rig.send(second[9:])
    rig.clock.sleep(0.5)
    late = rig.gps.poll()
    assert early.fixes == ()
    assert [(fix.utc_s, fix.monotonic_s, fix.quality) for fix in late.fixes] == [(NOW_S, 101, 2)]
    sentences = early.sentences + late.sentences
    assert [(s.text, s.monotonic_s) for s in sentences] == [(first.strip(), 101), (second.strip(), 101.25)]
    assert decode(sentences).fixes == late.fixes


def test_a_date_1024_weeks_early_is_flagged_and_corrected(rig):
    rig.send(nmea(rmc(day="170706")))
    result = rig.gps.poll(final=True)
    assert result.fixes[0].utc_s == NOW_S
    assert ["rollover" in warning for warning in result.warnings] == [True]


def test_a_laptop_with_the_wrong_date_is_overruled(rig):
    rig.send(nmea(gga()))
    rig.send(nmea(rmc("081503", day="020325")), after_s=1)
    result = rig.gps.poll(final=True)
    assert [fix.utc_s for fix in result.fixes] == [NOW_S - 365 * 86400, NOW_S - 365 * 86400 + 1]
    assert "the receiver's is used" in result.warnings[0]


def test_a_receiver_with_no_date_takes_the_laptops_and_ignores_a_step(rig):
    rig.clock.offset_s += 3 * 86400
    for second in range(2, 10):
        rig.send(nmea(gga(f"08150{second}")), after_s=1)
    result = rig.gps.poll()
    assert [fix.utc_s - NOW_S for fix in result.fixes] == list(range(7))
    assert "the laptop's is used" in result.warnings[0]


def test_a_pulled_cable_is_told_and_mended(rig):
    rig.send(nmea(rmc()) + nmea(gga())[:20])
    rig.wire.close()
    rig.wire = rig.server.accept()[0]
    batches = []
    until(lambda: batches.append(rig.gps.poll()) or any("is back" in w for w in batches[-1].warnings))
    rig.send(nmea(gga("081509")), after_s=7)
    batches.append(rig.gps.poll(final=True))
    assert any("lost the GPS" in warning for batch in batches for warning in batch.warnings)
    assert [fix.utc_s - NOW_S for batch in batches for fix in batch.fixes] == [0, 7]


def test_a_socket_is_probed_so_that_a_receiver_that_vanishes_is_noticed(rig):
    line = rig.gps._port._socket
    assert line.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
    if hasattr(socket, "TCP_KEEPIDLE"):  # the usual two hours would outlast the drive
        assert line.getsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE) <= 10


def test_a_wrong_baud_rate_is_suspected(rig):
    rig.send("\x80\xf8\x1e" * 3000)
    assert "baud rate" in rig.gps.poll().warnings[0]


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_serial_port():
    ours, theirs = os.openpty()
    clock, text = ManualClock(NOW_S), nmea(rmc()) + nmea(gga())
    with closing(open_gps(os.ttyname(theirs), baud=4800, clock=clock)) as gps:
        os.write(ours, text.encode())
        sentences = []
        until(lambda: sentences.extend(gps.poll().sentences) or len(sentences) == 2)
        assert [(fix.utc_s, fix.quality) for fix in gps.poll(final=True).fixes] == [(NOW_S, 2)]
    os.close(ours)
    os.close(theirs)


def test_the_command_listens_to_a_socket(server, cli):
    done = threading.Event()

    def talk():
        with server.accept()[0] as wire, suppress(OSError):
            while not done.wait(0.01):
                wire.sendall((nmea(gga()) + nmea(rmc())).encode())

    threading.Thread(target=talk, daemon=True).start()
    outcome = cli("gps", url(server), "--duration", "1.5s", "--json")
    done.set()
    assert [(fix["lat"], fix["quality"]) for fix in outcome.json["fixes"]] == [(pytest.approx(35.135), 2)]


def test_a_silent_receiver_is_an_instrument_fault(server, cli):
    assert "baud rate" in cli("gps", url(server), "--duration", "0.1s").refusal(3)


def test_a_missing_receiver_is_an_instrument_fault(cli):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        assert "cannot open the GPS" in cli("gps", url(reserved)).refusal(3)

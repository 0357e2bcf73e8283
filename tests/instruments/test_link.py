import os
import socket
import threading
from contextlib import closing, suppress

import pytest

from instruments import open_instrument
from instruments.errors import InstrumentError
from instruments.link import Link
from instruments.roles import Analyzer, Generator
from instruments.wires.visa import VisaWire
from tests.instruments.mocks import Device, block, mxg

DATA = b"\n\x00\xff\r\n#\n"


@pytest.fixture
def device():
    with closing(Device(preset={"A": "11", "B": "22"})) as device:
        yield device


@pytest.fixture(params=["socket", "visa"])
def link(request, device, monkeypatch):
    if request.param == "visa":  # the way to GPIB, USB and VXI-11, here over pyvisa-py's own socket
        monkeypatch.setattr("instruments.session.wire_for", lambda address, _: VisaWire(address))
    with closing(Link(device.address)) as link:
        yield link


def time_out(link, command):
    with pytest.raises(InstrumentError, match="no answer to"):
        link.query(command, extra_wait_s=-4.9)


@pytest.mark.parametrize("late", [b"99\n", b"1\n", b"Maker,Model,1,2;1\n", block(DATA), block(DATA) + b"\n"])
def test_a_late_reply_is_never_the_next_answer(device, link, late):
    time_out(link, "SLOW?")
    device.delayed = late
    assert [link.query("A?"), link.query("B?")] == ["11", "22"]


def test_a_late_answer_to_an_earlier_resynchronisation_is_skipped_too(device):
    with closing(Link(device.address, timeout_s=1)) as link:
        with pytest.raises(InstrumentError):
            link.query("SLOW?", extra_wait_s=-0.9)
        identity, device.replies["*IDN?"] = device.replies["*IDN?"], None
        with pytest.raises(InstrumentError):
            link.query("A?")
        device.replies["*IDN?"], device.delayed = identity, f"99\n{identity}\n".encode()
        assert link.query("A?") == "11"


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_late_reply_on_a_serial_line_is_skipped():
    ours, theirs = os.openpty()
    script = [b"M,X,1,2\n", b"", b"99\nM,X,1,2\n", b"", b"11\n"]  # *IDN?, SLOW?, *IDN?, *CLS, A?

    def serve():
        with suppress(OSError), open(ours, "rb", closefd=False) as stream:
            for reply in script:
                stream.readline()
                os.write(ours, reply)

    server = threading.Thread(target=serve, daemon=True)
    server.start()
    with closing(Link(f"ASRL{os.ttyname(theirs)}::INSTR")) as link:
        time_out(link, "SLOW?")
        assert link.query("A?") == "11"
    server.join()
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize("ending", [b"\n", b"\r\n", b""])
def test_a_block_is_read_whole_whatever_it_holds_and_however_it_ends(device, link, ending):
    device.replies["D?"] = block(DATA * 2000) + ending
    assert link.query_block("D?", max_bytes=14000) == DATA * 2000
    assert link.query("A?") == "11"
    assert link.reconnections == 0


def test_a_block_ending_that_comes_late_is_not_a_reply(device, link):
    device.replies["D?"] = block(DATA)
    link.query_block("D?", max_bytes=99)
    device.delayed = b"\r\n"
    assert link.query_block("D?", max_bytes=99) == DATA
    device.delayed = b"\n"
    assert link.query("A?") == "11"


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (b"#0abcd\n", "no stated length"),
        (b"#10\n", "announced 0 bytes"),
        (b"#9999999999abc\n", "announced 999999999 bytes"),
        (b"#14abcdefgh\n", "more than the 4 bytes"),
        (b"#2-1abc\n", "does not start a binary block"),
        (b"-60.1,-60.2\n", "does not start a binary block"),
    ],
)
def test_a_bad_block_is_an_error_and_the_link_recovers(device, link, reply, message):
    device.replies["D?"] = reply
    with pytest.raises(InstrumentError, match=message):
        link.query_block("D?", max_bytes=1000)
    assert link.query("A?") == "11"


@pytest.mark.parametrize("reply", ["9.91E+37", "nan", "ON", "1" * 70_000], ids=lambda reply: reply[:8])
def test_what_is_not_a_number_is_refused(device, link, reply):
    device.replies["N?"] = reply
    with pytest.raises(InstrumentError, match=r"not a number|no end"):
        link.query_number("N?")
    assert link.query_number("A?") == 11


@pytest.mark.parametrize("empty", ['+0,"No error"', '0,"No error"', '+0,"No error; "', "0"])
def test_the_error_queue_is_drained_by_number(device, link, empty):
    device.errors += ['-113,"Undefined header"', '-222,"Data out of range;clipped"', empty, '1,"Not read"']
    assert [(e.code, e.text) for e in link.errors()] == [
        (-113, "Undefined header"),
        (-222, "Data out of range;clipped"),
    ]


def test_an_endless_error_queue_is_an_error(device, link):
    device.replies["SYST:ERR?"] = '-350,"Queue overflow"'
    with pytest.raises(InstrumentError, match="without end"):
        link.errors()


def test_a_missing_instrument_is_named():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"TCPIP::127.0.0.1::{reserved.getsockname()[1]}::SOCKET"
        with pytest.raises(InstrumentError, match=f"{address}: .*check the address"):
            open_instrument(address, Analyzer)


def test_a_malformed_address_gets_an_example():
    with pytest.raises(InstrumentError, match="A VISA address looks like"):
        open_instrument("the analyzer", Analyzer)


def test_an_unknown_model_opens_only_by_name():
    with closing(mxg()) as device:
        device.replies["*IDN?"] = "Other Maker, SG1, 7, 1.0"
        with pytest.raises(InstrumentError, match=r"no driver knows 'Other Maker.*keysight-mxg"):
            open_instrument(device.address, Generator)
        with pytest.raises(InstrumentError, match="no driver 'mgx'"):
            open_instrument(device.address, Generator, driver="mgx")
        with closing(open_instrument(device.address, Generator, driver="keysight-mxg")) as generator:
            assert str(generator.identity) == "Other Maker,SG1,7,1.0"


@pytest.mark.parametrize("driver", [None, "keysight-x"])
def test_swapped_addresses_are_refused_before_anything_is_set(driver):
    with closing(mxg()) as device:
        with pytest.raises(InstrumentError, match="swapped"):
            open_instrument(device.address, Analyzer, driver=driver)
        assert device.heard == ["*IDN?"]


def test_an_upload_that_the_instrument_stops_taking_times_out(device):
    stalled = threading.Event()
    device.replies["STALL"] = lambda: stalled.wait(60) and None
    with closing(Link(device.address)) as link:
        link.write("STALL")
        with pytest.raises(InstrumentError, match="no answer to MMEM:DATA"):
            link.command("MMEM:DATA x,", bytes(64 << 20), extra_wait_s=-4.8)
        stalled.set()
        assert link.query("A?") == "11"


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("GPIB0::31::INSTR via PRLGX-TCPIP0::127.0.0.1::1::INTFC", "from 0 to 30"),
        ("GPIB0::18::INSTR via the adapter", "an adapter is PRLGX"),
    ],
)
def test_a_malformed_adapter_address_says_what_is_wrong(address, message):
    with pytest.raises(InstrumentError, match=message):
        open_instrument(address, Analyzer)

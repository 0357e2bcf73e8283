"""Small loopback stand-ins, written from the makers' documented replies and apart from the simulator."""

import socket
import socketserver
import threading
import time
from contextlib import suppress
from functools import reduce
from operator import xor

import numpy as np


class ManualClock:
    def __init__(self, utc_s=1_772_400_000.0):
        self.now_s = 100.0
        self.offset_s = utc_s - self.now_s

    def monotonic_s(self):
        return self.now_s

    def utc_s(self):
        return self.now_s + self.offset_s

    def sleep(self, duration_s):
        self.now_s += duration_s


def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def nmea(body):
    return f"${body}*{reduce(xor, body.encode(), 0):02X}\r\n"


def block(data):
    return f"#{len(str(len(data)))}{len(data)}".encode() + data


class Device:
    """Keeps each setting as text. `replies` overrides a query with text, raw bytes or a function."""

    def __init__(self, identity="Maker,Model,1,2", preset=None):
        self.preset = preset or {}
        self.state = dict(self.preset)
        self.replies = {"*IDN?": identity, "*OPC?": "1"}
        self.limits = {}  # header → what the instrument makes of a number
        self.refusals = {}
        self.errors = []
        self.heard = []
        self.uploads = {}
        self.delayed = b""  # comes ahead of the next reply, on whichever connection
        self.connections = []
        device = self

        class Handler(socketserver.StreamRequestHandler):
            def handle(self):
                device.connections.append(self.connection)
                with suppress(OSError):
                    while line := self.rfile.readline():
                        if line.startswith(b"MMEM:DATA"):
                            line = device._upload(line, self.rfile)
                        self.wfile.write(device._answer(line.decode().strip()))

        self._server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler)
        self._server.daemon_threads = True
        self.address = f"TCPIP::127.0.0.1::{self._server.server_address[1]}::SOCKET"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def hang_up(self):
        for connection in self.connections:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def close(self):
        self._server.shutdown()
        self._server.server_close()
        self.hang_up()

    def _upload(self, line, stream):
        command, _, rest = line.partition(b",#")
        start = 1 + int(rest[:1])
        end = start + int(rest[1:start])
        rest += stream.read(end + 1 - len(rest))
        self.uploads[command.split()[1].decode()] = rest[start:end]
        return command

    def _answer(self, message):
        answers = [self._run(part.lstrip(":")) for part in message.split(";")]
        answers = [answer for answer in answers if answer is not None]
        if not answers:
            return b""
        delayed, self.delayed = self.delayed, b""
        return delayed + (answers[0] if isinstance(answers[0], bytes) else ";".join(answers).encode() + b"\n")

    def _run(self, command):
        self.heard.append(command)
        header, _, argument = command.partition(" ")
        if command in self.replies:
            reply = self.replies[command]
            return reply() if callable(reply) else reply
        if header == "SYST:ERR?":
            return self.errors.pop(0) if self.errors else '+0,"No error"'
        if header.endswith("?"):
            return self.state.get(header[:-1])
        if header in self.refusals:
            self.errors.append(self.refusals[header])
        if header == "*CLS":
            self.errors.clear()
        elif header == "*RST":
            self.state = dict(self.preset)
        elif header in self.limits:
            self.state[header] = f"{self.limits[header](float(argument.split()[0])):.9E}"
        elif header not in self.refusals:
            self.state[header] = argument.upper().removesuffix(" DBM")
        return None


def mxg():
    preset = {"OUTP": "0", "FREQ": "+6.0E+09", "POW": "-1.1E+02", "ROSC:SOUR": "INT"}
    return Device("Agilent Technologies, N5182A, US51990230, A.01.86", {**preset, "STAT:QUES:POW:COND": "+0"})


def x_series(clock):
    """Each sweep takes 20 ms more than its sweep time. The IQ is a tone of 0.1 V peak, or -10 dBm."""
    preset = {"FREQ:CENT": "1.8E+09", "POW:ATT": "10", "ROSC:SOUR": "EXT", "SWE:TIME": "1.0E-03"}
    device = Device(
        "Agilent Technologies,N9020A,MY53420262,A.13.15",
        {**preset, "STAT:QUES:INT": "+0", "STAT:QUES:INT:COND": "+0"},
    )

    def number(header):
        return float(device.state[header])

    def floats(values):
        order = "<" if device.state.get("FORM:BORD") == "SWAP" else ">"
        return block(np.asarray(values, f"{order}f4").tobytes()) + b"\n"

    def samples():
        return round(number("WAV:SWE:TIME") * number("WAV:SRAT")) + 1

    device.floats = floats
    device.replies |= {
        "INIT:IMM": lambda: clock.sleep(
            0.02 + number("SWE:TIME" if device.state["INST:SEL"] == "SA" else "WAV:SWE:TIME")
        ),
        "TRAC? TRACE1": lambda: floats(-60 - np.arange(number("SWE:POIN")) / 8),
        "FETC:WAV0?": lambda: floats((0.1 * 1j ** np.arange(samples())).view(float)),
        "FETC:WAV1?": lambda: floats([1 / number("WAV:SRAT"), -10, -10, samples(), 0, -10, -10]),
    }
    return device

"""Ways to carry bytes to an instrument, chosen by the form of its address."""

import os
import re

from instruments.wires.base import Wire
from instruments.wires.prologix import PrologixWire
from instruments.wires.streams import SerialWire, TcpWire

_SOCKET = re.compile(r"TCPIP\d*::(.+)::(\d+)::SOCKET|(?:ASRL)?socket://(.+):(\d+)(?:::INSTR)?", re.I)
_PORT = re.compile(r"ASRL(/.+|COM\d+)::INSTR|(/dev/.+|(?:\\\\\.\\)?COM\d+)", re.I)
_NUMBERED_PORT = re.compile(r"ASRL([1-9]\d*)(?:::INSTR)?", re.I)
_BEHIND_ADAPTER = re.compile(r"(.+?)\s+via\s+(.+)", re.I)
_GPIB = re.compile(r"GPIB\d*::([12]?\d|30)(?:::INSTR)?", re.I)
_LAN_ADAPTER = re.compile(r"PRLGX-TCPIP\d*::(.+?)(?:::(\d+))?::INTFC", re.I)
_USB_ADAPTER = re.compile(r"PRLGX-ASRL\d*::(.+)::INTFC", re.I)
_PROLOGIX_PORT = 1234


def wire_for(address: str, baud: int) -> Wire:
    """A wire that is not yet open. Raises ValueError for a malformed address."""
    address = address.strip()
    if match := _BEHIND_ADAPTER.fullmatch(address):
        if not (gpib := _GPIB.fullmatch(match[1])):
            raise ValueError("only a GPIB address from 0 to 30 can stand before 'via'")
        return PrologixWire(_adapter(match[2], baud), int(gpib[1]))
    if match := _SOCKET.fullmatch(address):
        return TcpWire(match[1] or match[3], int(match[2] or match[4]))
    if match := _PORT.fullmatch(address):
        return SerialWire(match[1] or match[2], baud)
    if match := _NUMBERED_PORT.fullmatch(address):
        return SerialWire(f"COM{match[1]}" if os.name == "nt" else f"/dev/ttyS{int(match[1]) - 1}", baud)
    from instruments.wires.visa import VisaWire  # slow to load

    return VisaWire(address)


def _adapter(address: str, baud: int) -> TcpWire | SerialWire:
    if match := _LAN_ADAPTER.fullmatch(address):
        return TcpWire(match[1], int(match[2] or _PROLOGIX_PORT))
    if match := _USB_ADAPTER.fullmatch(address):
        return SerialWire(match[1], baud)
    raise ValueError("an adapter is PRLGX-TCPIP0::192.0.2.5::1234::INTFC or PRLGX-ASRL0::COM3::INTFC")

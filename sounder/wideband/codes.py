"""The codes: maximal-length sequences, Gold codes and Zadoff-Chu sequences."""

import math
import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError

Code: TypeAlias = tuple[int, ...] | str
"""The taps of an m-sequence, or the name of another code."""

# Xilinx application note XAPP052, table 3. Recordings rely on these: never change one.
_TAPS_BY_ORDER = {
    5: (5, 3),
    6: (6, 5),
    7: (7, 6),
    8: (8, 6, 5, 4),
    9: (9, 5),
    10: (10, 7),
    11: (11, 9),
    12: (12, 6, 4, 1),
    13: (13, 4, 3, 1),
    14: (14, 5, 3, 1),
    15: (15, 14),
    16: (16, 15, 13, 4),
    17: (17, 14),
    18: (18, 11),
    19: (19, 6, 2, 1),
    20: (20, 17),
}
# IS-GPS-200, table 3-Ia: how many chips the second register is delayed for satellites 1 to 32.
_GPS_DELAYS = (
    *(5, 6, 7, 8, 17, 18, 139, 140, 141, 251, 252, 254, 255, 256, 257, 258),
    *(469, 470, 471, 472, 473, 474, 509, 512, 513, 514, 515, 516, 859, 860, 861, 862),
)
_GPS_TAPS = (10, 3), (10, 9, 8, 6, 3, 2)
_CODE_LENGTHS = range(31, 2**20)
_ORDERS = f"{min(_TAPS_BY_ORDER)} to {max(_TAPS_BY_ORDER)}"


def default_taps(order: int) -> tuple[int, ...]:
    """The taps that an order stands for when none are given."""
    if order not in _TAPS_BY_ORDER:
        raise InputError(f"the PN order is {order}; it must be {_ORDERS}")
    return _TAPS_BY_ORDER[order]


def _parse_taps(text: str) -> tuple[int, ...]:
    """Taps written as `9,5`, largest first."""
    if not re.fullmatch(r"\s*\d{1,3}([,\s]+\d{1,3})*\s*", text, re.ASCII):
        raise InputError(f"{text[:40]!r} is not a list of PN taps; write it like 9,5")
    return tuple(sorted(map(int, text.replace(",", " ").split()), reverse=True))


def m_sequence(taps: Sequence[int]) -> NDArray[np.int8]:
    """One period of chips, +1 for bit 0 and -1 for bit 1, from a register of ones.

    Bit n is the XOR of the bits n - k for each k in `taps`. Taps that repeat early are refused.
    """
    from scipy.signal import max_len_seq  # slow to import

    order = max(taps, default=0)
    shown = ",".join(map(str, taps))
    if order not in _TAPS_BY_ORDER or min(taps) < 1 or not 2 <= len(set(taps)) == len(taps):
        raise InputError(
            f"PN taps {shown}: give two or more different numbers from 1 up, the largest {_ORDERS}, like 9,5"
        )
    length = 2**order - 1
    bits, _ = max_len_seq(order, length=length + order, taps=[order - k for k in taps if k != order])
    # In a maximal sequence the starting state comes back after one period and no sooner.
    if bits.tobytes().find(b"\x01" * order, 1) != length:
        example = ",".join(map(str, _TAPS_BY_ORDER[order]))
        raise InputError(f"PN taps {shown} do not give a maximal-length sequence; {example} does")
    chips: NDArray[np.int8] = (1 - 2 * bits[:length]).astype(np.int8)
    return chips


def choose_taps(order: int | None, taps: Sequence[int] | str | None) -> tuple[int, ...] | None:
    """The taps that an order, a list or its text asks for; None if neither is given."""
    if taps is None:
        return None if order is None else default_taps(order)
    chosen = _parse_taps(taps) if isinstance(taps, str) else tuple(sorted(map(int, taps), reverse=True))
    if order is not None and chosen[:1] != (order,):
        raise InputError(f"the PN order is {order}, but the largest tap is not; give only the taps")
    return chosen


def code_chips(code: Code) -> NDArray[Any]:
    """One period of an m-sequence, or of the code `gold:TAPS/TAPS/DELAY`, `gps:PRN` or `zc:LENGTH,ROOT`.

    A Gold code is the first m-sequence times the second, which is DELAY chips late. Zadoff-Chu chip n is
    exp(-jπ·ROOT·n·(n + LENGTH mod 2) / LENGTH).
    """
    if not isinstance(code, str):
        return m_sequence(code)
    text = code.lower().replace(" ", "")
    if match := re.fullmatch(r"gold:([\d,]+)/([\d,]+)/(\d{1,7})", text, re.ASCII):
        return _gold(_parse_taps(match[1]), _parse_taps(match[2]), int(match[3]))
    if (match := re.fullmatch(r"gps:(\d\d?)", text, re.ASCII)) and 1 <= int(match[1]) <= len(_GPS_DELAYS):
        return _gold(*_GPS_TAPS, _GPS_DELAYS[int(match[1]) - 1])
    if match := re.fullmatch(r"zc:(\d{1,7}),(\d{1,7})", text, re.ASCII):
        return _zadoff_chu(int(match[1]), int(match[2]))
    raise InputError(f"{code[:40]!r} is not a code; write gold:9,5/9,6,5,3/17, gps:1 to gps:32, or zc:839,25")


def choose_code(
    order: int | None, taps: Sequence[int] | str | None, name: str | None, *, reference: bool = False
) -> Code | None:
    """The taps or the name, checked; None if neither is given."""
    chosen = choose_taps(order, taps)
    if (chosen is not None) + (name is not None) + reference > 1:
        raise InputError(
            "the signal is given twice; give one of --pn-order or --pn-taps, --code and --reference"
        )
    code = name if chosen is None else chosen
    if code is not None:
        code_chips(code)
    return code


def _gold(first: Sequence[int], second: Sequence[int], delay: int) -> NDArray[np.int8]:
    if max(first) != max(second) or first == second:
        raise InputError("a Gold code needs two different sets of taps of one order, like 9,5/9,6,5,3")
    return m_sequence(first) * np.roll(m_sequence(second), delay)


def _zadoff_chu(length: int, root: int) -> NDArray[np.complex128]:
    if length not in _CODE_LENGTHS or not 0 < root < length or math.gcd(length, root) > 1:
        raise InputError(
            f"a Zadoff-Chu sequence needs a length from {_CODE_LENGTHS[0]} to {_CODE_LENGTHS[-1]} and a "
            "smaller root that shares no factor with it, like zc:839,25"
        )
    n = np.arange(length)
    return np.asarray(np.exp(-1j * np.pi * (n * (n + length % 2) * root % (2 * length)) / length))

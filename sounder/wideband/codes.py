"""Maximal-length sequences."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError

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
_ORDERS = f"{min(_TAPS_BY_ORDER)} to {max(_TAPS_BY_ORDER)}"


def pn_taps(order: int) -> tuple[int, ...]:
    """The taps that an order stands for when none are given."""
    if order not in _TAPS_BY_ORDER:
        raise InputError(f"the PN order is {order}; it must be {_ORDERS}")
    return _TAPS_BY_ORDER[order]


def parse_taps(text: str) -> tuple[int, ...]:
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
        return None if order is None else pn_taps(order)
    chosen = parse_taps(taps) if isinstance(taps, str) else tuple(sorted(map(int, taps), reverse=True))
    if order is not None and chosen[:1] != (order,):
        raise InputError(f"the PN order is {order}, but the largest tap is not; give only the taps")
    return chosen

"""Listens to a receiver for a while, and says what is wrong if it gives no fix."""

from collections.abc import Iterator
from contextlib import closing, suppress

from instruments.clock import SystemClock
from instruments.errors import InstrumentError
from instruments.gnss.port import open_gps
from instruments.roles import Positions

_POLL_INTERVAL_S = 0.1


def listen(address: str, duration_s: float, *, baud: int = 9600) -> Iterator[Positions]:
    """What the receiver says, as it comes. Ctrl-C ends the listening early and keeps what was heard."""
    clock = SystemClock()
    heard = fixed = False
    with closing(open_gps(address, baud=baud, clock=clock)) as receiver:
        end_s = clock.monotonic_s() + duration_s
        final = False
        while not final:
            final = True
            with suppress(KeyboardInterrupt):
                clock.sleep(_POLL_INTERVAL_S)
                final = clock.monotonic_s() >= end_s
            batch = receiver.poll(final=final)
            heard, fixed = heard or bool(batch.sentences), fixed or bool(batch.fixes)
            yield batch
    if not heard:
        raise InstrumentError(
            f"{address}: no NMEA sentence arrived; check that the receiver is on and set to NMEA, "
            f"and its baud rate (now {baud}; 4800, 38400 and 115200 are also common)"
        )
    if not fixed:
        yield Positions(warnings=("the receiver has no fix; give its antenna a clear view of the sky",))

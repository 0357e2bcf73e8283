"""Chooses the driver for an instrument, by name or by what it says it is."""

import re
from collections.abc import Callable
from typing import TypeVar, cast

from instruments.analyzers.keysight_x import KeysightX
from instruments.clock import Clock, SystemClock
from instruments.errors import InstrumentError
from instruments.generators.keysight_mxg import KeysightMxg
from instruments.link import Link
from instruments.scpi import ScpiDriver, parse_identity

Role = TypeVar("Role")

_FAMILIES: dict[str, type[ScpiDriver]] = {family.name: family for family in (KeysightX, KeysightMxg)}


def driver_names() -> list[str]:
    return sorted(_FAMILIES)


def open_instrument(
    address: str,
    role: Callable[..., Role],
    *,
    driver: str | None = None,
    clock: Clock | None = None,
    timeout_s: float = 5.0,
) -> Role:
    """Open the instrument at a VISA address in a role from `instruments.roles`, such as `Analyzer`.

    The driver is chosen by `*IDN?` unless one is named. Readings are timed on `clock`; the timeout is
    in real time, and a sweep's own duration is added to it. Close the instrument when done.
    """
    if driver not in (None, "auto", *_FAMILIES):
        raise InstrumentError(f"{address}: there is no driver {driver!r}; use {', '.join(driver_names())}")
    link = Link(address, timeout_s=timeout_s)
    try:
        family = _choose(link, role, _FAMILIES.get(driver or "auto"))
        return cast(Role, family(link, clock or SystemClock()))
    except BaseException:
        link.close()
        raise


def _choose(link: Link, role: Callable[..., object], named: type[ScpiDriver] | None) -> type[ScpiDriver]:
    model = parse_identity(link.identity).model
    known = next((each for each in _FAMILIES.values() if re.fullmatch(each.models, model, re.I)), None)
    family = named or known
    if family is None:
        raise link.fault(
            f"no driver knows {link.identity[:100]!r}; "
            f"if it takes the same commands as one of {', '.join(driver_names())}, name that driver"
        )
    if known and role not in known.roles:
        raise link.fault(f"the {model} is no {role.__name__}; check that the addresses are not swapped")
    if role not in family.roles:
        raise link.fault(f"the driver {family.name} is no {role.__name__}; name another, or none")
    return family

"""Chooses the driver for an instrument, by name or by what it says it is."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from importlib.metadata import EntryPoint, entry_points
from typing import Any, TypeVar, cast

from instruments.analyzers.anritsu_ms27xx import AnritsuMs27xx
from instruments.analyzers.hp_856x import Hp856x, HpLink
from instruments.analyzers.keysight_psa import KeysightEsa, KeysightPsa
from instruments.analyzers.keysight_x import KeysightX
from instruments.analyzers.rigol_dsa800 import RigolDsa800
from instruments.analyzers.rs_fsv import RsFsv
from instruments.analyzers.siglent_ssa3000x import SiglentSsa3000x
from instruments.analyzers.tinysa import TinySa
from instruments.analyzers.tinysa_shell import ShellLink
from instruments.clock import Clock, SystemClock
from instruments.digitizers.keysight_infiniivision import KeysightInfiniiVision
from instruments.digitizers.tektronix import Tektronix
from instruments.driver import Driver
from instruments.errors import InstrumentError
from instruments.generators.hp_8648 import Hp8648
from instruments.generators.keysight_mxg import KeysightMxg
from instruments.generators.manual import Manual
from instruments.generators.rs_smb import RsSmb, RsSmw
from instruments.link import Link
from instruments.session import NoAnswerError, Session

Role = TypeVar("Role")
Family = type[Driver[Any]]

_PLUGIN_GROUP = "sounder.drivers"
_BUILT_IN: tuple[Family, ...] = (
    KeysightX,
    KeysightPsa,
    KeysightEsa,
    RsFsv,
    Hp856x,
    RigolDsa800,
    SiglentSsa3000x,
    AnritsuMs27xx,
    TinySa,
    KeysightMxg,
    RsSmb,
    RsSmw,
    Hp8648,
    KeysightInfiniiVision,
    Tektronix,
)
_FAMILIES = {family.name: family for family in _BUILT_IN}


def driver_names() -> list[str]:
    """Every name that `open_instrument` takes as `driver`, with those that other packages add."""
    return sorted({*_FAMILIES, Manual.name, *entry_points(group=_PLUGIN_GROUP).names})


def open_instrument(
    address: str,
    role: Callable[..., Role],
    *,
    driver: str | None = None,
    clock: Clock | None = None,
    timeout_s: float = 5.0,
    baud: int = 9600,
) -> Role:
    """Open the instrument at an address in a role from `instruments.roles`, such as `Analyzer`.

    The driver is chosen by the instrument's identity unless one is named. Readings are timed on `clock`;
    the timeout is in real time, and a sweep's own duration is added to it. `baud` is for a serial port.
    Close the instrument when done.
    """
    if Manual.name in (driver, address.strip().lower()):
        if role not in Manual.roles:
            raise InstrumentError(f"only a transmitter can be manual; give the {role.__name__}'s address")
        return cast(Role, Manual())

    def connect(language: type[Session]) -> Session:
        return language(address, timeout_s=timeout_s, baud=baud)

    named = None if driver in (None, "auto") else _named(address, str(driver))
    link = connect(named.language) if named else _connect_in_any_language(connect)
    try:
        family = _choose(link, role, named)
        if type(link) is not family.language:
            link.close()
            link = connect(family.language)
        return cast(Role, family(link, clock or SystemClock()))
    except BaseException:
        link.close()
        raise


def _named(address: str, name: str) -> Family:
    if name in _FAMILIES:
        return _FAMILIES[name]
    for entry in entry_points(group=_PLUGIN_GROUP, name=name):
        return _load(entry)
    raise InstrumentError(f"{address}: there is no driver {name!r}; use {', '.join(driver_names())}")


def _load(entry: EntryPoint) -> Family:
    try:
        family = entry.load()
        if not issubclass(family, Driver):
            raise TypeError("it is not a driver")
        re.compile(family.models)
    except Exception as error:
        raise InstrumentError(
            f"the driver {entry.name} ({entry.value}) cannot be loaded: {error}; mend or remove its package"
        ) from error
    return cast(Family, family)


def _connect_in_any_language(connect: Callable[[type[Session]], Session]) -> Session:
    try:
        link = connect(Link)
        if link.identity.model:
            return link
        link.close()  # a banner or an echo, from something that does not speak SCPI
        failure = link.fault(
            f"answers *IDN? with {link.identity.maker[:60]!r}; check the address and baud rate"
        )
    except NoAnswerError as error:
        failure = error
    for language in (HpLink, ShellLink):
        with suppress(InstrumentError):
            link = connect(language)
            if any(each.language is language and _knows(each, link) for each in _BUILT_IN):
                return link
            link.close()
    raise failure


def _knows(family: Family, link: Session) -> bool:
    return bool(re.fullmatch(family.models, link.identity.model, re.I))


def _families(unloadable: list[str]) -> Iterator[Family]:
    """Ours first, so that another package's is loaded only when it may be needed."""
    yield from _BUILT_IN
    for entry in entry_points(group=_PLUGIN_GROUP):
        try:
            yield _load(entry)
        except InstrumentError as error:
            unloadable.append(f". Also, {error}")


def _choose(link: Session, role: Callable[..., object], named: Family | None) -> Family:
    unloadable: list[str] = []
    candidates: Iterable[Family] = (named, *_BUILT_IN) if named else _families(unloadable)
    known = next((each for each in candidates if _knows(each, link)), None)
    family = named or known
    if family is None:
        raise link.fault(
            f"no driver knows {str(link.identity)[:100]!r}; if it takes the same commands as one of "
            f"{', '.join(driver_names())}, name that driver{''.join(unloadable)}"
        )
    if known and role not in known.roles:
        model = link.identity.model
        raise link.fault(
            f"the {model} is no {role.__name__}; check the model, and that the addresses are not swapped"
        )
    if role not in family.roles:
        raise link.fault(f"the driver {family.name} is no {role.__name__}; name another, or none")
    return family

"""Refusing arguments that cannot be right."""

import math

from sounder.errors import InputError


def check_rates(**rates_hz: float | None) -> None:
    for name, rate_hz in rates_hz.items():
        if rate_hz is not None and not 0 < rate_hz < math.inf:
            raise InputError(f"the {name} rate is {rate_hz:g} Hz; it must be above zero")


def refuse(*faults: tuple[object, str]) -> None:
    """Raises the message of the first fault whose condition holds."""
    for found, message in faults:
        if found:
            raise InputError(message)

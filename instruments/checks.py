"""Refuses numbers that no instrument could take, before anything is sent."""

import math
from collections.abc import Mapping
from numbers import Real


def require_finite(values: Mapping[str, object]) -> None:
    for name, value in values.items():
        if isinstance(value, Real) and not math.isfinite(value):
            raise ValueError(f"{name} must be a finite number, not {value}")


def require_positive(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and value <= 0:
            raise ValueError(f"{name} must be above zero, not {value}")

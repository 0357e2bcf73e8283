"""How a model declares itself: one function for each variant, with its source and range of validity."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from sounder.geo import Floats

Ranges = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Variant:
    """The keywords of `function` are the settings. `doubts` gives warnings that no plain range can express.

    `sigma_db` is the source's spread of shadowing. Unless `compared`, `compare` runs it only on request.
    """

    function: Callable[..., Floats]
    valid: Ranges = field(default_factory=dict)
    sigma_db: float | Callable[[Mapping[str, Any]], Floats] | None = None
    doubts: Callable[[Mapping[str, Any]], list[str]] | None = None
    compared: bool = True

    @cached_property
    def defaults(self) -> dict[str, Any]:
        """Every setting, with `REQUIRED` for those that have no default."""
        return {name: given.default for name, given in inspect.signature(self.function).parameters.items()}


@dataclass(frozen=True)
class Model:
    """The first variant is the default.

    `distance` is `direct` between the antennas or along the `ground`; None marks a loss that only adds to
    another. A `general` model is compared even where the measurements lie outside its range.
    """

    name: str
    source: str
    variants: Mapping[str, Variant]
    distance: Literal["direct", "ground"] | None = "direct"
    general: bool = False


REQUIRED = inspect.Parameter.empty

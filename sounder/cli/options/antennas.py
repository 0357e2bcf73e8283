"""The flags that describe the antenna at one end of the link."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sounder.cli.options.flags import Quantities, declares, quantity_flags, text_flag
from sounder.errors import InputError
from sounder.units import parse_quantity

if TYPE_CHECKING:
    from sounder.pathloss import Mounting

_ENDS = {"tx": "transmitter", "rx": "receiver"}
_ANGLES = {
    "azimuth": "Where the {}'s antenna points, clockwise from true north.",
    "tilt": "The {}'s mechanical tilt, downwards.",
    "electrical_tilt": "The {}'s electrical tilt, downwards; with beamwidths only.",
}


def mounting(end: str) -> Callable[..., "Mounting"]:
    """A builder for `takes`. `end` is `tx` or `rx`."""

    @declares(_flags(end))
    def build(**given: Any) -> "Mounting":
        from sounder.formats.antennas import read_pattern
        from sounder.pathloss.mounting import Mounting, tilted_pattern

        file, widths = given[f"{end}_pattern"], given[f"{end}_beamwidth"]
        if file is not None and widths is not None:
            raise InputError(
                f"--{end}-pattern and --{end}-beamwidth both describe the antenna; give one of them"
            )
        if file is not None and given[f"{end}_electrical_tilt"]:
            raise tilted_pattern(end)
        horizontal_deg, vertical_deg, *_ = (*_beamwidths_deg(widths, end), None, None)
        return Mounting(
            pattern=None if file is None else read_pattern(file),
            horizontal_beamwidth_deg=horizontal_deg,
            vertical_beamwidth_deg=vertical_deg,
            **{f"{name}_deg": given[f"{end}_{name}"] for name in _ANGLES},
        )

    return build


def _flags(end: str) -> dict[str, Any]:
    whose = _ENDS[end]
    angles: Quantities = {
        f"{end}_{name}": (f"--{end}-{name.replace('_', '-')}", "angle", help.format(whose))
        for name, help in _ANGLES.items()
    }
    return {
        f"{end}_pattern": text_flag(
            f"--{end}-pattern", "FILE", f"The {whose}'s pattern: MSI/Planet, or a table.", "Antennas", Path
        ),
        f"{end}_beamwidth": text_flag(
            f"--{end}-beamwidth", "H[,V]", f"The {whose}'s half-power widths, like 65deg,7deg.", "Antennas"
        ),
        **quantity_flags(angles, "Antennas"),
    }


def _beamwidths_deg(text: str | None, end: str) -> list[float]:
    try:
        return [] if text is None else [parse_quantity(part, "angle") for part in text.split(",", 1)]
    except InputError as error:
        raise InputError(f"--{end}-beamwidth: {error}, or 65deg,7deg for both planes") from None

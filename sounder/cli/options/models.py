"""The options that `predict` and `compare` share: settings, terrain and foliage."""

from typing import TYPE_CHECKING, Annotated

import typer

from sounder.cli.options.common import quantity
from sounder.errors import InputError

if TYPE_CHECKING:
    from sounder.models import Obstacles

Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="A model's setting, such as f_mhz=900 or street_w_m=20."
    ),
]
Terrain = Annotated[
    list[str] | None,
    typer.Option(
        "--terrain", metavar="FILE", help="SRTM, GeoTIFF or DTED, a folder of them, or hills[:SEED]."
    ),
]
_Diffraction = Annotated[
    str | None,
    typer.Option(
        "--diffraction",
        metavar="METHOD[:VARIANT]",
        help="knife_edge (the default over terrain), deygout, bullington, delta_bullington or none.",
    ),
]
_Foliage = Annotated[float, quantity("--foliage", "distance", "The depth of trees on every path.")]
_Trees = Annotated[
    float, quantity("--trees", "distance", "The height of a canopy at both ends, over terrain.")
]
_EffectiveHeight = Annotated[
    bool,
    typer.Option(
        "--effective-height", help="Add the transmitter's ground, over the receiver's, to its mast."
    ),
]
_KFactor = Annotated[
    float,
    typer.Option("--k-factor", show_default="4/3", help="The earth's effective radius over its real one."),
]


def obstacles(
    diffraction: _Diffraction = None,
    foliage: _Foliage = 0.0,
    trees: _Trees = 0.0,
    effective_height: _EffectiveHeight = False,
    k_factor: _KFactor = 4 / 3,
) -> "Obstacles":
    """A builder for `takes`."""
    from sounder.models import Obstacles

    return Obstacles(
        diffraction=diffraction,
        foliage_depth_m=foliage,
        tree_height_m=trees,
        effective_height=effective_height,
        k_factor=k_factor,
    )


def assignments(specs: list[str] | None) -> dict[str, str]:
    """Each text may hold several NAME=VALUE, joined by semicolons."""
    values: dict[str, str] = {}
    for spec in (part for text in specs or () for part in text.split(";") if part.strip()):
        name, _, value = (part.strip() for part in spec.partition("="))
        if not (name and value):
            raise InputError(f"--set: {spec[:60]!r} is not NAME=VALUE; write it like f_mhz=900")
        if name.lower() in values:
            raise InputError(f"--set: {name} is given twice; give it once")
        values[name.lower()] = value
    return values


def numbers(values: dict[str, str]) -> dict[str, float]:
    parsed = {}
    for name, text in values.items():
        try:
            parsed[name] = float(text.replace("−", "-"))
        except ValueError:
            raise InputError(
                f"--set {name}: {text[:60]!r} is not a number; write one like 1.5, in the unit of the name"
            ) from None
    return parsed

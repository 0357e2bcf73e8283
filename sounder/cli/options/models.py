"""The options that `predict` and `compare` share: settings, terrain and foliage."""

from pathlib import Path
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
Diffraction = Annotated[
    str | None,
    typer.Option(
        "--diffraction",
        metavar="METHOD[:VARIANT]",
        help="knife_edge (the default over terrain), deygout, bullington, delta_bullington or none.",
    ),
]
Foliage = Annotated[float, quantity("--foliage", "distance", "The depth of trees on every path.")]
Trees = Annotated[
    float, quantity("--trees", "distance", "The height of a canopy at both ends, over terrain.")
]
EffectiveHeight = Annotated[
    bool,
    typer.Option(
        "--effective-height", help="Add the transmitter's ground, over the receiver's, to its mast."
    ),
]
KFactor = Annotated[
    float,
    typer.Option("--k-factor", show_default="4/3", help="The earth's effective radius over its real one."),
]
K_FACTOR = 4 / 3


def obstacles(
    diffraction: str | None, foliage: float, trees: float, effective: bool, k: float
) -> "Obstacles":
    from sounder.models import Obstacles

    return Obstacles(
        diffraction=diffraction,
        foliage_depth_m=foliage,
        tree_height_m=trees,
        effective_height=effective,
        k_factor=k,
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


def paths(*names: str | Path | None) -> list[Path]:
    """The inputs that an output must not replace."""
    given = [Path(name) for name in names if name is not None]
    return [file for path in given for file in (path.iterdir() if path.is_dir() else [path])]


def decibels(value: float | None) -> str | None:
    return None if value is None or value != value else f"{value:.2f}"

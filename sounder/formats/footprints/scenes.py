"""The scene format: buildings, antennas and limits in one JSON object, in metres."""

from typing import Annotated, Any, Literal

import numpy as np
import shapely
from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag, ValidationError

from sounder.errors import InputError
from sounder.formats.footprints.geojson import polygon
from sounder.formats.footprints.shapes import Feature, Layer, Material
from sounder.formats.tables.numbers import parse_number
from sounder.geo import Floats

# The reference scenes carry their results under these keys.
_RESULT_KEYS = ("solver", "runs", "results")
_NAME, _OBJECT, _LIST = "(name)", "(object)", "(list)"


def _unquoted(value: object) -> object:
    """Forms and spreadsheets put numbers in quotes."""
    number = parse_number(value.strip(), ".") if isinstance(value, str) and "," not in value else None
    return number[0] if number and not number[1] else value


def _folded(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


_Number = Annotated[float, BeforeValidator(_unquoted)]
_Point = Annotated[list[_Number], Field(min_length=2, max_length=2)]
_Place = Annotated[list[_Number], Field(min_length=3, max_length=3)]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, strict=True)


class _Constants(_Strict):
    eps_r: _Number = Field(ge=1, le=1e6)
    sigma: _Number = Field(ge=0, le=1e12)


_Material = Annotated[
    Annotated[str, Tag(_NAME)] | Annotated[_Constants, Tag(_OBJECT)],
    Discriminator(lambda value: _NAME if isinstance(value, str) else _OBJECT),
]


class _Building(_Strict):
    outline: list[_Point]
    holes: list[list[_Point]] = []
    height: _Number | None = Field(default=None, gt=0, lt=1000)
    material: _Material | None = None


class _Wall(_Strict):
    points: list[_Point] = Field(min_length=2)
    thickness: _Number
    material: _Material | None = None


_AnyBuilding = Annotated[
    Annotated[list[_Point], Tag(_LIST)] | Annotated[_Building, Tag(_OBJECT)],
    Discriminator(lambda value: _LIST if isinstance(value, list) else _OBJECT),
]


class SceneFile(_Strict):
    """What the file leaves out is None."""

    model_config = ConfigDict(extra="allow")

    buildings: list[_AnyBuilding] = []
    walls: list[_Wall] = []
    tx: _Place | None = None
    rx: list[_Place] | None = None
    frequency_hz: _Number | None = None
    wall: _Material | None = None
    ground: _Material | None = None
    polarization: Annotated[Literal["vertical", "horizontal"], BeforeValidator(_folded)] | None = None
    max_interactions: int | None = Field(default=None, strict=False)
    max_diffractions: int | None = Field(default=None, strict=False)
    max_loss_db: _Number | None = None

    def settings(self) -> dict[str, Any]:
        """The settings that the file gives, under the names that `sounder.rays.Scene` has for them."""
        names = ("frequency_hz", "polarization", "max_interactions", "max_diffractions", "max_loss_db")
        given = {name: getattr(self, name) for name in names}
        given |= {
            "tx_m": self.tx and tuple(self.tx),
            "wall": _known(self.wall),
            "ground": _known(self.ground),
        }
        settings = {name: value for name, value in given.items() if value is not None}
        if "ground" in self.model_fields_set and _folded(self.ground) in (None, "none"):
            settings["ground"] = None
        return settings

    def receivers_m(self) -> Floats:
        """Rows of east, north and height."""
        return np.array(self.rx or [], dtype=np.float64).reshape(-1, 3)

    def layer(self) -> Layer:
        features = []
        for number, entry in enumerate(self.buildings, 1):
            building = entry if isinstance(entry, _Building) else _Building(outline=entry)
            tags = {"height": building.height, **_tags(building.material)}
            features.append(Feature(f"building {number}", polygon([building.outline, *building.holes]), tags))
        for number, wall in enumerate(self.walls, 1):
            tags = {"thickness": wall.thickness, **_tags(wall.material)}
            features.append(Feature(f"wall {number}", shapely.LineString(wall.points), tags))
        unknown = [repr(key[:40]) for key in self.model_extra or () if key not in _RESULT_KEYS]
        warnings = (f"keys that a scene does not have are ignored: {', '.join(unknown[:10])}",)
        return Layer(features, "local", warnings if unknown else ())


def _known(material: str | _Constants | None) -> Material | str | None:
    return Material(material.eps_r, material.sigma) if isinstance(material, _Constants) else material


def _tags(material: str | _Constants | None) -> dict[str, object]:
    return material.model_dump() if isinstance(material, _Constants) else {"material": material}


def parse_scene(document: dict[str, Any], name: str) -> SceneFile:
    try:
        return SceneFile.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        steps = (step for step in first["loc"] if step not in (_NAME, _OBJECT, _LIST))
        place = "".join(f"[{step}]" if isinstance(step, int) else f".{step[:40]}" for step in steps)
        raise InputError(f"{name}, {place.lstrip('.')}: {first['msg'].lower()}; correct it") from None

"""TOML tables checked by pydantic, with quantities in units and one clear message for a mistake."""

import difflib
import re
import types
import typing
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from sounder.errors import InputError
from sounder.units import Kind, parse_quantity


class Table(BaseModel):
    """One table of a campaign file. A field `power_dbm` with alias `power` is written `power = "1 W"`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _in_units(kind: Kind) -> BeforeValidator:
    # A bare number goes through as text, so that the message asks for its unit.
    return BeforeValidator(lambda value: parse_quantity(str(value), kind))


def _volts(value: object) -> float:
    match = re.fullmatch(r"\s*(\d+(?:\.\d*)?|\.\d+)\s*(m?)V\s*", str(value))
    if match is None:
        raise ValueError(f'{value!r} is not a voltage; write it like "2 V" or "400 mV"')
    return float(match[1]) / (1000 if match[2] else 1)


Frequency = Annotated[float, _in_units("frequency")]
Rate = Annotated[float, _in_units("rate")]
Time = Annotated[float, _in_units("time")]
Distance = Annotated[float, _in_units("distance")]
Speed = Annotated[float, _in_units("speed")]
Angle = Annotated[float, _in_units("angle")]
Ratio = Annotated[float, _in_units("ratio")]
Gain = Annotated[float, _in_units("gain")]
Power = Annotated[float, _in_units("power")]
Voltage = Annotated[float, BeforeValidator(_volts)]
Flag = Annotated[bool, Field(strict=True)]
# Strict, or `true` would count as 1.
Count = Annotated[int, Field(strict=True)]
Latitude = Annotated[float, Field(strict=True, ge=-90, le=90)]
Longitude = Annotated[float, Field(strict=True, ge=-180, le=180)]

AnyTable = TypeVar("AnyTable", bound=BaseModel)

_CURES = {
    "int_type": "must be a whole number, without quotes",
    "float_type": "must be a number, without quotes",
    "bool_type": "must be true or false, without quotes",
    "string_type": "must be text in quotes",
    "model_type": "must be a table, such as [{key}] with its keys below",
    "dict_type": "must be a table, such as [{key}] with its keys below",
    "tuple_type": "must be a list in square brackets",
}


def check_table(model: type[AnyTable], table: Mapping[str, Any], source: str, *, name: str = "") -> AnyTable:
    """`table` as a `model`, or an InputError naming `source` and the key, below the table `name`."""
    try:
        return model.model_validate(table)
    except ValidationError as failure:
        # A misspelt key is also a missing one, and the spelling is the better thing to report.
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    first = errors[0]
    keys = [part for part in first["loc"] if isinstance(part, str)]
    place = ".".join([name, *keys] if name else keys)
    if first["loc"][:1] == ("points",) and len(first["loc"]) > 1:
        place += f" (in point {int(first['loc'][1]) + 1})"
    more = f" (and {len(errors) - 1} more to mend)" if len(errors) > 2 else ""
    raise InputError(": ".join(filter(None, (source, place, _explain(first, model, keys) + more))))


def _explain(error: Mapping[str, Any], model: type[BaseModel], keys: list[str]) -> str:
    kind = error["type"]
    if kind == "extra_forbidden":
        return _unknown_key(model, keys)
    if kind == "missing":
        return "is missing; add it (the files from `sounder init` show every key)"
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if kind in _CURES:
        return _CURES[kind].format(key=".".join(keys))
    return f"{str(error['msg']).replace('Input should', 'must')}, not {error['input']!r}"


def _unknown_key(model: type[BaseModel], keys: list[str]) -> str:
    known = _keys(model)
    for key in keys[:-1]:
        known = _keys(_inner_table(known.get(key)))
    close = difflib.get_close_matches(keys[-1].lower(), known, n=1)
    if close:
        return f"unknown key; did you mean {close[0]}?"
    return f"unknown key; the keys here are {', '.join(known)}"


def _keys(model: type[BaseModel] | None) -> dict[str, Any]:
    fields = model.model_fields if model else {}
    return {field.alias or name: field.annotation for name, field in fields.items()}


def _inner_table(annotation: Any) -> type[BaseModel] | None:
    """The table inside `X`, `X | None` or `tuple[X, ...]`."""
    if isinstance(annotation, type) and not isinstance(annotation, types.GenericAlias):
        return annotation if issubclass(annotation, BaseModel) else None
    return next(filter(None, map(_inner_table, typing.get_args(annotation))), None)

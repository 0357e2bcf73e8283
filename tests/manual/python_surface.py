"""What a program can name in a public function or class: parameters, fields at any depth, and methods."""

import ast
import dataclasses
import enum
import importlib
import inspect
import re
import sys
import typing
from functools import cache, cached_property

from pydantic import BaseModel

from tests.manual.pages import PAGES, ROOT, text_of

PACKAGES = ("sounder", "instruments")


def documented_names():
    """Module to names, from the table in the Python API's page."""
    rows = re.findall(
        r"^\| `((?:sounder|instruments)[\w.]*)` \|.*\| (.*) \|$", text_of(ROOT / "docs/python-api.md"), re.M
    )
    return {module: set(re.findall(r"`(\w+)`", names)) for module, names in rows}


def public_names(name):
    module = importlib.import_module(name)
    return {key: getattr(module, key) for key in module.__all__}


def parts_of(value):
    if inspect.isfunction(value):
        return {*_parameters(value), *_nested(_hints(value).get("return"), "returns.")}
    if not inspect.isclass(value):
        return set()
    made_by_users = inspect.isfunction(vars(value).get("__init__")) and not dataclasses.is_dataclass(value)
    if made_by_users and not _is_protocol(value):
        return {*_parameters(value), *_members(value)}
    return set(_members(value))


def campaign_keys(annotation, prefix=""):
    """As they are written in the file."""
    for table in _classes_in(annotation):
        if issubclass(table, BaseModel):
            for name, field in table.model_fields.items():
                yield (key := prefix + (field.alias or name))
                yield from campaign_keys(field.annotation, f"{key}.")


def _parameters(function):
    """Names, with the place of each that may be passed without its name."""
    named = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    for place, one in enumerate(named):
        if one.kind == one.VAR_KEYWORD:
            for keywords in _classes_in(_hints(function).get(one.name)):
                yield from _hints(keywords)
        else:
            yield f"{place}:{one.name}" if one.kind == one.POSITIONAL_OR_KEYWORD else one.name


def _members(owner, prefix=""):
    if issubclass(owner, enum.Enum):
        yield from (prefix + name for name in owner.__members__)
    elif dataclasses.is_dataclass(owner):
        hints = _hints(owner)
        for field in dataclasses.fields(owner):
            if not field.name.startswith("_"):
                yield prefix + field.name
                yield from _nested(hints[field.name], f"{prefix}{field.name}.")
    for name, member in inspect.getmembers(owner):
        if name.startswith("_") or not (_is_protocol(owner) or _is_shown(owner, name, member)):
            continue
        if isinstance(member, property | cached_property):
            yield prefix + name
        elif inspect.isroutine(member) and (getattr(member, "__module__", None) or "").startswith(PACKAGES):
            yield f"{prefix}{name}()"
            yield from (f"{prefix}{name}({one})" for one in _parameters(member))


def _is_protocol(owner):
    return typing.Protocol in owner.__bases__


def _nested(annotation, prefix):
    """The members of classes that have no public name, and so are known only by the way to them."""
    for owner in _classes_in(annotation):
        if owner.__module__.startswith(PACKAGES) and owner not in _public_classes():
            yield from _members(owner, prefix)


def _classes_in(annotation):
    for inner in typing.get_args(annotation):
        yield from _classes_in(inner)
    if inspect.isclass(annotation):
        yield annotation


def _hints(value):
    return typing.get_type_hints(value, localns=_names_in(sys.modules[value.__module__]))


@cache
def _names_in(module):
    """With those that it imports only for type checkers."""
    names = dict(vars(module))
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            exec(ast.unparse(node.body), names)
    return names


@cache
def _public_classes():
    values = (value for module in documented_names() for value in public_names(module).values())
    return tuple(filter(inspect.isclass, values))


def _is_shown(owner, name, member):
    """Whether the manual uses a method or property, or lists it in a line that names its class."""
    used = rf"[`.]{name}\(" if inspect.isroutine(member) else rf"[\w)\]]\.{name}\b"
    return re.search(rf"{used}|`{owner.__name__}`: .*`{name}`", _manual()) is not None


@cache
def _manual():
    return "".join(map(text_of, PAGES))

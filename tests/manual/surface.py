"""What users may rely on. `python -m tests.manual.surface` adds what is new to `promised.txt`."""

import dataclasses
import enum
import importlib
import inspect
import re
from functools import cache
from pathlib import Path

import typer

from sounder.cli import app
from tests.manual.pages import ROOT, text_of

PROMISED = Path(__file__).with_name("promised.txt")


@cache
def commands():
    return typer.main.get_command(app._build([])).commands


def options_of(command):
    names = (name for one in command.params for name in (*one.opts, *one.secondary_opts))
    return {name for name in names if name.startswith("-")}


def documented_names():
    """Module to names, from the table in the Python API's page."""
    rows = re.findall(
        r"^\| `((?:sounder|instruments)[\w.]*)` \|.*\| (.*) \|$", text_of(ROOT / "docs/python-api.md"), re.M
    )
    return {module: set(re.findall(r"`(\w+)`", names)) for module, names in rows}


def public_names(name):
    """Those in the module's `__all__` or, in a module of a few classes, those classes."""
    module = importlib.import_module(name)
    classes = [key for key, value in inspect.getmembers(module, inspect.isclass) if value.__module__ == name]
    return {key: getattr(module, key) for key in getattr(module, "__all__", classes)}


def _parameters(function):
    """Names, with the place of each that may be passed without its name."""
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        yield f"{place}:{one.name}" if one.kind == one.POSITIONAL_OR_KEYWORD else one.name


def _parts(value):
    if inspect.isfunction(value):
        return set(_parameters(value))
    if not inspect.isclass(value):
        return set()
    if dataclasses.is_dataclass(value):
        names = (field.name for field in dataclasses.fields(value))
        return {name for name in names if not name.startswith("_")}
    if issubclass(value, enum.Enum):
        return set(value.__members__)
    own_init = inspect.isfunction(vars(value).get("__init__")) and not getattr(value, "_is_protocol", False)
    return set(_parameters(value)) if own_init else set()


def offered():
    """Each command with its options, and each public name with its parameters or fields."""
    found = {f"sounder {name}": options_of(command) for name, command in commands().items()}
    for name in documented_names():
        found |= {f"{name}.{key}": _parts(value) for key, value in public_names(name).items()}
    return found


def promised():
    lines = (line.partition(" =") for line in PROMISED.read_text(encoding="utf-8").splitlines())
    return {owner: set(parts.split()) for owner, _, parts in lines}


def lacking(these, those):
    """What is in `these` and not in `those`."""
    absent = [owner for owner in these if owner not in those]
    parts = [f"{owner} {part}" for owner in these.keys() & those for part in these[owner] - those[owner]]
    return sorted(absent + parts)


if __name__ == "__main__":
    old, new = promised(), offered()
    both = {owner: old.get(owner, set()) | new.get(owner, set()) for owner in sorted(old | new)}
    rows = (" ".join([owner, "=", *sorted(parts)]) + "\n" for owner, parts in both.items())
    PROMISED.write_text("".join(rows), encoding="utf-8")
    print(*lacking(new, old), sep="\n")

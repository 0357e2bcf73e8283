"""What users may rely on. `python -m tests.manual.surface` adds what is new to `promised.txt`."""

import re
import tempfile
import textwrap
from functools import cache
from pathlib import Path

import typer

from sim.scenario.settings import SimSettings
from sounder.campaign import Campaign
from sounder.cli import app
from tests.manual.json_keys import CALLS, keys_of
from tests.manual.python_surface import campaign_keys, documented_names, parts_of, public_names
from tests.manual.reader import reader_in

PROMISED = Path(__file__).with_name("promised.txt")


@cache
def commands():
    return typer.main.get_command(app._build([])).commands


def options_of(command):
    names = (name for one in command.params for name in (*one.opts, *one.secondary_opts))
    return {name for name in names if name.startswith("-")}


@cache
def offered():
    """Each command's options, each public name's parts, and the campaign file's keys."""
    found = {f"sounder {name}": options_of(command) for name, command in commands().items()}
    for name in documented_names():
        found |= {f"{name}.{key}": parts_of(value) for key, value in public_names(name).items()}
    return found | {"campaign file": {*campaign_keys(Campaign), *campaign_keys(SimSettings, "sim.")}}


def json_owner(command):
    return f"sounder {command} --json"


def promised():
    entries = re.findall(r"^(\S.*) =\n((?:  .*\n)*)", PROMISED.read_text(encoding="utf-8"), re.MULTILINE)
    return {owner: set(parts.split()) for owner, parts in entries}


def lacking(these, those):
    """What is in `these` and not in `those`."""
    absent = [owner for owner in these if owner not in those]
    parts = [f"{owner} {part}" for owner in these.keys() & those for part in these[owner] - those[owner]]
    return sorted(absent + parts)


def _add_what_is_new():
    old, new = promised(), dict(offered())
    with tempfile.TemporaryDirectory() as recordings:
        for command in CALLS:
            with tempfile.TemporaryDirectory() as folder, reader_in(Path(folder), Path(recordings)) as reader:
                new[json_owner(command)] = keys_of(command, reader)
    wrapper = textwrap.TextWrapper(
        110, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
    )
    lines = []
    for owner in sorted(old | new):
        parts = old.get(owner, set()) | new.get(owner, set())
        lines += [f"{owner} =", *wrapper.wrap(" ".join(sorted(parts)))]
    PROMISED.write_text("\n".join(lines) + "\n", encoding="utf-8")
    print(*lacking(new, old), sep="\n")


if __name__ == "__main__":
    _add_what_is_new()

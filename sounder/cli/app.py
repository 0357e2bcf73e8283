"""Finds the subcommands, runs one, and turns its failure into a message and an exit code."""

import io
import pkgutil
import sys
from collections.abc import Sequence
from importlib.metadata import EntryPoint, entry_points, version
from pathlib import Path
from typing import Annotated

import typer

from instruments.errors import InstrumentError
from sounder.cli.help import HelpfulCommand
from sounder.cli.output import say
from sounder.errors import curable, own_fault

EXIT_OWN_FAULT = 1
EXIT_BAD_INPUT = 2
EXIT_INSTRUMENT = 3
_PLUGIN_GROUP = "sounder.commands"


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    given = list(sys.argv[1:] if argv is None else argv)
    # Taken out here, so that it works before or after any subcommand.
    arguments = [argument for argument in given if argument != "--debug"]
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy code page may lack µ or σ
    try:
        _build(arguments)(arguments, prog_name="sounder", obj=arguments)
    except SystemExit as stop:
        return int(stop.code or 0)
    except Exception as error:
        if len(arguments) != len(given):
            raise
        return _explain(error)
    return 0


def _explain(error: Exception) -> int:
    if isinstance(error, InstrumentError):
        message, code = str(error), EXIT_INSTRUMENT
    elif cause := curable(error):
        message, code = cause, EXIT_BAD_INPUT
    else:
        message, code = f"{own_fault(error)}; --debug shows where", EXIT_OWN_FAULT
    say(f"error: {message}")
    return code


def _build(arguments: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_root)
    commands = _commands()
    # Loading only the command that was asked for keeps start-up short.
    names = [arguments[0]] if arguments and arguments[0] in commands else sorted(commands)
    for name in names:
        command = commands[name].load()
        # Left to itself, the list of commands cuts each summary short.
        summary = " ".join((command.__doc__ or "").partition("\n\n")[0].split())
        app.command(name, cls=HelpfulCommand, short_help=summary)(command)
    return app


def _commands() -> dict[str, EntryPoint]:
    modules = pkgutil.iter_modules([str(Path(__file__).with_name("commands"))])
    own = [
        EntryPoint(module.name, f"sounder.cli.commands.{module.name}:command", _PLUGIN_GROUP)
        for module in modules
        if not module.name.startswith("_")
    ]
    return {entry.name: entry for entry in (*entry_points(group=_PLUGIN_GROUP), *own)}


def _show_version(asked: bool) -> None:
    if asked:
        print(f"sounder {version('channel-sounder')}")
        raise typer.Exit


def _root(
    _debug: Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")] = False,
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Radio propagation measurement, from instrument to delay spread and path-loss model.

    Example: sounder demo
    """

"""The `sounder` command. Each module here without a leading underscore is one subcommand."""

from sounder.cli._app import main

__all__ = ["main"]

"""The `sounder` command."""

from sounder.cli.app import main

__all__ = ["main"]

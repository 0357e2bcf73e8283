"""Options that several commands share."""

from typing import Annotated, Any

import typer

from sounder.errors import InputError
from sounder.units import Kind, parse_quantity

Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]


def quantity(flag: str, kind: Kind, help: str, panel: str | None = None) -> Any:
    """An option written with its unit, which reaches the command as a plain float."""

    def parse(text: str | float) -> float:
        if not isinstance(text, str):
            return text  # the default
        try:
            return parse_quantity(text, kind)
        except InputError as error:
            raise typer.BadParameter(str(error)) from None

    return typer.Option(flag, parser=parse, metavar=kind.upper(), help=help, rich_help_panel=panel)

"""A command's help: its options under their headings, and its example on a line that can be copied."""

import inspect
from typing import Any

from typer.core import TyperCommand

_EXAMPLE = "Example: "


class HelpfulCommand(TyperCommand):
    """Typer groups options only through rich, which would take `[:UNIT]` for markup."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [one for one in self.get_params(ctx) if one.param_type_name == "argument"]
        return [*map(_placeholder, arguments), "[OPTIONS]"]

    def format_help_text(self, ctx: Any, formatter: Any) -> None:
        for paragraph in inspect.cleandoc(self.help or "").split("\n\n"):
            formatter.write_paragraph()
            if paragraph.startswith(_EXAMPLE):
                formatter.write(f"  {' '.join(paragraph.split())}\n")
            else:
                with formatter.indentation():
                    formatter.write_text(paragraph)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if parameter.param_type_name == "argument":
                sections["Arguments"].append(
                    (_placeholder(parameter), getattr(parameter, "help", None) or "")
                )
            elif record := parameter.get_help_record(ctx):
                sections.setdefault(getattr(parameter, "rich_help_panel", None) or "Options", []).append(
                    record
                )
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)


def _placeholder(argument: Any) -> str:
    """Such as `FILE...`, where Typer would show the Python type too."""
    name = (argument.metavar or argument.name.upper()).removesuffix("...") + "..." * (argument.nargs == -1)
    return str(name if argument.required else f"[{name}]")

"""`sounder init`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from sounder.cli.options.common import Json
from sounder.cli.output import say, show_json


def command(
    template: Annotated[str, typer.Argument(help="drive, rural or mountain (CW); indoor or wideband (PN).")],
    file: Annotated[Path, typer.Argument(help="The campaign file to write. It must be new.")],
    json: Json = False,
) -> None:
    """Write a commented campaign file to start from.

    Example: sounder init drive drive.toml
    """
    from sounder.campaign.planning.loading import write_template

    text = write_template(template, file)
    if json:
        show_json({"template": template, "file": file})
    else:
        (trial,) = re.findall("Try it: +(.*)", text)
        say(f"Wrote {file}. Try it: {trial.replace('THIS_FILE', str(file))}")

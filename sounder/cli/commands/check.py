"""`sounder check`."""

import math
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from instruments.errors import InstrumentError
from sounder.cli.options.common import Json, quantity
from sounder.cli.options.runs import CampaignFile, Sim
from sounder.cli.output import jsonable, show_json


def command(
    campaign: CampaignFile,
    sim: Sim = False,
    folder: Annotated[Path, typer.Option("--folder", help="Where the recording will go.")] = Path(),
    duration_s: Annotated[
        float | None, quantity("--duration", "time", "How long the disk must last. Default: 8 h.")
    ] = None,
    json: Json = False,
) -> None:
    """Check the bench, the GPS, the disk and the link budget, without transmitting.

    The exit code is 3 if a run could not start.

    Example: sounder check drive.toml --sim
    """
    from sounder.campaign import check_campaign, load_campaign, simulated_bench
    from sounder.cli.terminal.preflight import show_preflight

    plan = load_campaign(campaign)
    with simulated_bench(plan, speed=math.inf) if sim else nullcontext() as bench:
        found = check_campaign(plan, bench=bench, folder=folder, duration_s=duration_s)
    if json:
        show_json(jsonable(found), found.warnings)
    else:
        show_preflight(found, plan)
    if not found.ready:
        raise InstrumentError("\n".join(found.problems))

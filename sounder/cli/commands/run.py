"""`sounder run`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from sounder.cli.options.common import Json
from sounder.cli.options.flags import takes
from sounder.cli.options.live import PageOptions
from sounder.cli.options.runs import CampaignFile, RunOptions

_OUT_OF_REACH = (
    "\nThe transmitter is out of this run's reach: see that it is on, and switch it off afterwards."
)


@takes(options=RunOptions, page=PageOptions)
def command(
    campaign: CampaignFile,
    out: Annotated[Path, typer.Option("--out", help="The recording to write. New, unless --resume.")],
    options: RunOptions,
    page: PageOptions,
    prompt: Annotated[
        bool | None,
        typer.Option(
            "--prompt/--no-prompt", help="Wait for the operator at each point. Default: unless --sim."
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Record a campaign into one HDF5 file.

    On a terminal, a panel shows level, fix, speed and warnings, and lists its keys. Ctrl-C ends the run
    cleanly. With --json, a line {"committed": N} says that N records are safe on disk, and the last
    line is the result.

    Example: sounder run drive.toml --out day1.h5 --sim --duration 60s
    """
    from sounder.campaign import load_campaign, run_campaign
    from sounder.cli.terminal.operating import record_and_show

    plan, prompt = load_campaign(campaign), not options.sim if prompt is None else prompt
    record_and_show(
        partial(run_campaign, prompt=prompt),
        plan,
        out,
        options,
        page,
        json=json,
        ends_by_itself=bool(plan.points),
        prompted=prompt and bool(plan.stations),
        notice=_OUT_OF_REACH if plan.transmitter.out_of_reach else "",
    )

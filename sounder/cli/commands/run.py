"""`sounder run`."""

from pathlib import Path
from typing import Annotated

import typer

from sounder.cli.options.common import Json
from sounder.cli.options.live import Buildings, Live, Port, Tiles, live_page
from sounder.cli.options.runs import CampaignFile, Duration, Resume, Sim, Speed
from sounder.cli.output import say


def command(
    campaign: CampaignFile,
    out: Annotated[Path, typer.Option("--out", help="The recording to write. New, unless --resume.")],
    sim: Sim = False,
    duration_s: Duration = None,
    speed: Speed = None,
    resume: Resume = False,
    prompt: Annotated[
        bool | None,
        typer.Option(
            "--prompt/--no-prompt", help="Wait for the operator at each point. Default: unless --sim."
        ),
    ] = None,
    live: Live = False,
    port: Port = None,
    buildings: Buildings = None,
    tiles: Tiles = None,
    json: Json = False,
) -> None:
    """Record a campaign into one HDF5 file.

    On a terminal, a panel shows level, fix, speed and warnings, and lists its keys. Ctrl-C ends the run
    cleanly. With --json, a line {"committed": N} says that N records are safe on disk, and the last
    line is the result.

    Example: sounder run drive.toml --out day1.h5 --sim --duration 60s
    """
    from sounder.campaign import Control, load_campaign, run_campaign
    from sounder.campaign.signals import stop_on_signals
    from sounder.cli.terminal.running import chosen_bench, console, show_committed, show_result

    plan, control, prompt = load_campaign(campaign), Control(), not sim if prompt is None else prompt
    ends = duration_s is not None or plan.duration_s is not None or bool(plan.points)
    with (
        live_page(control, live, port, buildings, tiles) as page,
        stop_on_signals(control),
        chosen_bench(plan, sim=sim, speed=speed, ends=ends) as bench,
    ):
        say(f"{plan.transmitter.power_text}.")
        if plan.transmitter.out_of_reach:
            say(
                "The transmitter is out of this run's reach: see that it is on, and switch it off afterwards."
            )
        with console(control, json=json, prompted=prompt and bool(plan.stations)) as observers:
            result = run_campaign(
                plan,
                out,
                bench=bench,
                duration_s=duration_s,
                resume=resume,
                control=control,
                prompt=prompt,
                observers=[*observers, *page],
                on_commit=show_committed if json else None,
            )
    # Every line has `committed`, so that a script can read them all alike.
    show_result(result, json=json, committed=result.records)

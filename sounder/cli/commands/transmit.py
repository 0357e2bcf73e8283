"""`sounder transmit`."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from sounder.cli.options.common import Json
from sounder.cli.options.runs import CampaignFile, Duration, Resume, Sim, Speed
from sounder.cli.output import say


def command(
    campaign: CampaignFile,
    out: Annotated[
        Path | None, typer.Option("--out", help="The log to write. Default: transmit-DATE-TIME.h5.")
    ] = None,
    sim: Sim = False,
    duration_s: Duration = None,
    speed: Speed = None,
    resume: Resume = False,
    json: Json = False,
) -> None:
    """Run the far end: keep the transmitter on, and log when it was on and where.

    Afterwards, `sounder attach` adds the log to the receiver's recording.

    Example: sounder transmit rural.toml --out base.h5 --sim --duration 60s
    """
    from sounder.campaign import Control, load_campaign, transmit
    from sounder.campaign.signals import stop_on_signals
    from sounder.cli.terminal.running import chosen_bench, console, show_committed, show_result

    plan, control = load_campaign(campaign), Control()
    out = out or Path(f"transmit-{datetime.now(UTC):%Y%m%d-%H%M%S}.h5")
    ends = duration_s is not None or plan.duration_s is not None
    with stop_on_signals(control), chosen_bench(plan, sim=sim, speed=speed, ends=ends) as bench:
        say(f"{plan.transmitter.power_text}.")
        with console(control, json=json) as observers:
            result = transmit(
                plan,
                out,
                bench=bench,
                duration_s=duration_s,
                resume=resume,
                control=control,
                observers=observers,
                on_commit=show_committed if json else None,
            )
    show_result(result, json=json, committed=result.records)

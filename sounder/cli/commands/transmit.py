"""`sounder transmit`."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from sounder.cli.options.common import Json
from sounder.cli.options.flags import takes
from sounder.cli.options.live import PageOptions
from sounder.cli.options.runs import CampaignFile, RunOptions


@takes(options=RunOptions)
def command(
    campaign: CampaignFile,
    options: RunOptions,
    out: Annotated[
        Path | None, typer.Option("--out", help="The log to write. Default: transmit-DATE-TIME.h5.")
    ] = None,
    json: Json = False,
) -> None:
    """Run the far end: keep the transmitter on, and log when it was on and where.

    Afterwards, `sounder attach` adds the log to the receiver's recording.

    Example: sounder transmit rural.toml --out base.h5 --sim --duration 60s
    """
    from sounder.campaign import load_campaign, transmit
    from sounder.cli.terminal.operating import record_and_show

    out = out or Path(f"transmit-{datetime.now(UTC):%Y%m%d-%H%M%S}.h5")
    record_and_show(transmit, load_campaign(campaign), out, options, PageOptions(), json=json)

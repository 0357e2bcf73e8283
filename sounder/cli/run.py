"""`sounder run`."""

import math
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Annotated

import typer

from sounder.cli._options import Json, quantity
from sounder.cli._output import say, show_json
from sounder.errors import InputError


def command(
    campaign: Annotated[Path, typer.Argument(help="The campaign file; `sounder init` writes one.")],
    out: Annotated[Path, typer.Option("--out", help="The recording to write. It must be new.")],
    sim: Annotated[bool, typer.Option("--sim", help="Use simulated instruments.")] = False,
    duration_s: Annotated[
        float | None, quantity("--duration", "time", "How long to record. Default: until Ctrl-C.")
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option("--speed", help="With --sim: times faster than real time; inf is flat out."),
    ] = None,
    json: Json = False,
) -> None:
    """Record a campaign into one HDF5 file.

    Ctrl-C ends the run cleanly. With --json, a line {"committed": N} says that N records are safe on
    disk, and the last line is the result.

    Example: sounder run drive.toml --out day1.h5 --sim --duration 60s
    """
    from sounder.campaign import load_campaign, run_campaign, simulated_bench
    from sounder.campaign.signals import stop_on_signals
    from sounder.cli._running import Progress, show_result

    plan = load_campaign(campaign)
    if speed is not None and not sim:
        raise InputError("--speed is for simulated runs; add --sim, or leave it out")
    if speed == math.inf and duration_s is None and plan.duration_s is None:
        raise InputError("--speed inf with no end would fill the disk; add a --duration, such as 10min")
    bench = simulated_bench(plan, speed=1.0 if speed is None else speed) if sim else nullcontext()
    with stop_on_signals() as stop, bench as instruments:
        say(f"Setting up{' and waiting for a GPS fix' if plan.gps else ''}. Ctrl-C ends the run.")
        result = run_campaign(
            plan,
            out,
            bench=instruments,
            duration_s=duration_s,
            observers=[Progress()],
            on_commit=_show_committed if json else None,
            stop=stop,
        )
    # Every line has `committed`, so that a script can read them all alike.
    show_result(result, json=json, committed=result.records)


def _show_committed(records: int) -> None:
    with suppress(OSError):  # a reader that has gone away must not end the run
        show_json({"committed": records})

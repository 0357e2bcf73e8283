"""The `demo` and `sim` commands. Light imports only: `sounder --help` loads this module."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from sounder.cli.options.common import Json, quantity
from sounder.cli.output import say, show, show_json, show_table, show_warnings
from sounder.units import format_si

_NO_POINTS = (
    "a served bench is not told of points, calibration or reference, and measures along its route "
    "throughout; to rehearse their figures, use `sounder run --sim`"
)


def demo(
    out: Annotated[Path, typer.Option("--out", help="Folder for the recordings and the report.")] = Path(
        "sounder-demo"
    ),
    seed: Annotated[int, typer.Option("--seed", min=0, help="Another seed gives another world.")] = 0,
    json: Json = False,
) -> None:
    """Record a simulated CW drive and a PN sounding, analyse both, and write a report.

    Recordings already in the folder are kept: the new ones get the next free number.

    Example: sounder demo --out first-look
    """
    from sim.demo.running import run_demo

    result = run_demo(out, seed=seed, progress=say)
    truth, measured = result.truth, result.measured
    if json:
        paths = {"recordings": result.recordings, "report": result.report}
        show_json({**paths, "seed": seed, "truth": truth, "measured": measured}, result.warnings)
        return
    show_table(
        ["", "path-loss exponent", "RMS delay spread"],
        [
            (name, f"{figures.exponent:.3f}", format_si(figures.rms_delay_spread_s, "s"))
            for name, figures in (("simulated world", truth), ("measured", measured))
        ],
    )
    show(f"Report: {result.report}")
    show_warnings(result.warnings)


def sim(
    campaign: Annotated[Path, typer.Argument(help="The campaign file whose bench is simulated.")],
    duration: Annotated[float | None, quantity("--duration", "time", "Stop after this long.")] = None,
    pty: Annotated[bool, typer.Option("--pty", help="Put serial devices on pseudo-terminals.")] = False,
    json: Json = False,
) -> None:
    """Serve a campaign's simulated instruments on this computer, in real time, until Ctrl-C.

    Example: sounder sim drive.toml
    """
    from sim.bench import open_bench
    from sounder.campaign import load_campaign

    plan = load_campaign(campaign)
    warnings = [*plan.warnings, *[_NO_POINTS] * bool(plan.stations)]
    with open_bench(plan, pty=pty) as bench, suppress(KeyboardInterrupt):
        if json:
            show_json({"resources": bench.resources}, warnings)
        else:
            show_table(["role", "address"], bench.resources.items())
            show_warnings(warnings)
        say("Serving; Ctrl-C stops.")
        bench.clock.sleep(math.inf if duration is None else duration)

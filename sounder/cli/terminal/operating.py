"""The wiring that `run`, `transmit` and `replay` share: signals, displays, the bench and the last line."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path

from sounder.campaign import Campaign, Control, RunResult, simulated_bench
from sounder.campaign.bench import Bench
from sounder.campaign.signals import stop_on_signals
from sounder.campaign.watching.control import desk_of
from sounder.campaign.watching.pipeline import Observer
from sounder.cli.options.live import PageOptions
from sounder.cli.options.runs import RunOptions
from sounder.cli.output import say, show_json, show_warnings
from sounder.cli.terminal.console import console
from sounder.cli.terminal.results import show_result
from sounder.errors import InputError


@contextmanager
def operator(
    page: PageOptions, *, json: bool, prompted: bool = False, resumed: Path | None = None
) -> Iterator[tuple[Control, list[Observer]]]:
    """A control that signals, keys and the live page work, and the observers of their displays."""
    control = Control()
    with (
        _live_page(control, page, resumed) as on_page,
        stop_on_signals(control),
        console(desk_of(control), json=json, prompted=prompted) as on_terminal,
    ):
        yield control, [*on_terminal, *on_page]


def record_and_show(
    job: Callable[..., RunResult],
    campaign: Campaign,
    out: Path,
    options: RunOptions,
    page: PageOptions,
    *,
    json: bool,
    ends_by_itself: bool = False,
    prompted: bool = False,
    notice: str = "",
) -> None:
    """Call `run_campaign` or `transmit` on the chosen bench, and print its result."""
    ends = ends_by_itself or options.duration_s is not None or campaign.duration_s is not None
    with _bench(campaign, options, ends=ends) as bench:
        say(f"{campaign.transmitter.power_text}.{notice}")
        resumed = out if options.resume else None
        with operator(page, json=json, prompted=prompted, resumed=resumed) as (control, observers):
            result = job(
                campaign,
                out,
                bench=bench,
                duration_s=options.duration_s,
                resume=options.resume,
                control=control,
                observers=observers,
                on_commit=_show_committed if json else None,
            )
    # Every line has `committed`, so that a script can read them all alike.
    show_result(result, json=json, committed=result.records)


def _bench(campaign: Campaign, options: RunOptions, *, ends: bool) -> AbstractContextManager[Bench | None]:
    speed = options.speed
    if speed is not None and not options.sim:
        raise InputError("--speed is for simulated runs; add --sim, or leave it out")
    if speed == math.inf and not ends:
        raise InputError("--speed inf with no end would fill the disk; add a --duration, such as 10min")
    return simulated_bench(campaign, speed=1.0 if speed is None else speed) if options.sim else nullcontext()


@contextmanager
def _live_page(control: Control, options: PageOptions, resumed: Path | None) -> Iterator[list[Observer]]:
    if not options.live:
        yield []
        return
    from sounder.views.live.page import DEFAULT_PORT, LivePage  # slow to import

    port = DEFAULT_PORT if options.port is None else options.port
    with LivePage(
        control, port=port, buildings=options.buildings, tiles=options.tiles, resumed=resumed
    ) as page:
        show_warnings(page.warnings)
        if page.url:
            say(f"Live page: {page.url}")
        yield [page] if page.url else []


def _show_committed(records: int) -> None:
    with suppress(OSError):  # a reader that has gone away must not end the run
        show_json({"committed": records})

"""What a resumed run makes of the recording that it is to carry on."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from pathlib import Path

from sounder.campaign.bench import Bench
from sounder.campaign.planning.plan import Campaign
from sounder.campaign.setups import point_record
from sounder.errors import InputError
from sounder.store import open_recording
from sounder.store.records import Point


def completed_points(out: Path, campaign: Campaign, bench: Bench) -> dict[str, Point]:
    """Each as it was stated when it was taken. A recording of another kind is refused."""
    with open_recording(out) as recording:
        setup = recording.setup
        if recording.runs and setup.simulated != bench.simulated:
            held = "simulated" if setup.simulated else "real"
            raise InputError(f"{out} is a {held} recording, and the two kinds are never mixed; name another")
        if setup.transmitter_log:
            raise InputError(f"{out} is the log of `transmit`; name the recording of `run`")
        # `fit` reads a file's levels or its captures, and would pass over the others.
        table, held, given = ("captures", "pn", "cw") if campaign.cw else ("sweeps", "cw", "pn")
        if recording.column(table, "record").size:
            raise InputError(
                f"{out} holds a [{held}] campaign, and {campaign.source} is a [{given}] one; name another"
            )
        done = recording.completed_points()
        return {
            each.name: each
            for each in recording.records(Point)
            if each.action == "done" and each.name in done
        }


def edited_since(done: Mapping[str, Point], campaign: Campaign) -> Iterator[str]:
    """A crew that mends a slip in the campaign file may think that it has mended the recording."""
    stated = (point_record(station) for station in campaign.stations if station.point.name in done)
    if edited := [point.name for point in stated if _statement(point) != _statement(done[point.name])]:
        yield (
            f"{campaign.source} has changed for {', '.join(edited)}, but the recording keeps what was stated "
            "at the take; to change that, take it again"
        )


def _statement(point: Point) -> dict[str, object]:
    """With None for NaN, which equals nothing."""
    fields = asdict(replace(point, monotonic_s=0.0, action="start"))
    return {
        name: None if isinstance(value, float) and math.isnan(value) else value
        for name, value in fields.items()
    }

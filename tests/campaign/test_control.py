"""What the panel and the live page use: marks, status, and the keys of a replay."""

import io
import threading

import pytest
from rich.console import Console

from sounder.campaign import Control, Status, replay, run_campaign
from sounder.campaign.watching.control import desk_of
from sounder.campaign.watching.desk import Desk, Order, Playback
from sounder.cli.terminal.keys import Keys, obey
from sounder.cli.terminal.panel import panel
from sounder.store import open_recording
from tests.campaign.plans import errors_against_truth, flat_out, plain

LABEL = "[red]시내[/red]\x1b[2J"


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    """A label at 4 s, a mark at 5 s, no fix from 6 to 10 s, and the status after each record."""
    control, seen = Control(), []
    with flat_out(plain()) as (campaign, bench):
        bench.inject("lost fix", "gps", at_s=6, duration_s=4)
        wait, due = (
            bench.clock.wait_until,
            [(4, lambda: control.area(LABEL)), (5, lambda: Keys(desk_of(control)).press("nhi\r"))],
        )

        def pressing(time_s):
            if due and time_s > due[0][0]:
                wait(due[0][0])
                due.pop(0)[1]()  # on the simulator's thread, in mid-sweep
            wait(time_s)

        bench.clock.wait_until = pressing
        result = run_campaign(
            campaign,
            tmp_path_factory.mktemp("drive") / "day.h5",
            bench=bench,
            duration_s=12,
            control=control,
            observers=[lambda _: seen.append(desk_of(control).status())],
        )
    return result, bench, control, seen


def test_marks_and_labels_are_stamped_when_they_are_given(drive):
    result, bench, control, _ = drive
    levels = errors_against_truth(result.file, bench)
    with open_recording(result.file) as recording:
        mark = recording.table("marks").iloc[1]
    assert (levels.area == LABEL).tolist() == (levels.time_s >= 4).tolist()
    assert (mark.text, mark.monotonic_s) == ("hi", 5)
    assert mark.lat == pytest.approx(bench.truth(mark.utc_s).lat[0], abs=2e-6)
    assert not control.mark("too late")


def test_the_status_follows_the_run(drive):
    result, bench, control, seen = drive
    lost = [status for status in seen if "fix lost" in status.alerts]
    last = desk_of(control).status()
    assert lost
    assert all(status.fix is None for status in lost)
    assert (last.phase, last.alerts, last.rf_on, last.marks) == ("ended", {}, False, 1)
    assert (last.committed, last.speed_mps) == (result.records, pytest.approx(30, abs=0.1))
    with open_recording(result.file) as recording:
        assert last.floor_dbm == pytest.approx(recording.noise_floor_dbm(8e9) + 10)
        middle_s = recording.levels().utc_s.iloc[-300]
    level_db = [status.level_db for status in seen if status.level_db is not None][-1]
    assert level_db == pytest.approx(bench.truth(middle_s).level_dbm[0], abs=0.2)
    assert desk_of(control).estimates()[0] == result.path_loss


def test_a_script_sees_the_same_status_without_the_displays_part(drive):
    result, _, control, _ = drive
    assert control.status() == Status(
        phase="ended",
        elapsed_s=desk_of(control).status().elapsed_s,
        committed=result.records,
        rf_on=False,
        frequency_hz=8e9,
    )


@pytest.mark.parametrize(
    ("keys", "line", "order"),
    [
        ("\r", "", Order("take")),
        ("gP1x\b\r", "take P1", Order("take", "P1")),
        ("\x1b[Ar", "REDO", Order("redo")),
        ("gP1\x1bS", " skip ", Order("skip")),
    ],
)
def test_keys_and_words_give_the_same_orders(keys, line, order):
    desk = Desk()
    desk.point_names = ["P1"]
    Keys(desk).press(keys)
    obey(desk, line)
    assert [desk.next_order(0) for _ in range(3)] == [order, order, None]


def test_the_keys_of_a_replay():
    desk = Desk()
    desk.phase = "replaying"
    desk.set_speed(4)
    Keys(desk).press("++- f")
    assert desk.playback == Playback(speed=8, paused=True, seek_s=30, seeks=1)


def test_the_panel_shows_warnings_and_keeps_labels_as_text(drive):
    _, _, control, seen = drive
    console = Console(file=io.StringIO(), width=80)
    console.print(
        panel(next(status for status in seen if "fix lost" in status.alerts), Keys(desk_of(control)))
    )
    for part in ("FIX LOST", "NO FIX", "dBm at 8 GHz", "[red]시내[/red]\\x1b[2J"):
        assert part in console.file.getvalue()


def test_a_replay_pauses_seeks_back_and_ends_with_the_same_result(drive):
    result, *_ = drive
    control, passes, ended = Control(), [[]], threading.Event()

    class Watcher:
        def __call__(self, record):
            passes[-1].append(desk_of(control).status().elapsed_s)
            if len(passes) == 1 and passes[0][-1] > 8:
                desk_of(control).pause()
                desk_of(control).seek(3)
            elif len(passes) == 2 and passes[1][-1] > 2.5 and not ended.is_set():
                ended.set()
                threading.Timer(0.3, carry_on).start()

        def reset(self):
            passes.append([])

    held = []

    def carry_on():
        held.append(desk_of(control).status())
        desk_of(control).resume()

    assert replay(result.file, control=control, observers=[Watcher()]) == result
    assert [len(each) == result.records for each in passes] == [False, True]
    assert held[0].paused
    assert 2.5 < held[0].elapsed_s <= 3
    assert held[0].length_s == pytest.approx(passes[1][-1], abs=0.1)


def test_a_replay_that_is_stopped_says_that_it_is_partial(drive):
    control = Control()
    partial = replay(drive[0].file, control=control, observers=[lambda _: control.stop()])
    assert partial.records == 1
    assert any("of a part" in warning for warning in partial.warnings)

"""Whom the server answers, and that nothing about it can hold up a run."""

import itertools
import json
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

from sounder.campaign import Control, run_campaign, template
from sounder.store import open_recording
from sounder.store.records import Mark
from sounder.views.live import LivePage, board, page, spots
from tests.campaign.plans import flat_out, plain, simulate
from tests.live.pages import Reader, ask, eventually, live_run, long_drive, order, picture, write_mbtiles

pytestmark = pytest.mark.usefixtures("no_farewell")


def marks(path):
    with open_recording(path) as recording:
        return [mark.text for mark in recording.records(Mark)]


def test_only_the_page_itself_is_answered(tmp_path):
    with live_run(plain(), tmp_path / "day.h5", speed=1) as run:
        url, port, mark = run.url, urlsplit(run.url).port, json.dumps({"verb": "mark", "text": "foreign"})
        for path in ("/", "/update/none/0", "/backdrop.json", "/tiles/0/0/0.png"):
            assert ask(url, path)[0] == ask(url, path, Host=f"localhost:{port}")[0] == 200
            for host in (f"other.example:{port}", f"127.0.0.1.other.example:{port}", "127.0.0.1:1"):
                assert ask(url, path, Host=host)[0] == 403
            assert ask(url, path, Origin="http://other.example")[0] == 403
        assert ask(url, "/update/none/0", Sec_Fetch_Site="cross-site")[0] == 403
        assert ask(url, "/order", mark)[0] == 403
        for origin in ("http://other.example", "null", "http://127.0.0.1:1"):
            assert ask(url, "/order", mark, Origin=origin)[0] == 403
        assert ask(url, "/../server.py")[0] == 404
        assert order(url, "mark", text="own")["done"]
        for verb, details in (("take", {}), ("pause", {}), ("stop", {}), ("mark", {"text": "x" * 1001})):
            assert not order(url, verb, **details)["done"]
    assert marks(tmp_path / "day.h5") == ["own"]


def test_it_listens_on_loopback_alone_and_frees_its_port():
    with LivePage(Control(), port=0) as first:
        assert [each.getsockname()[0] for each in first._server._sockets] == ["127.0.0.1"]
        assert order(first.url, "mark") == {
            "done": False,
            "message": "nothing is being recorded, so that was not kept",
        }
    with LivePage(Control(), port=urlsplit(first.url).port) as second:
        assert (second.url, second.warnings) == (first.url, ())


def test_browsers_that_never_read_hold_up_neither_the_run_nor_other_browsers(tmp_path):
    control = Control()
    with socket.socket() as deaf, socket.socket() as mute:
        with LivePage(control, port=0) as live, flat_out(plain()) as (campaign, bench):
            address = urlsplit(live.url)
            for stalled in (deaf, mute):
                stalled.connect((address.hostname, address.port))
            deaf.sendall(f"GET /bokeh.js HTTP/1.1\r\nHost: {address.netloc}\r\n\r\n".encode() * 50)
            mute.sendall(b"GET / HT")
            options = {"bench": bench, "duration_s": 10, "control": control, "observers": [live]}
            result = run_campaign(campaign, tmp_path / "day.h5", **options)
            assert len(Reader(live.url).spots("reading")) >= 10
        assert result.ended == "complete"


def test_a_port_in_use_costs_a_warning_and_no_data(cli, tmp_path):
    (tmp_path / "plan.toml").write_text(plain(), encoding="utf-8")
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        flags = ("--sim", "--speed", "inf", "--duration", "3s", "--live", "--port", port, "--json")
        outcome = cli("run", tmp_path / "plan.toml", "--out", tmp_path / "day.h5", *flags)
    assert outcome.code == 0, outcome.err
    assert json.loads(outcome.out.splitlines()[-1])["ended"] == "complete"
    assert f"port {port} cannot be used" in outcome.err
    assert "Live page: http://127.0.0.1:" in outcome.err
    assert f":{port}/" not in outcome.err


def test_the_replay_command_serves_at_recorded_speed_and_waits_at_the_end(tmp_path):
    simulate(plain(), tmp_path / "day.h5", 6)
    command = [sys.executable, "-m", "sounder", "replay", tmp_path / "day.h5", "--live", "--port", "0"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            url = next(line for line in process.stderr if line.startswith("Live page: ")).split()[-1]
            reader = Reader(url)
            eventually(lambda: reader.update()["phase"] == "replaying")
            assert reader.update()["replay"]["speed"] == "1"
            assert not order(url, "speed", value=0)["done"]
            assert not order(url, "mark")["done"]
            assert order(url, "speed", value="inf")["done"]
            eventually(lambda: reader.update()["rf"] == "RF was off" and reader.spots("reading"))
            order(url, "pause")
            order(url, "seek", value=0)
            eventually(lambda: reader.update()["replay"]["elapsed_s"] < 1)
        finally:
            process.kill()


def test_with_no_port_at_all_there_is_a_warning_and_no_page(monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("tornado.netutil.bind_sockets", refuse)
    with LivePage(Control(), port=0) as live:
        assert live.url is None
        assert "cannot be shown" in live.warnings[0]


@pytest.mark.parametrize(
    ("flags", "cure"),
    [
        (("--port", "0"), "add --live"),
        (("--live", "--port", "70000"), "no port 70000"),
        (("--live", "--tiles", "absent.mbtiles"), "absent.mbtiles"),
        (("--live", "--buildings", "absent.geojson"), "absent.geojson"),
    ],
)
def test_a_bad_option_is_refused_before_the_run(cli, tmp_path, flags, cure):
    (tmp_path / "plan.toml").write_text(plain(), encoding="utf-8")
    assert cure in cli("run", tmp_path / "plan.toml", "--out", tmp_path / "day.h5", "--sim", *flags).refusal()
    assert not (tmp_path / "day.h5").exists()


def test_a_failure_of_the_plots_is_shown_and_the_run_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr(board.Route, "add", lambda *_: 1 / 0)
    with live_run(plain(), tmp_path / "day.h5", speed=10) as run:
        alerts = eventually(lambda: Reader(run.url).update()["alerts"])
        elapsed_s = run.control.status().elapsed_s
        eventually(lambda: run.control.status().elapsed_s > elapsed_s + 2)
    assert "MAP STOPPED" in [alert["title"] for alert in alerts]
    assert run.future.result().ended == "stopped"


def test_a_map_file_that_goes_missing_is_a_warning(tmp_path):
    path = write_mbtiles(tmp_path / "m.mbtiles", {(0, 0, 0): picture("red")})
    with LivePage(Control(), port=0, tiles=path) as live:
        path.unlink()
        assert ask(live.url, "/tiles/0/0/0.png")[0] == 200
        assert [alert["title"] for alert in Reader(live.url).update()["alerts"]] == ["NO MAP"]


def test_a_long_run_keeps_an_even_and_bounded_track_on_each_frequency(monkeypatch):
    monkeypatch.setattr(spots, "MOST_READINGS", 400)
    monkeypatch.setattr(spots, "MOST_MARKS", 20)
    with page.LivePage(Control(), port=0) as live:
        for second, records in enumerate(itertools.islice(long_drive((1e9, 2e9)), 1500)):
            for record in (*records, Mark(monotonic_s=second - 1, text=str(second))):
                live(record)
        reader = Reader(live.url)
        assert len(reader.step()["spots"]["rows"]) == spots.MOST_IN_AN_UPDATE
        readings, marked = reader.spots("reading"), reader.spots("mark")
        assert reader.step()["spots"]["rows"] == []
    assert [mark.text for mark in marked] == [str(second) for second in range(1480, 1500)]
    assert 150 < len(readings) <= 400
    for hz in (1e9, 2e9):
        ranks = [reading.rank for reading in readings if reading.hz == hz]
        steps = [later - earlier for earlier, later in itertools.pairwise(ranks)]
        assert (ranks[0], ranks[-1]) == (0, 2 * 1498 - 1)
        assert max(steps) == steps[0] <= 32
        assert steps[-20:] == [1] * 20


def test_a_second_press_skips_nothing_and_the_last_prompt_finishes(tmp_path):
    with live_run(template("wideband"), tmp_path / "day.h5", prompt=True) as run:
        reader = Reader(run.url)
        for seen in range(1, 11):
            assert not eventually(lambda seen=seen: prompted(reader, seen))["finishing"]
            assert not order(run.url, "skip", prompts=seen - 1)["done"]
            assert order(run.url, "skip", prompts=seen)["done"]
        assert eventually(lambda: prompted(reader, 11))["finishing"]
        assert order(run.url, "take", prompts=11)["done"]
        eventually(run.future.done)


def prompted(reader, count):
    update = reader.update()
    return update["prompts"] == count and update

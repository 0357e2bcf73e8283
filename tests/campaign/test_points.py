"""Point by point, attended and not, and the templates from `init` to their analysis."""

import math
import re
import subprocess
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from instruments.analyzers.keysight_x import KeysightX
from sounder.campaign import Control, check_campaign, replay, run_campaign, template
from sounder.errors import InputError
from sounder.store import open_recording
from sounder.store.records import Event, Mark
from tests.campaign.plans import edited, flat_out, simulate, without_table


def shortened(name, points=3, profiles=2):
    text = edited(name, ("profiles = 30", f"profiles = {profiles}"))
    blocks = re.findall(r"(?ms)^\[\[points\]\].*?\n\n", text)
    return text.replace("".join(blocks[points:]), "", 1) if blocks[points:] else text


def counted(path, **options):
    with open_recording(path) as recording:
        captures = recording.captures(**options)
    return Counter(capture.header.point for capture in captures if not capture.header.overload)


@pytest.mark.parametrize(("pulse", "cut"), [("rrc:0.25", False), ("rrc:0.9", True)])
def test_check_tells_of_a_waveform_wider_than_the_analyzer_passes(tmp_path, pulse, cut):
    with flat_out(edited("wideband", ('"rrc:0.25"', f'"{pulse}"'))) as (campaign, bench):
        found = check_campaign(campaign, bench=bench, folder=tmp_path)
    assert any("19 MHz wide" in warning for warning in found.warnings) == cut
    # Four captures a second of 8 periods at 8 bytes a sample, in the journal and again in the file.
    assert found.disk_free_bytes / found.disk_lasts_s == pytest.approx(4 * 8 * 1022 * 8 * 2, rel=0.01)


def test_unattended_points_have_their_profiles_calibration_and_reference(tmp_path):
    result, _ = simulate(shortened("wideband"), tmp_path / "a.h5", None)
    assert result.ended == "complete"
    assert counted(result.file) == {"P1": 2, "P2": 2, "P3": 2}
    assert counted(result.file, purpose="reference") == {"reference": 2}
    with open_recording(result.file) as recording:
        through = recording.captures(purpose="calibration")[-1]
        level_dbm = 10 * math.log10(np.mean(np.abs(through.read()) ** 2))
        point = recording.captures()[-1].point
    assert level_dbm == pytest.approx(-10 + 30 - 2 - 70 - 1 + 20, abs=0.2)
    assert (point.x_m, point.y_m, point.line_of_sight) == (-50, 10, True)
    assert replay(result.file) == result


def test_the_operator_can_take_redo_skip_and_go_back(tmp_path):
    control, prompts = Control(), []
    take, redo, skip = control.take, control.redo, control.skip
    answers = [skip, take, take, redo, take, skip, take, lambda: take("P2"), take]
    with flat_out(shortened("wideband")) as (campaign, bench):

        def operator(record):
            if isinstance(record, Event) and record.kind == "prompt":
                prompts.append((control.status().prompt.split(" (")[0], bench.world.emission))
                answers.pop(0)()

        options = {"control": control, "prompt": True, "observers": [operator]}
        result = run_campaign(campaign, tmp_path / "a.h5", bench=bench, **options)
    texts, emissions = zip(*prompts, strict=True)
    assert [text[-2:] for text in texts] == ["dB", "ht", "P1", "P2", "P1", "P2", "P3", "nt", "nt"]
    assert set(emissions) == {None}
    assert counted(result.file) == {"P1": 2, "P2": 2, "P3": 2}
    assert counted(result.file, superseded=True)["P1"] == 4
    assert "not measured in full: calibration; --resume goes back to them" in result.warnings
    with pytest.raises(InputError, match="P1, P2, P3"):
        control.take("P9")


def test_a_redo_in_mid_take_voids_it(tmp_path):
    control = Control()
    with flat_out(shortened("wideband", points=1, profiles=4)) as (campaign, bench):
        place, slips = bench.place, [1]

        def slipping(station, reading):
            place(station, reading)
            if station and (station.point.name, [reading]) == ("P1", slips):
                control.redo()
                slips.clear()

        bench.place = slipping
        result = run_campaign(campaign, tmp_path / "a.h5", bench=bench, control=control)
    assert (counted(result.file), counted(result.file, superseded=True)) == ({"P1": 4}, {"P1": 6})


def test_resume_takes_only_what_is_missing_and_a_fault_costs_no_profile(tmp_path):
    text, out = shortened("wideband", profiles=4), tmp_path / "a.h5"
    simulate(text, out, 2.9)
    with open_recording(out) as recording:
        assert recording.completed_points() == {"calibration", "reference", "P1"}
    with flat_out(text) as (campaign, bench):
        bench.inject("restart", "generator", at_s=0.6, duration_s=1)
        result = run_campaign(campaign, out, bench=bench, resume=True)
    assert (result.points, result.gap_s > 0.9) == (2, True)
    assert counted(out) == {"P1": 4, "P2": 4, "P3": 4}
    with pytest.raises(InputError, match="every point already"):
        simulate(text, out, None, resume=True)


def test_resume_tells_of_a_point_that_was_edited_and_refuses_another_kind_of_campaign(tmp_path):
    text, out = shortened("wideband", points=2), tmp_path / "a.h5"
    simulate(text, out, None)
    before = out.read_bytes()
    with pytest.raises(InputError, match=r"holds a \[pn\] campaign"):
        simulate(template("drive"), out, 1, resume=True)
    assert out.read_bytes() == before
    result, _ = simulate(shortened("wideband").replace('x = "20 m"', 'x = "60 m"'), out, None, resume=True)
    assert [warning for warning in result.warnings if "has changed for P1, but" in warning]


def test_a_capture_that_fills_under_a_quarter_of_the_scope_is_taken_again(tmp_path):
    text = shortened("indoor", points=1, profiles=12).replace("order = 15", "order = 9")
    result, _ = simulate(text.replace('"rice"', '"rayleigh"'), tmp_path / "a.h5", None)
    with open_recording(result.file) as recording:
        kept, retaken = (
            [
                np.abs(each.read()).max() / each.header.full_scale
                for each in recording.captures(purpose=purpose)
            ]
            for purpose in ("measurement", "unverified")
        )
    assert len(kept) == 12
    assert min(kept) >= 0.25
    assert any(0.15 < share < 0.25 for share in retaken)


def test_a_scope_that_restarts_costs_no_profile(tmp_path):
    with flat_out(shortened("indoor", points=1, profiles=4)) as (campaign, bench):
        place = bench.place

        def jolting(station, reading):
            place(station, reading)
            if station and (station.purpose, reading) == ("measurement", 2) and not jolts:
                jolts.append(bench.inject("restart", "digitizer", duration_s=2))

        bench.place, jolts = jolting, []
        result = run_campaign(campaign, tmp_path / "a.h5", bench=bench)
    with open_recording(result.file) as recording:
        rates_hz = {capture.header.sample_rate_hz for capture in recording.captures()}
    assert (counted(result.file), len(rates_hz)) == ({"C1": 4}, 1)
    assert result.gap_s >= 2


def test_piped_answers_are_taken_one_for_each_prompt(tmp_path):
    (tmp_path / "plan.toml").write_text(shortened("wideband"))
    command = ["-m", "sounder", "run", "plan.toml", "--sim", "--speed", "inf", "--prompt", "--out", "a.h5"]
    answers = "skip\nskip\nmark 복도 [b]\n\nwhat\nskip\n".encode()
    ran = subprocess.run([sys.executable, *command], cwd=tmp_path, input=answers, capture_output=True)
    assert ran.returncode == 0
    assert b"'what' is not understood" in ran.stderr
    assert counted(tmp_path / "a.h5") == {"P1": 2}
    with open_recording(tmp_path / "a.h5") as recording:
        assert [mark.text for mark in recording.records(Mark)] == ["복도 [b]"]


@pytest.mark.parametrize("name", ["drive", "rural", "mountain"])
def test_a_cw_template_runs_and_is_fitted_with_no_options(cli, tmp_path, name):
    result, _ = simulate(template(name), tmp_path / "a.h5", 15)
    fitted = cli("fit", result.file, "--json").json
    (group,) = fitted["groups"]
    assert not [warning for warning in fitted["warnings"] if "smooths" in warning]
    assert (result.ended, result.gap_s) == ("complete", 0)
    assert group["points"] >= 8
    assert sum(group["dropped"].values()) < 0.1 * result.level_samples


@pytest.mark.parametrize(
    ("name", "delays_s", "exponent"),
    [("indoor", [0, 30e-9, 70e-9], 2), ("wideband", [0, 400e-9, 1100e-9], 3)],
)
def test_a_pn_template_gives_its_worlds_delays_and_exponent_with_no_options(
    cli, tmp_path, name, delays_s, exponent
):
    text = re.sub(
        r'shadowing = ".*"\n((?:.*\n)?)fading = ".*"',
        r'\1shadowing = "0 dB"\nfading = "none"',
        shortened(name, 4),
    )
    result, _ = simulate(text, tmp_path / "a.h5", None)
    profiles = [profile for profile in cli("pdp", result.file, "--json").json["profiles"] if profile["valid"]]
    assert len(profiles) == 8
    assert result.delay_spread.valid == result.delay_spread.profiles >= 3
    for profile in profiles:
        assert [path["delay_s"] for path in profile["paths"]] == pytest.approx(delays_s, abs=delays_s[1] / 10)
    (group,) = cli("fit", result.file, "--json").json["groups"]
    assert group["fits"]["floating"]["exponent"] == pytest.approx(exponent, abs=0.15)


def test_a_point_that_only_overloads_is_not_complete(tmp_path, monkeypatch):
    capture = KeysightX.capture
    monkeypatch.setattr(KeysightX, "capture", lambda analyzer: replace(capture(analyzer), overload=True))
    text = shortened("wideband", points=1).replace("auto_range = true", "auto_range = false")
    result, _ = simulate(
        without_table(without_table(text, "calibration"), "reference"), tmp_path / "a.h5", None
    )
    assert result.points == 0
    assert "not measured in full: P1; --resume goes back to them" in result.warnings

"""The manual's commands and Python examples, run as `reader.py` describes."""

import json
import re
import tomllib

import pytest

from sim.scenario.settings import settings_of
from sounder.campaign import parse_campaign, template
from tests.manual.pages import PAGES, Example, blocks_of, examples_of
from tests.manual.reader import only_parsed
from tests.manual.samples import provide
from tests.manual.surface import commands

COMMANDS = [one for page in PAGES for one in examples_of(page) if one.language == "sounder"]
BLOCKS = [block for page in PAGES for block in blocks_of(page)]


def each(examples):
    return pytest.mark.parametrize("example", examples, ids=lambda example: example.place)


def parse(words):
    commands()[words[0]].make_context(words[0], words[1:])


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples_of(page))], ids=lambda page: page.name
)
def test_a_page_can_be_followed(reader, page):
    for example in examples_of(page):
        if example.language == "sounder":
            parse(example.words)  # as printed, before any option is replaced
        reader.follow(example)


@each([one for one in COMMANDS if only_parsed(one.words)])
def test_an_option_that_cannot_be_run_is_parsed(example):
    parse(example.words)
    [(option, reason), *_] = only_parsed(example.words).items()
    pytest.skip(
        f"{example.place}: {example.words[0]} is run without {option}, which is only parsed: {reason}"
    )


@pytest.mark.parametrize("name", commands())
def test_the_example_in_a_help_is_parsed(name):
    [text] = re.findall(r"Example: sounder (.*?)(?:\n\n|\Z)", commands()[name].help, re.DOTALL)
    words = Example(name, "sounder", text).words
    assert words[0] == name
    parse(words)


@each([block for block in BLOCKS if re.match(r"\[sim\b", block.text)])
def test_a_simulated_world_is_accepted(example):
    without = template("indoor").partition("\n[sim]\n")[0]
    settings = settings_of(parse_campaign(f"{without}\n{example.text}"))
    assert settings.model_fields_set == set(tomllib.loads(example.text)["sim"])


@each([block for block in BLOCKS if block.language == "json" and '"buildings"' in block.text])
def test_a_scene_is_traced(cli, tmp_path, example):
    (tmp_path / "scene.json").write_text(example.text)
    receivers = cli("trace", tmp_path / "scene.json", "--json").json["receivers"]
    assert [one["path_count"] > 0 for one in receivers] == [True] * len(json.loads(example.text)["rx"])


@each([block for block in BLOCKS if block.text.startswith("cell,")])
def test_a_table_of_sites_is_read(cli, tmp_path, recordings, example):
    (tmp_path / "sites.csv").write_text(example.text)
    for name in ("levels.csv", "panel.msi"):
        provide(name, tmp_path, recordings)
    result = cli("fit", tmp_path / "levels.csv", "--sites", tmp_path / "sites.csv", "--json").json
    assert result["groups"][0]["points"] == 240


@pytest.mark.parametrize(
    ("language", "text", "complaint"),
    [
        ("sounder", "fit losses.csv --frequency 900", "has no unit"),
        ("sounder", "pdp capture.cf32 --pn-order 7 --chip-rate 10MHz --sample-rate 20MHz", "not valid"),
        ("python", "print(1 + 1)  # prints 3", "2"),
        ("python", "address = 'TCPIP::127.0.0.1::INSTR'", "real address"),
    ],
)
def test_a_wrong_example_would_fail(reader, language, text, complaint):
    with pytest.raises(AssertionError, match=complaint):
        reader.follow(Example("page.md:1", language, text))

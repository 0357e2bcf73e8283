"""Public names, commands, options and keys stay for ever, so none comes or goes by accident."""

import re

import pytest

from tests.manual.json_keys import CALLS, keys_of
from tests.manual.pages import ROOT, text_of
from tests.manual.python_surface import documented_names, public_names
from tests.manual.surface import commands, json_owner, lacking, offered, promised

IF_NEW = "if it is to stay, run: python -m tests.manual.surface"


def test_nothing_that_was_promised_is_gone():
    assert lacking(promised(), offered()) == sorted(map(json_owner, CALLS))  # those have the test below


def test_nothing_is_public_without_being_promised():
    assert lacking(offered(), promised()) == [], IF_NEW


@pytest.mark.parametrize("command", commands())
def test_json_has_the_keys_that_were_promised(command, reader):
    keys, wanted = keys_of(command, reader), promised()[json_owner(command)]
    assert "warnings" in keys
    assert wanted - keys == set()
    assert keys - wanted == set(), IF_NEW


@pytest.mark.parametrize("module", documented_names())
def test_the_page_lists_exactly_the_public_names(module):
    assert documented_names()[module] == set(public_names(module))


def test_no_other_module_claims_public_names():
    files = (file for package in ("instruments", "sounder", "sim") for file in (ROOT / package).rglob("*.py"))
    claiming = (file for file in files if re.search(r"^__all__", text_of(file), re.MULTILINE))
    modules = {".".join(file.relative_to(ROOT).with_suffix("").parts) for file in claiming}
    assert {module.removesuffix(".__init__") for module in modules} == set(documented_names())


def test_a_lost_name_and_a_moved_parameter_are_both_seen():
    before = {"fit": {"0:path", "1:options"}, "trace": set()}
    assert lacking(before, {"fit": {"0:path", "1:sheet", "2:options"}}) == ["fit 1:options", "trace"]

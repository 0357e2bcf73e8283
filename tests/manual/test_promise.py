"""Public names, commands and options stay for ever, so none comes or goes by accident."""

import pytest

from tests.manual.surface import documented_names, lacking, offered, promised, public_names


def test_nothing_that_was_promised_is_gone():
    assert lacking(promised(), offered()) == []


def test_nothing_is_public_without_being_promised():
    assert lacking(offered(), promised()) == [], "if it is to stay, run: python -m tests.manual.surface"


@pytest.mark.parametrize("module", documented_names())
def test_the_page_lists_exactly_the_public_names(module):
    assert documented_names()[module] == set(public_names(module))


def test_a_lost_name_and_a_moved_parameter_are_both_seen():
    before = {"fit": {"0:path", "1:options"}, "trace": set()}
    assert lacking(before, {"fit": {"0:path", "1:sheet", "2:options"}}) == ["fit 1:options", "trace"]

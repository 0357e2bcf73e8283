import errno
import subprocess
import sys

import pytest

from sounder.cli import app

COMMANDS = sorted(app._commands())
HEAVY = {"bokeh", "h5py", "matplotlib", "numba", "numpy", "pandas", "pyproj", "pyvisa", "scipy", "shapely"}


def test_help_imports_no_numerical_library():
    program = "import sys; from sounder.cli import main; main(['--help']); print(*sys.modules)"
    words = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert {"demo", "fit", "sounder.cli.commands.pdp", "sim.cli"} <= words
    assert not words & HEAVY


@pytest.mark.parametrize("name", COMMANDS)
def test_each_help_has_an_example_and_offers_json(cli, name):
    outcome = cli(name, "--help")
    assert outcome.code == 0
    assert f"Example: sounder {name}" in outcome.out
    assert "--json" in outcome.out


def test_the_list_of_commands_has_whole_summaries(cli):
    listed = cli("--help").out.partition("Commands:")[2]
    assert "pdp" in listed
    assert "..." not in listed


def test_an_unknown_option_is_bad_input(cli):
    assert "--colour" in cli("fit", "drive.csv", "--colour").refusal()


@pytest.mark.parametrize("arguments", [("--debug", "info"), ("info", "--debug")])
def test_debug_lets_the_traceback_through(cli, tmp_path, arguments):
    with pytest.raises(ValueError, match=r"absent\.h5"):
        cli(*arguments, tmp_path / "absent.h5")


def test_a_fault_of_our_own_is_one_message(cli, monkeypatch):
    monkeypatch.setattr("sounder.store.describe", lambda path: 1 / 0)
    assert "--debug" in cli("info", "drive.h5").refusal(code=1)


@pytest.mark.parametrize(
    ("error", "cure"),
    [(MemoryError(), "not enough memory"), (OSError(errno.ENOSPC, "No space"), "disk is full")],
)
def test_a_machine_that_runs_out_is_not_our_fault(cli, monkeypatch, error, cure):
    def fail(path):
        raise error

    monkeypatch.setattr("sounder.store.describe", fail)
    assert cure in cli("info", "drive.h5").refusal()


def test_help_groups_its_options_and_keeps_the_example_on_one_line(cli):
    lines = cli("predict", "--help").out.splitlines()
    assert lines[lines.index("Tables:") + 1].split()[:2] == ["--column", "ROLE=NAME[:UNIT]"]
    assert next(line for line in lines if "Example:" in line).endswith("--rx-height 3m")


@pytest.mark.parametrize("name", ["fit", "compare", "predict", "trace"])
def test_an_electrical_tilt_is_never_lost_beside_a_pattern(cli, name):
    refusal = cli(name, "file", "--tx-pattern", "panel.msi", "--tx-electrical-tilt", "4deg").refusal()
    assert "holds its own electrical tilt" in refusal

import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from sounder.cli import main

SHARED = Path(os.environ.get("SOUNDER_SHARED", Path(__file__).parents[2] / "shared"))

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Other people's measurements and reference values, read in place."""
    if not (SHARED / "data").is_dir():
        pytest.skip(f"no reference data at {SHARED}; set SOUNDER_SHARED to its folder")
    return SHARED


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    def refusal(self, code=2):
        """The one error message of a command that was meant to fail."""
        assert self.code == code, self.err
        assert "Traceback" not in self.err
        errors = [line for line in self.err.splitlines() if line.lower().startswith("error:")]
        assert len(errors) == 1, self.err
        return self.err[self.err.index(errors[0]) :]


@pytest.fixture
def cli(capsys):
    """Runs `sounder` in this process: cli("fit", path, "--json").json"""

    def run(*arguments):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return run

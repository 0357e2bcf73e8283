"""The manual's example of another package's driver, installed as that package would be."""

import re
import sys
from contextlib import closing
from pathlib import Path

import pytest

from instruments import driver_names, open_instrument
from instruments.errors import InstrumentError
from instruments.roles import Generator
from tests.instruments.mocks import Device, mxg

MANUAL = (Path(__file__).parents[2] / "docs" / "instruments.md").read_text(encoding="utf-8")


@pytest.fixture
def package(tmp_path, monkeypatch):
    section = MANUAL.partition("## Adding a family")[2]
    source, declaration = re.findall(r"```\w+\n(.*?)```", section, re.S)
    group, name, target = re.search(r'entry-points\."(.+)"\]\n(\S+) = "(.+)"', declaration).groups()
    (tmp_path / "acme_driver.py").write_text(source, encoding="utf-8")
    metadata = tmp_path / "acme_driver-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: acme-driver\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(
        f"[{group}]\nbroken = acme_driver:Missing\n{name} = {target}\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("acme_driver", None)


@pytest.mark.parametrize("driver", [None, "acme-sg"])
def test_the_example_is_chosen_and_works(package, driver):
    assert "acme-sg" in driver_names()
    with closing(Device("Acme,SG200,1,2")) as device:
        with closing(open_instrument(device.address, Generator, driver=driver)) as generator:
            assert generator.configure_cw(1.4e9, -5.0).settings == {"frequency_hz": 1.4e9, "power_dbm": -5}
            generator.set_output(True)
            assert (device.state["OUTP:STAT"], generator.changes()) == ("1", ())
        assert device.state["OUTP:STAT"] == "0"


def test_a_broken_package_is_named_and_stops_no_other_driver(package):
    with closing(mxg()) as device:
        with pytest.raises(InstrumentError, match=r"broken \(acme_driver:Missing\) cannot be loaded"):
            open_instrument(device.address, Generator, driver="broken")
        with closing(open_instrument(device.address, Generator)) as generator:
            assert generator.name == "keysight-mxg"

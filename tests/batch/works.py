"""Jobs and comparisons. Workers import this module."""

import os
from pathlib import Path

import numpy as np

from sounder.batch.shared_files import Checked
from sounder.cli.output import jsonable
from tests.wideband.channels import received

SIGNAL = {"pn_order": 9, "chip_rate_hz": 10e6, "sample_rate_hz": 20e6, "pulse": "rrc:0.25"}
FLAGS = ("--pn-order", "9", "--chip-rate", "10MHz", "--sample-rate", "20MHz", "--pulse", "rrc:0.25")


class DiesAtThird(Checked):
    """The first process to take 3.cf32 does the work, and dies before it can answer."""

    def __call__(self, job):
        found, mark = super().__call__(job), job[0].with_name("died")
        if job[0].name == "3.cf32" and not mark.exists():
            mark.touch()
            os._exit(1)
        return found


def captures(count):
    """In the working folder. File n has an echo 3 + n chips late."""
    paths = [Path(f"{n}.cf32") for n in range(count)]
    for n, path in enumerate(paths):
        received([(0, 0), (3 + n, -6)], seed=n).astype("<c8").tofile(path)
    return paths


def assert_identical(one, other):
    assert jsonable(one) == jsonable(other)
    for ours, theirs in zip(one.profiles, other.profiles, strict=True):
        np.testing.assert_array_equal(ours.power_db, theirs.power_db)

"""A job that says where it ran, and imports little."""

import os
import time

from sounder.batch.jobs import cores
from sounder.errors import InputError


def where(job):
    if job == "die":
        os._exit(1)
    if job == "refuse":
        raise InputError("refused")
    if job == "bug":
        return 1 / 0
    time.sleep(0.01)
    return job, os.getpid(), cores()

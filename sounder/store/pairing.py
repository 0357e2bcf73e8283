"""Whether a transmitter's log belongs to a recording, and where their campaigns disagree."""

import math
from collections.abc import Iterator

from sounder.errors import InputError
from sounder.store.reader import Recording
from sounder.store.setup import Setup

_SAME_CARRIER = 1e-4  # a receiver may be tuned this far off, to meet an oscillator's error
_SAME_POWER_DB = 0.05


def check_pair(recording: Recording, log: Recording) -> None:
    ours, theirs = recording.setup, log.setup
    if not theirs.transmitter_log or ours.transmitter_log:
        raise InputError("give the recording of `run` first, and then the log of `transmit`")
    if all(run.setup.transmitter_watched for run in recording.own_runs):
        raise InputError(f"{recording.path} watched its own transmitter, and needs no log")
    if ours.simulated != theirs.simulated:
        raise InputError(f"only one of {recording.path} and {log.path} is simulated; attach another log")
    if not (pairs := _simultaneous(recording, log)):
        raise InputError(f"{log.path} and {recording.path} share no time; attach the log of the same day")
    if all(_unheard_hz(near, far, _SAME_CARRIER) for near, far in pairs):
        raise InputError(f"{log.path} is of another frequency than {recording.path}")


def mismatches(recording: Recording, log: Recording) -> list[str]:
    """Each laptop has its own copy of the campaign, and the crew at the mast may have changed theirs."""
    found = (text for near, far in _simultaneous(recording, log) for text in _differences(near, far))
    return [f"{log.path.name} has {text}" for text in dict.fromkeys(found)]


def _simultaneous(recording: Recording, log: Recording) -> list[tuple[Setup, Setup]]:
    return [
        (near.setup, far.setup)
        for near in recording.own_runs
        for far in log.runs
        if not near.setup.transmitter_watched
        and near.start_utc_s < far.end_utc_s
        and far.start_utc_s < near.end_utc_s
    ]


def _unheard_hz(near: Setup, far: Setup, tolerance: float) -> list[float]:
    return [
        sent_hz
        for sent_hz in far.frequencies_hz
        if not any(math.isclose(sent_hz, tuned_hz, rel_tol=tolerance) for tuned_hz in near.frequencies_hz)
    ]


def _differences(near: Setup, far: Setup) -> Iterator[str]:
    sent_dbm = far.tx_power_dbm or 0.0
    if abs(sent_dbm - (near.tx_power_dbm or 0.0)) > _SAME_POWER_DB:
        yield (
            f"the generator at {sent_dbm:g} dBm, not at the power that losses are worked out from; "
            f"correct them with --tx-power {sent_dbm:g}dBm"
        )
    for sent_hz in _unheard_hz(near, far, 1e-12):
        yield f"the generator at {sent_hz / 1e6:.12g} MHz, off the receiver's tuning; levels may read low"
    ours, theirs = vars(near.transmitter), vars(far.transmitter)
    if ours["pattern_text"] != theirs["pattern_text"]:
        yield "another antenna pattern than the one that losses are worked out from"
    for name in ours:
        if not name.startswith("pattern") and ours[name] != theirs[name]:
            yield (
                f"the transmitter's {name} as {theirs[name]}, but losses are worked out from {ours[name]}; "
                "if the log is right, correct them with the option for it"
            )

"""What the oscilloscopes have in common: inputs, a trigger, and an 8-bit converter."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from sim.scpi.device import Device
from sim.scpi.errors import Code, Refusal
from sounder.geo import Floats

CHANNELS = (1, 2, 3, 4)
DIVISIONS = 10
_NOISE_STEPS = 0.3
_MOST_SEARCHED = 1 << 20

Sampler = Callable[[float, int], dict[int, Floats]]
"""From a rate and a count, to volts at each probe's tip. A channel that is left out is at 0 V."""


class Signal(Protocol):
    """What is wired to the inputs."""

    @property
    def period_s(self) -> float: ...

    def next_sync_s(self, after_s: float) -> float:
        """The next pulse at the external trigger input."""

    def watch(self, start_s: float, duration_s: float) -> Sampler:
        """Settles what happens in this time. The samples are worked out only when asked for."""


@dataclass(frozen=True)
class Tone:
    """A bench signal: a cosine of 0.5 V on channel 1, and a sine of 0.25 V on channel 2."""

    period_s: float = 1e-3

    def next_sync_s(self, after_s: float) -> float:
        return math.ceil(after_s / self.period_s) * self.period_s

    def watch(self, start_s: float, duration_s: float) -> Sampler:
        def sample(rate_hz: float, samples: int) -> dict[int, Floats]:
            angle = 2 * np.pi * (start_s + np.arange(samples) / rate_hz) / self.period_s
            return {1: 0.5 * np.cos(angle), 2: 0.25 * np.sin(angle)}

        return sample


@dataclass
class Input:
    shown: bool
    scale_v: float = 1.0
    """A division, at the socket: the probe setting multiplies it."""
    offset_v: float = 0.0
    probe: float = 1.0

    @property
    def shown_scale_v(self) -> float:
        return self.scale_v * self.probe

    @shown_scale_v.setter
    def shown_scale_v(self, scale_v: float) -> None:
        self.scale_v = min(max(scale_v / self.probe, 1e-3), 10.0)

    @property
    def range_v(self) -> float:
        return 8 * self.shown_scale_v

    @range_v.setter
    def range_v(self, range_v: float) -> None:
        self.shown_scale_v = range_v / 8

    @property
    def gain(self) -> float:
        return 1 / self.probe

    @gain.setter
    def gain(self, gain: float) -> None:
        self.probe = 1 / gain


@dataclass(frozen=True)
class Record:
    steps: Callable[[int], dict[int, Floats]]
    """Of every nth sample, by channel: whole converter steps from the middle of the screen, −128 to 127."""
    step_v: dict[int, float]
    middle_v: dict[int, float]
    interval_s: float
    first_s: float
    """The first sample's time after the trigger."""


@dataclass
class ScopePanel:
    inputs: dict[int, Input] = field(default_factory=lambda: {n: Input(shown=n == 1) for n in CHANNELS})
    duration_s: float = 1e-3
    position_s: float = 0.0
    points: int = 10_000
    trigger_source: str = "1"
    """A channel's name ends in its number. Any other name is the external input."""
    trigger_level_v: float = 0.0
    trigger_sweep: str = "AUTO"
    running: bool = True

    @property
    def division_s(self) -> float:
        return self.duration_s / DIVISIONS

    @division_s.setter
    def division_s(self, division_s: float) -> None:
        self.duration_s = DIVISIONS * division_s


class Scope(Device):
    """`probe` is the ratio of the probes that are really fitted, whatever the scope has been told."""

    state: ScopePanel
    steps_per_division: float

    def __init__(self, signal: Signal, rng: np.random.Generator, probe: float = 1.0) -> None:
        self._signal, self._rng, self._probe = signal, rng, probe
        self._record: Record | None = None
        super().__init__()

    def first_sample_s(self) -> float:
        """After the trigger."""
        raise NotImplementedError

    def device_clear(self, now_s: float) -> None:
        super().device_clear(now_s)
        self.operation_ends_s = min(self.operation_ends_s, now_s)

    def stop(self) -> None:
        if self.operation_ends_s > self.now_s:
            self._record = None
        self.state.running, self.operation_ends_s = False, min(self.operation_ends_s, self.now_s)

    def forget(self) -> None:
        self._record, self.operation_ends_s = None, 0.0

    def acquire(self, *, forced: bool = False) -> None:
        state, first_s = self.state, self.first_sample_s()
        rate_hz, armed_s = state.points / state.duration_s, self.now_s + max(-first_s, 0.0)
        trigger_s = armed_s if forced else self._trigger_s(armed_s, rate_hz)
        self._record, self.operation_ends_s = None, trigger_s + first_s + state.duration_s
        if math.isinf(trigger_s):
            return
        sample, points = self._signal.watch(trigger_s + first_s, state.duration_s), state.points
        inputs = {number: replace(each) for number, each in state.inputs.items() if each.shown}
        step_v = {number: each.shown_scale_v / self.steps_per_division for number, each in inputs.items()}

        @functools.cache
        def steps(stride: int) -> dict[int, Floats]:
            volts, converted = sample(rate_hz / stride, points // stride), {}
            for number, each in inputs.items():
                exact = (volts.get(number, 0.0) * each.probe / self._probe - each.offset_v) / step_v[number]
                noisy = exact + self._rng.normal(0, _NOISE_STEPS, points // stride)
                converted[number] = np.clip(np.rint(noisy), -128, 127)
            return converted

        middle_v = {number: each.offset_v for number, each in inputs.items()}
        self._record = Record(steps, step_v, middle_v, 1 / rate_hz, first_s)

    def force_trigger(self) -> None:
        if math.isinf(self.operation_ends_s):
            self.acquire(forced=True)

    def record(self, channel: int) -> Record:
        """A running scope has a new one for each question, so two channels read in turn do not match."""
        if self.state.running and self.now_s >= self.operation_ends_s:
            self.acquire()
            self.wait()
        if self._record is None or self.now_s < self.operation_ends_s or channel not in self._record.step_v:
            raise Refusal(Code.DATA_CORRUPT_OR_STALE, "no waveform has been acquired on that channel")
        return self._record

    def _trigger_s(self, armed_s: float, rate_hz: float) -> float:
        state = self.state
        if not state.trigger_source[-1].isdigit():
            found_s = self._signal.next_sync_s(armed_s)
        else:
            found_s = self._edge_s(int(state.trigger_source[-1]), armed_s, rate_hz)
        # Left to itself, it gives up on a trigger soon and takes what there is.
        return armed_s if state.trigger_sweep == "AUTO" and found_s > armed_s + 0.05 else found_s

    def _edge_s(self, channel: int, armed_s: float, rate_hz: float) -> float:
        span_s = (
            self._signal.period_s if self.state.trigger_sweep != "AUTO" else min(self._signal.period_s, 0.05)
        )
        rate_hz = min(max(rate_hz, 1000 / self._signal.period_s), _MOST_SEARCHED / span_s)
        volts = self._signal.watch(armed_s, span_s)(rate_hz, math.ceil(span_s * rate_hz) + 2).get(
            channel, np.zeros(2)
        )
        above = volts * self.state.inputs[channel].probe / self._probe > self.state.trigger_level_v
        edges = np.flatnonzero(above[1:] & ~above[:-1])
        return armed_s + float(edges[0] + 0.5) / rate_hz if edges.size else math.inf

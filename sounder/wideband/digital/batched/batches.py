"""One thread's share of a long capture: reading some periods, correlating them, and adding them up."""

import math
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sounder.formats.captures.capture import LazySamples, Samples
from sounder.wideband.digital.averaging import SPAN_STEP, Batch, Groups
from sounder.wideband.digital.batched import kernels
from sounder.wideband.digital.batched.transforms import choose_transform
from sounder.wideband.digital.correlator import Correlator, tone
from sounder.wideband.digital.periods import Lock
from sounder.wideband.measuring.health import Health
from sounder.wideband.response import Complex, power_of

_INT16_SCALE = 2.0**-15
_INSPECTED_SAMPLES = 2**14
_DC_SIGMAS = 5
_STRETCH_SLIP_SAMPLES = 0.02
_EXAMPLE_VALUES = 2**16
_MOST_EXAMPLES = 16


@dataclass(frozen=True)
class Added:
    """Sums still in the transform's order, with one more period watched than added."""

    start: float
    sums: kernels.Sums

    @property
    def watched(self) -> Complex:
        return self.sums.watched


class BatchMaker:
    """Responses are moved `roll` lags on, and held in units of `unit` to suit single precision."""

    def __init__(
        self,
        samples: Samples,
        correlator: Correlator,
        health: Health,
        lags: NDArray[np.intp],
        roll: int,
        unit: float,
    ) -> None:
        self._samples, self._health, self._size = samples, health, correlator.size
        self._lags, self._unit = lags, unit
        self._transform = choose_transform(correlator)
        self._places = np.roll(self._transform.places, roll)
        plane, entry = np.divmod(self._places, self._transform.shape[1])
        self._watched_at = plane[lags], entry[lags]
        self._i_places = (self._places + plane * self._transform.shape[1]).astype(np.uint32)
        self._reading = threading.Lock()
        self.margin = self._transform.bank.shape[1] // 2 + 8
        """Samples needed before and after the periods."""

    def add(self, start: float, count: int, lock: Lock) -> Added:
        first = math.floor(start) - self.margin
        words, scale = self._read(first, math.ceil(start + (count + 1) * lock.period_samples) + self.margin)
        step = lock.period_samples / self._size
        reach = math.ceil(kernels.TILE_SAMPLES * step) + 2 * self.margin
        carrier = tone(-lock.cycles_per_sample, 0, reach) * (scale / self._unit)
        front = kernels.Front(
            first=start - first,
            period_samples=lock.period_samples,
            dc=self._inspect(words, scale, lock.dc) / scale,
            turns=lock.cycles_per_sample * first % 1,
            cycles_per_sample=lock.cycles_per_sample,
            carrier=np.array([carrier.real, carrier.imag], np.float32),
            bank=self._transform.bank,
            stretch=2 ** int(np.clip(math.log2(_STRETCH_SLIP_SAMPLES / (abs(step - 1) + 1e-9)), 2, 10)),
        )
        (planes, entries), groups = self._transform.shape, math.ceil(count / SPAN_STEP)
        sums = kernels.Sums(
            *self._watched_at,
            watched=np.zeros((count + 1, self._lags.size), np.complex64),
            power=np.zeros((planes, entries), np.float32),
            groups=np.zeros((groups, planes, 2, entries), np.float32),
            phases=np.zeros((groups, self._lags.size), np.complex64),
            singles=np.zeros((self._examples(count), planes, 2, entries), np.float32),
            group_periods=SPAN_STEP,
        )
        self._transform.add(words, front, sums)
        return Added(start, sums)

    def finish(self, added: Added) -> Batch:
        """The longer sums in phase, and everything in the order of the lags."""
        sums, count = added.sums, len(added.watched) - 1
        levels = [Groups(count, self._in_order(sums.power), [self._response(one) for one in sums.singles])]
        groups, phases, span = sums.groups, sums.phases, SPAN_STEP
        while True:
            sizes = np.minimum(span, count - span * np.arange(len(groups)))
            if span <= count:
                power = np.zeros_like(sums.power)
                kernels.add_powers(groups, (1 / sizes).astype(np.float32), power)
                chosen = np.linspace(0, len(groups) - 1, self._examples(len(groups))).astype(int)
                examples = [self._response(groups[n], int(sizes[n])) for n in chosen]
                levels.append(Groups(len(groups), self._in_order(power), examples))
            if len(groups) == 1:
                break
            merged, merged_phases = np.zeros_like(groups[::SPAN_STEP]), np.zeros_like(phases[::SPAN_STEP])
            kernels.merge_groups(groups, phases, merged, merged_phases, SPAN_STEP)
            groups, phases, span = merged, merged_phases, span * SPAN_STEP
        watched = added.watched[:count].astype(complex) * self._unit
        return Batch(added.start, True, self._lags, watched, self._response(groups[0]), levels)

    def _examples(self, count: int) -> int:
        return min(max(_EXAMPLE_VALUES // self._size, 1), _MOST_EXAMPLES, count)

    def _in_order(self, power: kernels.Floats) -> NDArray[np.float64]:
        return np.multiply(power.take(self._places), self._unit**2, dtype=np.float64)

    def _response(self, planes: kernels.Floats, periods: int = 1) -> Complex:
        return kernels.in_order(planes, self._i_places, self._unit / math.sqrt(periods))

    def _read(self, start: int, stop: int) -> tuple[NDArray[Any], float]:
        """I and Q in turn, and what one of their units is worth."""
        if not 0 <= start <= stop <= len(self._samples):
            raise IndexError("the compiled loops do not check their bounds")
        if isinstance(self._samples, LazySamples) and self._samples.read_int16:
            return self._samples.read_int16(start, stop), _INT16_SCALE
        with self._reading:
            block = self._samples[start:stop]
        with np.errstate(over="ignore", invalid="ignore"):
            return np.require(block, np.complex64, ["C", "W", "A"]).view(np.float32), 1.0

    def _inspect(self, words: NDArray[Any], scale: float, dc: complex) -> complex:
        """Looks for clipping in evenly spaced samples, and gives their DC if it has moved from `dc`."""
        stride = max(words.size // (2 * _INSPECTED_SAMPLES), 1)
        while math.gcd(stride, self._size) > 1:
            stride += 1
        pairs = words.view(f"u{2 * words.itemsize}")[::stride].copy().view(words.dtype)
        some = pairs.astype(np.float64).view(complex) * scale
        some = some[np.isfinite(some)]
        self._health.look_for_clipping(some)
        if not some.size:
            return dc
        mean = complex(some.mean())
        with np.errstate(over="ignore"):
            moved = abs(mean - dc) ** 2 > _DC_SIGMAS**2 * float(power_of(some - mean).mean()) / some.size
        return mean if moved else dc

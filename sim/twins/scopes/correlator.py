"""A sliding correlator's I and Q outputs, as a scope's inputs see them."""

import math
from dataclasses import dataclass

import numpy as np

from sim.twins.scopes.acquisition import Sampler
from sim.world.air import World
from sim.world.sliding import correlator_output
from sounder.geo import Floats
from sounder.wideband.analogue.rig import SlidingRig

_VOLTS_PER_ROOT_MW = math.sqrt(50 * 1e-3)
_SYNC_LEAD_CHIPS = 64


@dataclass(frozen=True)
class Correlator:
    world: World
    rig: SlidingRig
    frequency_hz: float
    channels: tuple[int, int]
    noise_figure_db: float
    one_volt_dbm: float | None
    """The input that gives 1 V. None is the voltage across 50 ohms."""
    rng: np.random.Generator

    @property
    def period_s(self) -> float:
        return self.rig.profile_time_s

    def next_sync_s(self, after_s: float) -> float:
        """A little before the two codes fall into step."""
        lead_s = min(_SYNC_LEAD_CHIPS / self.rig.slip_rate_hz, self.period_s / 8)
        return math.ceil((after_s + lead_s) / self.period_s) * self.period_s - lead_s

    def watch(self, start_s: float, duration_s: float) -> Sampler:
        """The channel is held as it is at `start_s`."""
        emission = self.world.heard(self.frequency_hz)
        delay_s, gain, offset_hz = np.zeros(1), np.zeros(1, dtype=np.complex128), 0.0
        if emission is not None and emission.lines.size > 1:
            paths = self.world.arrivals(emission, np.array([start_s]))
            sent_hz = emission.frequency_hz * (1 + float(self.world.oscillator.error_at(start_s)))
            offset_hz = sent_hz - self.frequency_hz
            passed = self.rig.lowpass.gain(np.array(offset_hz / self.rig.slip_rate_hz))
            delay_s, gain = paths.delay_s[0], paths.gain[0] * passed
        silent_after_s = self.world.silent_from_s - start_s
        volts_per_root_mw = (
            _VOLTS_PER_ROOT_MW if self.one_volt_dbm is None else 10 ** (-self.one_volt_dbm / 20)
        )

        def sample(rate_hz: float, samples: int) -> dict[int, Floats]:
            time_s = np.arange(samples) / rate_hz
            changing = offset_hz or silent_after_s < duration_s
            change = (
                np.exp(2j * np.pi * offset_hz * (start_s + time_s)) * (time_s < silent_after_s)
                if changing
                else 1
            )
            output = volts_per_root_mw * correlator_output(
                self.rig,
                delay_s,
                np.multiply.outer(gain, change),
                start_s=start_s,
                rate_hz=rate_hz,
                samples=samples,
                noise_density=self.world.noise_mw_hz(self.noise_figure_db),
                rng=self.rng,
            )
            return dict(zip(self.channels, (output.real, output.imag), strict=True))

        return sample

"""A CW measurement: zero-span sweeps one after another, and a spectrum now and then."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from instruments.roles import Analyzer, Applied, Generator, SweepSettings
from sounder import store
from sounder.campaign.measuring import Prepared, Step, common_frequency_hz, conditions, doubts
from sounder.campaign.plan import Cw
from sounder.campaign.rig import Rig

# A Gaussian filter reads 0.1 dB low this far off its centre, as a share of its bandwidth.
_TUNING_TOLERANCE = 0.1


def prepare_cw(rig: Rig, cw: Cw) -> Prepared:
    campaign, receiver = rig.campaign, rig.campaign.receiver
    generator: Generator = rig.open("generator", Generator)
    analyzer: Analyzer = rig.open("analyzer", Analyzer)
    carrier = generator.configure_cw(campaign.frequency_hz, campaign.transmitter.power_dbm)
    sweeper = _Sweeper(rig, analyzer, rig.check_power(carrier))
    zero_span = SweepSettings(
        frequency_hz=campaign.frequency_hz,
        rbw_hz=cw.rbw_hz,
        sweep_time_s=cw.sweep_time_s,
        points=cw.points,
        reference_level_dbm=receiver.reference_level_dbm,
        attenuation_db=receiver.attenuation_db,
    )
    records = [*rig.report("generator", carrier), *sweeper.select(zero_span)]
    frequency_hz = common_frequency_hz(
        campaign.frequency_hz, carrier, sweeper.applied, _TUNING_TOLERANCE * cw.rbw_hz
    )
    steps = [Step(partial(sweeper.levels, zero_span))]
    if traces := campaign.traces:
        spectrum = replace(
            zero_span, span_hz=traces.span_hz, rbw_hz=traces.rbw_hz, points=traces.points, sweep_time_s=None
        )
        records += sweeper.select(spectrum)  # now, so that a refusal comes before the run and not in it
        steps.insert(0, Step(partial(sweeper.trace, spectrum), traces.every_s))
    return Prepared(records, steps, frequency_hz, sweeper.power_dbm)


class _Sweeper:
    """An analyzer that is set up again only when the next sweep needs it."""

    def __init__(self, rig: Rig, analyzer: Analyzer, power_dbm: float) -> None:
        self._rig, self._analyzer, self.power_dbm = rig, analyzer, power_dbm
        self._selected: SweepSettings | None = None
        self.applied = Applied({})

    def select(self, settings: SweepSettings) -> list[store.Record]:
        if settings == self._selected:
            return []
        self._selected = None  # if this fails part-way, the analyzer is in neither state
        self.applied = self._analyzer.configure_sweep(settings)
        self._selected = settings
        return self._rig.report("analyzer", self.applied)

    def levels(self, settings: SweepSettings) -> Iterator[store.Record]:
        yield from self.select(settings)
        sweep = self._analyzer.sweep()
        first_s, last_s = float(sweep.monotonic_s[0]), float(sweep.monotonic_s[-1])
        yield store.Levels(
            monotonic_s=first_s,
            interval_s=(last_s - first_s) / max(sweep.level_dbm.size - 1, 1),
            level_dbm=sweep.level_dbm.astype(np.float64),
            **conditions(self.applied, sweep, self.power_dbm),
        )
        yield from doubts(sweep, first_s)

    def trace(self, settings: SweepSettings) -> Iterator[store.Record]:
        yield from self.select(settings)
        sweep = self._analyzer.sweep()
        first_s = float(sweep.monotonic_s[0])
        yield store.Trace(
            monotonic_s=first_s,
            span_hz=float(self.applied.settings["span_hz"]),
            sweep_time_s=float(self.applied.settings["sweep_time_s"]),
            level_dbm=sweep.level_dbm.astype(np.float64),
            **conditions(self.applied, sweep, self.power_dbm),
        )
        yield from doubts(sweep, first_s)

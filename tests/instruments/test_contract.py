"""What every family must do, against twins that share no command table with the drivers.

The truth is a cable: the analyzer sees the generator's power less a known loss.
"""

import math
from contextlib import ExitStack, closing
from dataclasses import asdict, replace
from unittest.mock import patch

import numpy as np
import pytest

from instruments import driver_names, open_instrument
from instruments.analyzers.tinysa_shell import ShellLink
from instruments.errors import InstrumentError
from instruments.roles import (
    Analyzer,
    ArbGenerator,
    Digitizer,
    DigitizerSettings,
    Generator,
    IqReceiver,
    IqSettings,
    SweepSettings,
)
from sim.testbed import open_testbed
from sim.twins.catalog import ANALYZERS, GENERATORS, SCOPES

CARRIER_HZ = 300_000_120.0
LOSS_DB = 50.0
ZERO_SPAN = SweepSettings(
    frequency_hz=CARRIER_HZ, rbw_hz=10e3, sweep_time_s=0.5, points=201, attenuation_db=10.0
)
TONE = DigitizerSettings(duration_s=0.01, points=10_000, full_scale_v=0.8, trigger="free")
ROLES = {"analyzer": Analyzer, "generator": Generator, "digitizer": Digitizer}
NOT_SCPI = ("hp-856x", "tinysa")

every_analyzer = pytest.mark.parametrize("family", ANALYZERS)
every_generator = pytest.mark.parametrize("family", GENERATORS)
every_scope = pytest.mark.parametrize("family", SCOPES)
every_link = pytest.mark.parametrize("link", ["socket", "prologix"])


class Rig:
    def __init__(self, stack):
        self._stack = stack

    def set_up(self, loss_db=LOSS_DB, **twins):
        self.bed = self._stack.enter_context(open_testbed(loss_db=loss_db, **twins))
        self._twins = twins

    def open(self, kind, role=None, **options):
        name = self._twins.get(kind, "").partition("/")[0]
        options = {"driver": name if name in NOT_SCPI else None, "clock": self.bed.clock, **options}
        instrument = open_instrument(self.bed.resources[kind], role or ROLES[kind], **options)
        return self._stack.enter_context(closing(instrument))

    def transmit(self, power_dbm=-3.0, **options):
        generator = self.open("generator", **options)
        generator.configure_cw(CARRIER_HZ, power_dbm)
        generator.set_output(True)
        return generator

    def persist(self, step):
        """As a campaign does after a fault."""
        for _ in range(5):
            try:
                return step()
            except InstrumentError:
                self.bed.clock.sleep(1.0)
        return step()


@pytest.fixture
def rig():
    with ExitStack() as stack:
        yield Rig(stack)


def mean_dbm(sweep):
    return 10 * math.log10(np.mean(10 ** (sweep.level_dbm.astype(float) / 10)))


def test_every_driver_has_a_twin():
    twins = {name.partition("/")[0] for name in (*ANALYZERS, *GENERATORS, *SCOPES)}
    assert twins | {"manual"} == set(driver_names())


@every_link
@every_analyzer
def test_an_analyzer_reads_and_times_the_carrier(rig, family, link):
    rig.set_up(analyzer=family, link=link)
    rig.transmit()
    # On GPIB, only a timeout shows that there is no error queue.
    analyzer = rig.open("analyzer", timeout_s=2)
    applied = analyzer.configure_sweep(ZERO_SPAN)
    before_s = rig.bed.clock.monotonic_s()
    sweep = analyzer.sweep()

    assert analyzer.name == family.partition("/")[0]
    assert mean_dbm(sweep) == pytest.approx(-3 - LOSS_DB, abs=0.15)
    assert len(sweep.level_dbm) == len(sweep.monotonic_s) == applied.settings["points"]
    assert before_s < sweep.monotonic_s[0] < sweep.monotonic_s[-1] < rig.bed.clock.monotonic_s()
    assert np.ptp(sweep.monotonic_s) == pytest.approx(applied.settings["sweep_time_s"], rel=0.02)
    assert set(sweep.frequency_hz) == {CARRIER_HZ}
    assert sweep.overload is (False if analyzer.capabilities.reports_overload else None)
    assert sweep.warnings == ()

    said = " ".join(applied.warnings)
    assert "cannot confirm" not in said or analyzer.may_lack_error_queue
    for name, asked in asdict(ZERO_SPAN).items():
        assert applied.settings[name] == asked or name in said.replace("sweep time", "sweep_time_s")
    assert ("noise_bias_db" in applied.settings) == ("rms" not in analyzer.capabilities.detectors)


@every_analyzer
def test_a_spectrum_has_the_carrier_in_its_place_and_zero_span_follows(rig, family):
    rig.set_up(analyzer=family)
    rig.transmit()
    analyzer = rig.open("analyzer")
    spectrum = SweepSettings(frequency_hz=CARRIER_HZ - 3e5, span_hz=1e6, rbw_hz=30e3, detector="peak")
    analyzer.configure_sweep(spectrum)
    sweep = analyzer.sweep()
    top = sweep.level_dbm > sweep.level_dbm.max() - 3
    assert sweep.frequency_hz[top].mean() == pytest.approx(CARRIER_HZ, abs=2e3)
    assert sweep.level_dbm.max() == pytest.approx(-3 - LOSS_DB, abs=0.5)
    analyzer.configure_sweep(ZERO_SPAN)
    assert mean_dbm(analyzer.sweep()) == pytest.approx(-3 - LOSS_DB, abs=0.15)


@every_analyzer
def test_the_ends_of_the_stated_ranges_are_taken(rig, family):
    rig.set_up(analyzer=family)
    analyzer = rig.open("analyzer")
    offer = analyzer.capabilities
    least_db, most_db = offer.attenuation_db
    for points, attenuation_db in zip(offer.points, (least_db + 10, most_db), strict=True):
        found = analyzer.configure_sweep(replace(ZERO_SPAN, points=points, attenuation_db=attenuation_db))
        assert found.settings["attenuation_db"] == attenuation_db
        assert len(analyzer.sweep().level_dbm) == found.settings["points"]
        assert found.settings["points"] == points or family == "keysight-esa"  # some have 401 only


@every_analyzer
def test_too_strong_a_signal_never_passes_in_silence(rig, family):
    rig.set_up(analyzer=family, loss_db=0)
    rig.transmit(10.0)
    analyzer = rig.open("analyzer")
    analyzer.configure_sweep(replace(ZERO_SPAN, attenuation_db=0.0, reference_level_dbm=-30.0))
    sweep = analyzer.sweep()
    if analyzer.capabilities.reports_overload:
        assert sweep.overload
    else:
        assert "above the reference level" in sweep.warnings[0]


@every_analyzer
@pytest.mark.parametrize("fault", ["restart", "pulled cable"])
def test_an_analyzer_carries_on_with_its_settings(rig, family, fault):
    rig.set_up(analyzer=family)
    rig.transmit()
    analyzer = rig.open("analyzer")
    analyzer.configure_sweep(ZERO_SPAN)
    rig.bed.inject(fault, "analyzer", duration_s=2.0)
    with pytest.raises(InstrumentError):
        analyzer.sweep()
    sweep = rig.persist(analyzer.sweep)
    assert mean_dbm(sweep) == pytest.approx(-3 - LOSS_DB, abs=0.15)
    assert "sent again" in sweep.warnings[0]


@every_analyzer
def test_a_restart_that_keeps_the_connection_is_seen_too(rig, family):
    rig.set_up(analyzer=family)
    rig.transmit()
    analyzer = rig.open("analyzer", timeout_s=2)
    analyzer.configure_sweep(replace(ZERO_SPAN, sweep_time_s=0.1))
    rig.bed.twins["analyzer"].restart()
    with pytest.raises(InstrumentError):
        analyzer.sweep()
    assert mean_dbm(rig.persist(analyzer.sweep)) == pytest.approx(-3 - LOSS_DB, abs=0.15)


@pytest.mark.parametrize(
    ("family", "link"),
    [("rs-fsv", "prologix"), ("hp-856x", "prologix"), ("siglent-ssa3000x", "socket"), ("tinysa", "serial")],
)
def test_a_late_trace_is_not_taken_for_the_next(rig, family, link):
    rig.set_up(analyzer=family, link=link)
    generator = rig.transmit()
    analyzer = rig.open("analyzer", timeout_s=1)
    analyzer.configure_sweep(replace(ZERO_SPAN, sweep_time_s=0.1, points=101))
    rig.bed.inject("late reply", "analyzer", duration_s=1.0)
    with pytest.raises(InstrumentError, match="no answer"):
        analyzer.sweep()
    generator.configure_cw(CARRIER_HZ, -13.0)
    generator.set_output(True)
    assert mean_dbm(rig.persist(analyzer.sweep)) == pytest.approx(-13 - LOSS_DB, abs=0.15)


@pytest.mark.parametrize("family", NOT_SCPI)
def test_an_analyzer_that_ignores_idn_is_still_found(rig, family):
    rig.set_up(analyzer=family)
    assert rig.open("analyzer", driver=None, timeout_s=1).name == family


@every_link
@every_generator
def test_a_generator_transmits_only_between_on_and_close(rig, family, link):
    rig.set_up(generator=family, link=link)
    generator, analyzer = rig.open("generator"), rig.open("analyzer")
    analyzer.configure_sweep(ZERO_SPAN)
    applied = generator.configure_cw(CARRIER_HZ, -7.5)
    assert generator.name == family.partition("/")[0]
    assert (applied.settings["frequency_hz"], applied.settings["power_dbm"]) == (CARRIER_HZ, -7.5)
    assert applied.warnings == ()
    assert mean_dbm(analyzer.sweep()) < -100
    generator.set_output(True)
    assert generator.changes() == ()
    assert mean_dbm(analyzer.sweep()) == pytest.approx(-7.5 - LOSS_DB, abs=0.05)
    generator.close()
    assert mean_dbm(analyzer.sweep()) < -100


@every_generator
def test_a_power_out_of_reach_is_reported(rig, family):
    rig.set_up(generator=family)
    applied = rig.open("generator").configure_cw(CARRIER_HZ, 60.0)
    assert applied.settings["power_dbm"] <= 30
    assert "power_dbm is" in applied.warnings[0]


@every_generator
def test_a_restarted_generator_says_so_and_is_mended(rig, family):
    rig.set_up(generator=family)
    generator, analyzer = rig.transmit(), rig.open("analyzer")
    rig.bed.inject("restart", "generator", duration_s=2.0)
    assert "output is False, but was True" in " ".join(rig.persist(generator.changes))
    with pytest.raises(InstrumentError, match="not as configured"):
        generator.set_output(True)
    generator.configure_cw(CARRIER_HZ, -3.0)
    generator.set_output(True)
    analyzer.configure_sweep(ZERO_SPAN)
    assert generator.changes() == ()
    assert mean_dbm(analyzer.sweep()) == pytest.approx(-3 - LOSS_DB, abs=0.05)


@every_link
@pytest.mark.parametrize("sender", ["keysight-mxg", "rs-smw"])
@pytest.mark.parametrize("family", ["keysight-x", "rs-fsv", "rs-fsv/fsw"])
def test_a_waveform_comes_back_at_its_mean_power_and_the_right_way_up(rig, family, sender, link):
    rig.set_up(analyzer=family, generator=sender, link=link)
    generator, receiver = rig.open("generator", ArbGenerator), rig.open("analyzer", IqReceiver)
    turns = 2j * np.pi * np.arange(125) / 125
    assert generator.configure_arb(1e9, 0.0, 2 * np.exp(5 * turns) + np.exp(-9 * turns), 10e6).warnings == ()
    generator.set_output(True)
    receiver.configure_iq(IqSettings(frequency_hz=1e9, sample_rate_hz=10e6, samples=1000))
    capture = receiver.capture()
    power_mw = np.abs(np.fft.fft(capture.iq_sqrt_mw) / 1000) ** 2
    assert power_mw[[40, -72]] * 10 ** (LOSS_DB / 10) == pytest.approx([0.8, 0.2], rel=0.03)
    assert (capture.sample_rate_hz, capture.overload, capture.warnings) == (10e6, False, ())

    generator.configure_cw(CARRIER_HZ, -3.0)
    generator.set_output(True)
    receiver.configure_sweep(ZERO_SPAN)
    assert mean_dbm(receiver.sweep()) == pytest.approx(-3 - LOSS_DB, abs=0.05)


def phasors_v(acquisition):
    """Of the 1 kHz tone in each channel."""
    time_s = np.arange(acquisition.samples_v.shape[1]) / acquisition.sample_rate_hz
    basis = np.stack([np.cos(2e3 * np.pi * time_s), -np.sin(2e3 * np.pi * time_s), time_s**0], axis=1)
    real, imaginary, offset_v = np.linalg.lstsq(basis, acquisition.samples_v.T)[0]
    assert offset_v == pytest.approx(0, abs=0.005)
    return real + 1j * imaginary


@every_link
@every_scope
@pytest.mark.parametrize("probe", [1.0, 10.0])
def test_a_scope_gives_volts_at_the_tip_from_one_acquisition(rig, family, link, probe):
    rig.set_up(analyzer=None, generator=None, digitizer=family, link=link, probe=probe)
    scope = rig.open("digitizer")
    applied = scope.configure_acquisition(replace(TONE, probe_ratio=probe))
    acquisition = scope.acquire()
    i_v, q_v = phasors_v(acquisition)
    assert (scope.name, applied.settings["ch2_probe_ratio"], applied.warnings) == (family, probe, ())
    assert (abs(i_v), q_v / i_v) == pytest.approx((0.5, -0.5j), abs=0.005)
    assert acquisition.samples_v.shape[1] / acquisition.sample_rate_hz == pytest.approx(0.01, rel=0.01)
    assert (acquisition.overload, acquisition.warnings) == (False, ())


@every_scope
@pytest.mark.parametrize("trigger", [1, "external"])
def test_a_scope_reports_clipping(rig, family, trigger):
    rig.set_up(analyzer=None, generator=None, digitizer=family)
    scope = rig.open("digitizer")
    scope.configure_acquisition(replace(TONE, full_scale_v=0.2, trigger=trigger, trigger_level_v=0.1))
    assert scope.acquire().overload


@every_scope
def test_a_restarted_scope_gets_back_what_its_front_panel_had(rig, family):
    rig.set_up(analyzer=None, generator=None, digitizer=family, probe=10.0)
    scope = rig.open("digitizer")
    scope.configure_acquisition(replace(TONE, probe_ratio=10.0))
    scope.configure_acquisition(DigitizerSettings(channels=(2, 1)))
    rig.bed.inject("restart", "digitizer", duration_s=2.0)
    assert np.abs(phasors_v(rig.persist(scope.acquire))) == pytest.approx([0.25, 0.5], abs=0.005)


def test_a_tinysa_that_steps_further_than_its_filter_is_known_to_give_peaks(rig):
    rig.set_up(analyzer="tinysa")
    applied = rig.open("analyzer").configure_sweep(replace(ZERO_SPAN, span_hz=10e6, detector="sample"))
    assert applied.settings["detector"] == "peak"
    assert "noise_bias_db" not in applied.settings
    assert "detector is peak, not the sample" in " ".join(applied.warnings)


def test_a_tinysa_set_back_to_known_settings_does_not_wait_minutes_for_a_lost_scan(rig):
    rig.set_up(analyzer="tinysa")
    analyzer = rig.open("analyzer")
    took_s = analyzer.configure_sweep(ZERO_SPAN).settings["sweep_time_s"]
    analyzer.configure_sweep(replace(ZERO_SPAN, span_hz=1e6))
    with patch.object(ShellLink, "scan", autospec=True, side_effect=ShellLink.scan) as scan:
        analyzer.configure_sweep(ZERO_SPAN)
    assert took_s < scan.call_args.kwargs["extra_wait_s"] < 3 * took_s < 10

"""Other people's drivers, against the twins: they must read the level that ours read."""

from contextlib import closing

import numpy as np
import pytest

from instruments import open_instrument
from instruments.roles import Analyzer, Generator, SweepSettings
from sim.testbed import open_testbed
from tests.sim.helpers import errors

pytestmark = pytest.mark.filterwarnings("ignore:It is not known whether this device")

WHY = "needs the peers extra: pip install 'channel-sounder[peers]'"
VISA = {"visa_library": "@py", "read_termination": "\n", "write_termination": "\n", "timeout": 60_000}
HERTZ, POWER_DBM, LOSS_DB = 2.4e9, -7.0, 33.0
START, STOP = HERTZ - 50e3, HERTZ + 50e3


def our_level_dbm(bed, driver):
    """With our own drivers at both ends. They leave RF off."""
    with (
        closing(open_instrument(bed.resources["generator"], Generator)) as generator,
        closing(
            open_instrument(bed.resources["analyzer"], Analyzer, driver=driver, clock=bed.clock)
        ) as analyzer,
    ):
        generator.configure_cw(HERTZ, POWER_DBM)
        generator.set_output(True)
        analyzer.configure_sweep(SweepSettings(frequency_hz=HERTZ, rbw_hz=1e3, sweep_time_s=0.1))
        return float(np.median(analyzer.sweep().level_dbm))


def read_esa(address):
    from pymeasure.instruments.agilent import AgilentE4408B

    analyzer = AgilentE4408B(address, **VISA)
    with closing(analyzer.adapter):
        analyzer.start_frequency, analyzer.stop_frequency = START, STOP
        return analyzer.trace()


def read_fsl(address, model="FSL"):
    from pymeasure.instruments import rohdeschwarz

    analyzer = getattr(rohdeschwarz, model)(address, **VISA)
    with closing(analyzer.adapter):
        analyzer.continuous_sweep_enabled = False
        analyzer.freq_start, analyzer.freq_stop, analyzer.res_bandwidth = START, STOP, 1e3
        analyzer.single_sweep()
        return analyzer.read_trace()[1]


def read_fsw(address):
    return read_fsl(address, "FSW")


def read_hp(address):
    from pymeasure.adapters import VISAAdapter
    from pymeasure.instruments.hp import HP8560A

    with closing(VISAAdapter(address, **VISA)) as adapter:
        analyzer = HP8560A(adapter)
        analyzer.start_frequency, analyzer.stop_frequency = START, STOP
        analyzer.sweep_single()
        analyzer.trigger_sweep()
        trace = analyzer.get_trace_data_a()
        assert analyzer.errors == []
        return np.array(trace)


def assert_same_level(bed, trace_dbm, driver):
    assert errors(bed.twins["generator"]) == []
    assert trace_dbm.argmax() == pytest.approx(trace_dbm.size // 2, abs=1)
    assert trace_dbm.max() == pytest.approx(POWER_DBM - LOSS_DB, abs=0.1)
    assert trace_dbm.max() == pytest.approx(our_level_dbm(bed, driver), abs=0.1)


@pytest.mark.parametrize(
    ("twin", "read"),
    [("keysight-esa", read_esa), ("rs-fsv", read_fsl), ("rs-fsv/fsw", read_fsw), ("hp-856x", read_hp)],
)
def test_pymeasure_reads_what_we_read(twin, read):
    agilent = pytest.importorskip("pymeasure.instruments.agilent", reason=WHY)
    with open_testbed(analyzer=twin, generator="keysight-mxg/psg", loss_db=LOSS_DB) as bed:
        generator = agilent.Agilent8257D(bed.resources["generator"], **VISA)
        with closing(generator.adapter):
            generator.frequency, generator.power = HERTZ, POWER_DBM
            generator.enable()
            assert generator.is_enabled
        assert_same_level(bed, read(bed.resources["analyzer"]), twin.split("/")[0])


def test_qcodes_reads_what_we_read():
    keysight = pytest.importorskip("qcodes.instrument_drivers.Keysight", reason=WHY)
    with open_testbed(loss_db=LOSS_DB) as bed:
        options = {"visalib": "@py", "timeout": 60}
        with (
            closing(keysight.KeysightN5183B("source", bed.resources["generator"], **options)) as generator,
            closing(keysight.KeysightN9030B("receiver", bed.resources["analyzer"], **options)) as analyzer,
        ):
            generator.frequency(HERTZ)
            generator.power(POWER_DBM)
            generator.rf_output(True)
            assert generator.rf_output()
            analyzer.sa.setup_swept_sa_sweep(START, STOP, 501)
            trace_dbm = analyzer.sa.trace()
        assert errors(bed.twins["analyzer"]) == []
        assert_same_level(bed, trace_dbm, "keysight-x")

"""Recordings and tables whose true figures are known in closed form."""

import csv

import numpy as np
import pyproj

from sounder.store.records import Capture, Event, Instrument, Levels, Mark, Point, Trace, Waveform
from sounder.store.setup import Setup, Site
from tests.store.drive import START_S, fix, lat_at, record
from tests.wideband.channels import CHIP_RATE_HZ, tabulated

TX = 34.999, 129.0
EXPONENT, LOSS_AT_1_M_DB, BUDGET_DBM = 3.0, 31.5, 10 + 8 - 3
AREAS = "<script>alert(1)</script>", "=1+2", "부산 Écija $5 & $6"
ECHO_CHIPS, ECHO_POWER = 5, 0.25
SAMPLE_RATE_HZ = 2 * CHIP_RATE_HZ


def setup(**changes):
    known = {
        "name": "Harbour <b>road</b>",
        "campaign_text": "# </pre><script>alert(2)</script>\n",
        "gps_latency_s": 0.12,
        "tx_power_dbm": 10.0,
        "transmitter": Site(lat=TX[0], lon=TX[1], height_m=30, antenna_gain_dbi=8, cable_loss_db=3),
        "receiver": Site(height_m=1.5),
        "simulated": True,
    }
    return Setup(**known | changes)


def distance_m(elapsed_s):
    lat = lat_at(np.asarray(elapsed_s, float))
    ends = np.broadcast_arrays(TX[1], TX[0], 129.0, lat)
    return np.hypot(pyproj.Geod(ellps="WGS84").inv(*ends)[2], 28.5)


def loss_db(elapsed_s):
    return LOSS_AT_1_M_DB + 10 * EXPONENT * np.log10(distance_m(elapsed_s))


def _drive(seconds, rate_hz, overloaded_s):
    yield Instrument(
        monotonic_s=START_S, role="analyzer", identity="Maker,<i>X1</i>", settings={"rbw_hz": 1e3}
    )
    for second in range(seconds):
        at_s = START_S + second
        yield fix(second, speed_mps=30.0)
        if second % (seconds // 3) == 0:
            yield Mark(monotonic_s=at_s, text=AREAS[second // (seconds // 3)], kind="area")
            yield Trace(
                monotonic_s=at_s, frequency_hz=9e8, span_hz=1e5, level_dbm=-90 - abs(np.arange(-20.0, 21))
            )
        level_dbm = BUDGET_DBM - loss_db(second + np.arange(rate_hz) / rate_hz)
        yield Levels(
            monotonic_s=at_s,
            level_dbm=level_dbm,
            interval_s=1 / rate_hz,
            frequency_hz=9e8,
            overload=second == overloaded_s,
        )
    yield Event(monotonic_s=START_S + 7, kind="overload", message="the analyzer was overloaded")
    yield fix(seconds, speed_mps=30.0)


def drive(path, *, seconds=30, rate_hz=100, overloaded_s=7, **changes):
    """Straight away from the mast through three areas, with no shadowing and no fading."""
    return record(path, _drive(seconds, rate_hz, overloaded_s), setup=setup(**changes))


def samples(number):
    """Four periods over two paths."""
    chips, rng = np.arange(4 * 2 * 511) / 2, np.random.default_rng(number)
    signal = tabulated(chips) + np.sqrt(ECHO_POWER) * 1j * tabulated(chips - ECHO_CHIPS)
    return (1e-3 * (signal + 0.05 * rng.normal(size=(chips.size, 2)) @ [1, 1j])).astype(np.complex64)


def _sounding(count, rates_hz, offset_db):
    yield Waveform(monotonic_s=START_S, pn_taps=(9, 5), chip_rate_hz=CHIP_RATE_HZ, pulse="rrc:0.25")
    for number in range(count):
        name, at_s = f"P{number // 2}", START_S + number + 0.5
        yield fix(number)
        if number % 2 == 0:
            yield Point(monotonic_s=at_s - 0.2, name=name, labels={"room": AREAS[number // 2 % 3]})
        yield Capture(
            monotonic_s=at_s,
            samples=samples(number),
            sample_rate_hz=rates_hz[number % len(rates_hz)],
            frequency_hz=2e9,
            power_offset_db=offset_db,
            point=name,
        )
        if number % 2:
            yield Point(monotonic_s=at_s + 0.2, name=name, action="done")
    yield fix(count)


def sounding(path, *, count=4, rates_hz=(SAMPLE_RATE_HZ,), offset_db=10.0):
    """Two captures at each point, a second apart."""
    return record(path, _sounding(count, rates_hz, offset_db), setup=setup())


def table(path, header, rows, **dialect):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, **dialect).writerows([header, *rows])
    return path


def labelled_table(path, labels=AREAS):
    """Exponent 3 exactly, once for each label."""
    rows = [(10**k, 40 + 30 * k, label) for label in labels for k in range(1, 5)]
    return table(path, ("distance (m)", "loss (dB)", "area"), rows)

"""Every fault on every analyzer family, with each counted sample held against the simulator's truth.

A family without an RMS detector shows one look at signal plus noise. Near the floor the two can cancel,
so a sound sample may read 25 dB low. What noise cannot do is move the amplitude by more than a few times
its own, and that is the bound used here.
"""

from functools import partial

import numpy as np
import pytest
from scipy import stats
from scipy.ndimage import maximum_filter1d

from sounder.campaign import run_campaign
from sounder.geo import distance_m
from sounder.store import open_recording
from tests.campaign.plans import errors_against_truth, events, flat_out, plain, simulate

FAMILIES = (
    "keysight-psa",
    "rs-fsv",
    "hp-856x",
    "rigol-dsa800",
    "siglent-ssa3000x",
    "anritsu-ms27xx",
    "tinysa",
)
FAULTS = [
    ("pulled cable", "analyzer"),
    ("restart", "analyzer"),
    ("restart", "generator"),
    ("late reply", "analyzer"),
    ("timeout", "analyzer"),
    ("lost fix", "gps"),
]
NOISE_AMPLITUDES = 4.5  # noise exceeds this many times its RMS once in 600 million samples
DISPLAY_STEP = 0.012  # of the amplitude: half of the HP's sixth of a dB, and a little
SPEED_MPS = 3.0
LAGS_S = np.arange(-100, 101) * 0.5e-3
GRID_S = np.arange(0, 26, 1e-3)


def drive_with(family, *changes):
    return plain(
        ('= "8 GHz"', '= "900 MHz"'),
        ("[receiver]", f'[receiver]\ndriver = "{family}"'),
        ('"500 ms"', '"250 ms"'),
        ('"30 m/s"', f'"{SPEED_MPS} m/s"'),
        *changes,
    )


def amplitude(level_dbm):
    return 10 ** (np.asarray(level_dbm) / 20)


def noise_amplitude(path):
    with open_recording(path) as recording:
        return amplitude(recording.noise_floor_dbm(9e8))


def lag_s(sweep, true_amplitude):
    """How far the fades in a sweep lie from where its times put them."""
    some = sweep[::10]
    misfit = true_amplitude(some.time_s.to_numpy() + LAGS_S[:, None]) - amplitude(some.level_dbm)
    return LAGS_S[np.square(misfit).sum(axis=1).argmin()]


@pytest.mark.parametrize("family", FAMILIES)
def test_no_counted_sample_has_a_wrong_level_time_or_place(tmp_path, family):
    # Fades a third of a metre long make the level a witness of the time.
    with flat_out(drive_with(family, ('"none"', '"rayleigh"'))) as (campaign, bench):
        for index, (kind, role) in enumerate(FAULTS):
            bench.inject(kind, role, at_s=4.1 + 3.07 * index, duration_s=1.3)
        path = run_campaign(campaign, tmp_path / "day.h5", bench=bench, duration_s=22).file
    with open_recording(path) as recording:
        levels = recording.levels().query("not overload")
    levels["time_s"], noise = levels.utc_s - bench.clock.start_utc_s, noise_amplitude(path)
    world = bench.truth(GRID_S + bench.clock.start_utc_s)
    truth = amplitude(world.level_dbm)
    in_a_step = maximum_filter1d(np.abs(np.diff(truth, prepend=truth[0])), 5)  # the lag is known no better
    true_place = (np.interp(levels.time_s, GRID_S, degrees) for degrees in (world.lat, world.lon))
    assert [event.kind for event in events(path)].count("recovered") == len(FAULTS) - 1
    assert levels.time_s.max() > 22
    assert levels.attenuation_db.nunique() == 1
    assert 0 < levels.lat.isna().mean() < 0.3
    assert np.nanmax(distance_m(levels.lat, levels.lon, *true_place)) < 0.2
    for _, sweep in levels.groupby("sweep"):
        late_s = lag_s(sweep, partial(np.interp, xp=GRID_S, fp=truth))
        assert abs(late_s) * 30 < 1  # metres, had the van gone at 30 m/s
        time_s, found = sweep.time_s + late_s, amplitude(sweep.level_dbm)
        allowed = NOISE_AMPLITUDES * noise + DISPLAY_STEP * found + np.interp(time_s, GRID_S, in_a_step)
        assert (np.abs(found - np.interp(time_s, GRID_S, truth)) / allowed).max() < 1


def test_lone_samples_far_too_low_near_the_floor_are_the_sample_detectors_noise(tmp_path):
    text = drive_with("siglent-ssa3000x", ('power = "0 dBm"', 'power = "-78 dBm"'))
    result, bench = simulate(text, tmp_path / "day.h5", 5)
    levels, noise = errors_against_truth(result.file, bench), noise_amplitude(result.file)
    assert result.gap_s == 0
    assert levels.error_db.min() < -25
    signal = amplitude(levels.level_dbm - levels.error_db)
    scale = noise / np.sqrt(2)
    shares = stats.rice.cdf(amplitude(levels.level_dbm), signal / scale, scale=scale)
    assert stats.kstest(shares, "uniform").statistic < 0.02
    assert any("one sample and not an RMS" in warning for warning in result.warnings)

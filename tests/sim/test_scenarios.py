"""The world that a campaign file describes, against the papers' figures and closed forms."""

import math

import numpy as np
import pytest

from sim.bench import open_bench
from sim.world.air import Emission, Oscillator
from sim.world.capture import Capture, capture_iq
from sim.world.route import Motion
from sim.world.sweep import Sweep, sweep_dbm
from sounder.campaign import parse_campaign, run_campaign, template
from sounder.errors import InputError
from sounder.geo import distance_m
from sounder.models import predict
from sounder.pathloss import fit_path_loss
from tests.sim.helpers import CAMPAIGN, C, ask, friis_db, still_world

STEADY = 'fading = "none"\nshadowing = "0 dB"\n'
CHAIN_DB = 20 - 3 + 7 + 2 - 1
PLACED = "lat = -33.9\nlon = -70.7\n"
SURVEY = """
[calibration]
attenuation = "60 dB"
[reference]
[survey]
floor_height = "4 m"
[[points]]
name = "hall"
x = "11 m"
y = "1 m"
floor = 5
line_of_sight = true
[[points]]
name = "below"
x = "7 m"
y = "1 m"
floor = 3
[[points]]
name = "far"
distance = "100 m"
[[points]]
name = "stated"
"""
PAPER_D = """
exponent = 3
loss_lines = [
    {floors = 0, line_of_sight = true, slope = "7.8 dB", intercept = "5.25 dB"},
    {floors = 2, slope = "20.28 dB", intercept = "14.99 dB"},
]
points = [
    {name = "hall", spread = "5.8 ns"},
    {name = "below", spread = "52.1 ns"},
    {name = "stated", loss = "77 dB"},
]
"""


def campaign(sim, transmitter=PLACED, receiver="", frequency='"1 GHz"'):
    text = CAMPAIGN.replace(PLACED, transmitter).replace("[receiver]\n", f"[receiver]\n{receiver}")
    return parse_campaign(text.replace('"1 GHz"', frequency) + sim, source="plan.toml")


def truth_at(plan, time_s):
    with open_bench(plan, speed=math.inf) as bench:
        return bench.truth(bench.clock.start_utc_s + np.asarray(time_s))


def test_paper_b_is_hata_open_with_a_correction_in_each_band():
    bands = """bands = [
        {from = "5 km", to = "10 km", correction = "6 dB"},
        {from = "10 km", to = "15 km", correction = "14 dB"},
    ]"""
    sim = f'{STEADY}model = "hata"\nvariant = "open"\nnearest = "1 km"\nfarthest = "20 km"\n{bands}'
    plan = campaign(sim, PLACED + 'height = "50 m"\n', 'height = "3 m"\n', '"850 MHz"')
    truth = truth_at(plan, [200, 700, 1300, 2000])
    expected_db = 90.64 + 33.77 * np.log10(truth.distance_m / 1e3) + [0, 6, 14, 0]
    assert truth.loss_db == pytest.approx(expected_db, abs=0.02)
    assert truth.level_dbm == pytest.approx(CHAIN_DB - expected_db, abs=0.02)
    assert distance_m(-33.9, -70.7, truth.lat, truth.lon) == pytest.approx(truth.distance_m)


def test_a_beam_is_3_db_down_at_half_its_width():
    beam = PLACED + 'azimuth = "30 deg"\nhorizontal_beamwidth = "60 deg"\n'
    truth = truth_at(campaign(STEADY + "exponent = 2", beam), 0)  # due north
    assert truth.loss_db - friis_db(50, 1e9) == pytest.approx([3], abs=0.02)


@pytest.mark.parametrize(("azimuth_deg", "down_db"), [(180, 0), (210, 3)])
def test_a_receiver_to_the_north_looks_south(azimuth_deg, down_db):
    beam = f'azimuth = "{azimuth_deg} deg"\nhorizontal_beamwidth = "60 deg"\n'
    truth = truth_at(campaign(STEADY + "exponent = 2", receiver=beam), 0)
    assert truth.loss_db - friis_db(50, 1e9) == pytest.approx([down_db], abs=0.02)


def test_the_noise_of_lna_cable_and_analyzer_follows_friis():
    with open_bench(campaign('lna_noise_figure = "3 dB"', receiver='lna_gain = "12 dB"\n')) as bench:
        noise_mw_hz = bench.world.noise_mw_hz(14)
    lna, gain, cable, analyzer = 10**0.3, 10**1.2, 10**0.1, 10**1.4
    factor = lna + (cable - 1) / gain + (analyzer - 1) * cable / gain
    assert 10 * math.log10(noise_mw_hz) == pytest.approx(-173.975 + 10 * math.log10(factor) + 11, abs=1e-3)


def test_a_manual_pn_transmitter_sends_a_sequence_of_maximal_length():
    pn = '[pn]\norder = 5\nchip_rate = "1 MHz"\nsamples_per_chip = 2\npulse = "rect"\n'
    text = CAMPAIGN.partition("[cw]")[0].replace(PLACED, PLACED + 'driver = "manual"\n') + pn
    with open_bench(parse_campaign(text)) as bench:
        sent = bench.world.heard(1e9)
    chips = np.arange(31)
    correlation = np.exp(2j * np.pi * np.outer(chips * 1e-6, sent.offsets_hz)) @ np.abs(sent.lines) ** 2
    assert correlation == pytest.approx(np.where(chips == 0, 1, -1 / 31), abs=1e-6)


def test_both_ends_move_and_each_has_its_gps():
    sim = """exponent = 2
        route = [[10.0, 20.0]]
        transmitter_route = [[10.01, 20.0], [10.1, 20.0]]
        transmitter_speed = "5 m/s"
    """
    plan = campaign(STEADY + sim, 'moving = true\ngps = {address = "unused"}\n')
    truth = truth_at(plan, [0, 100])
    apart_m = distance_m(truth.transmitter_lat, truth.transmitter_lon, 10, 20)
    assert apart_m == pytest.approx(distance_m(10.01, 20, 10, 20) + np.array([0, 500]))
    assert truth.loss_db == pytest.approx(friis_db(apart_m, 1e9))
    with open_bench(plan, speed=math.inf) as bench:
        motion = bench.targets["transmitter_gps"].motion(100)
    assert (motion.north_m, motion.speed_mps) == pytest.approx((500, 5))


def test_a_manual_transmitter_is_on_at_every_frequency():
    sim = STEADY + 'exponent = 2\nspeed = "0 m/s"'
    plan = campaign(sim, PLACED + 'driver = "manual"\n', 'driver = "rs-fsv"\n', '["1 GHz", "3 GHz"]')
    with open_bench(plan, speed=math.inf) as bench:
        assert "generator" not in bench.twins
        assert "FSV" in ask(bench.twins["analyzer"], "*IDN?")
        for hertz in (1e9, 3e9):
            level = ask(bench.twins["analyzer"], f"FREQ:CENT {hertz};SPAN 1e5;:INIT;*WAI;:CALC:MARK:MAX;Y?")
            assert float(level) == pytest.approx(CHAIN_DB - friis_db(50, hertz), abs=0.05)


def test_a_driver_with_no_twin_is_named():
    with pytest.raises(InputError, match=r"receiver\.driver.*'acme'.*rs-fsv"):
        truth_at(campaign("", receiver='driver = "acme"\n'), 0)


def test_an_oscillator_drifts_across_the_span():
    plan = campaign(STEADY + 'frequency_offset = "4 kHz"\nfrequency_drift_per_minute = "-600 Hz"\n')
    with open_bench(plan, speed=math.inf) as bench:
        world = bench.world
    world.emission = Emission(1e9, 0)
    sweep = Sweep(1e9, 20e3, 100, 100, 0.01, 2001, "peak", 0)
    for start_s, offset_hz in ((0, 4e3), (600, -2e3)):
        level_dbm = sweep_dbm(world, sweep, start_s, np.random.default_rng(0))
        assert sweep.frequencies_hz[level_dbm.argmax()] - 1e9 == pytest.approx(offset_hz, abs=10)


def test_a_fast_reference_raises_the_carrier_and_the_chip_rate_alike():
    world, tone = still_world(), np.exp(2j * np.pi * np.arange(100) / 4)
    world.emission, world.oscillator = Emission.looping(1e9, 60, tone, 4e6), Oscillator(20e-6)
    iq = capture_iq(world, Capture(1e9, 1e7, 5000, 0), 3.0, np.random.default_rng(0))
    heard_hz = np.polyfit(np.arange(5000) / 1e7, np.unwrap(np.angle(iq)), 1)[0] / (2 * np.pi)
    assert heard_hz == pytest.approx(1.001e9 * (1 + 20e-6) - 1e9, abs=0.1)


def visit(sim):
    """For each station, the truth and the paths at each of its readings."""
    plan, found = campaign(sim + PAPER_D + SURVEY, 'x = "1 m"\ny = "1 m"\nfloor = 5\n'), {}
    with open_bench(plan, speed=math.inf) as bench:
        for station in plan.stations:
            for reading in range(station.profiles):
                bench.place(station, reading)
                found.setdefault(station.point.name, []).append(bench.clock.monotonic_s() + 0.005)
                bench.clock.sleep(0.01)
        bench.place(None, 0)
    assert bench.world.motion(bench.clock.monotonic_s()).speed_mps > 0
    return {
        name: (
            bench.truth(bench.clock.start_utc_s + np.array(times)),
            bench.world.paths(1e9, np.array(times)),
        )
        for name, times in found.items()
    }


def test_paper_d_lines_spreads_reference_and_calibration():
    found, first_metre_db = visit(STEADY), friis_db(1, 1e9)
    assert found["calibration"][0].level_dbm == pytest.approx(20 - 3 - 60 - 1)
    for name, slant_m, loss_db in (
        ("reference", 1, first_metre_db),
        ("hall", 10, first_metre_db + 7.8 + 5.25),
        ("below", 10, first_metre_db + 20.28 + 14.99),
        ("far", 100, first_metre_db + 60),
    ):
        paths = found[name][1]
        assert -20 * np.log10(np.linalg.norm(paths.gain, axis=1)) == pytest.approx(loss_db), name
        assert paths.delay_s[:, 0] == pytest.approx(slant_m / C, abs=1e-15), name
    assert found["stated"][0].loss_db == pytest.approx(77)
    for name, spread_ns in (("hall", 5.8), ("below", 52.1)):
        power, delay_ns = np.abs(found[name][1].gain[0]) ** 2, found[name][1].delay_s[0] * 1e9
        first, second = (np.average(delay_ns**n, weights=power) for n in (1, 2))
        assert math.sqrt(second - first**2) == pytest.approx(spread_ns)


def test_thirty_profiles_fill_a_circle_a_metre_across_and_fade():
    truth = visit('shadowing = "0 dB"\n')["hall"][0]
    radius_m = np.hypot(truth.east_m - 10, truth.north_m)
    assert (len(set(truth.east_m)), radius_m.max()) == (30, pytest.approx(0.49, abs=0.01))
    assert truth.loss_db.std() > 3
    assert -10 * np.log10(np.mean(10 ** (-truth.loss_db / 10))) == pytest.approx(
        friis_db(1, 1e9) + 13.05, abs=2
    )


HIGH = PLACED + 'height = "10 m"\n', 'height = "1.5 m"\n'


@pytest.mark.parametrize(
    ("table", "told"),
    [
        ('model = "hatta"', "hata"),
        ('farthest = "200 km"\n[sim.terrain]', "keep the route on the map"),
        ("[sim.terrain]\nfolage = 1", r"sim\.terrain\.folage.*foliage"),
        ('[sim.city]\nwall = "brick"', r"sim\.city\.buildings"),
        ('fading = "none"\n[sim.city]\nbuildings = "a.res"', "fading has no effect"),
    ],
)
def test_a_ground_that_cannot_be_driven_is_refused_before_the_run(table, told):
    with pytest.raises(InputError, match=f"plan.toml.*{told}"):
        truth_at(campaign(table, *HIGH), 0)


def test_hills_hide_some_of_a_route_and_not_all():
    truth = truth_at(
        campaign(STEADY + 'farthest = "15 km"\n[sim.terrain]', *HIGH), np.arange(100, 20_000, 200)
    )
    excess_db = truth.loss_db - friis_db(truth.distance_m, 1e9)
    assert -0.01 < excess_db.min() < 0.5
    assert excess_db.max() > 15


def test_a_transmitter_cannot_move_over_a_map():
    with pytest.raises(InputError, match=r"sim\.terrain.*cannot move"):
        truth_at(campaign("[sim.terrain]", 'moving = true\nheight = "9 m"\n', HIGH[1]), 0)


def test_two_rays_are_traced_over_the_distance_along_the_ground():
    truth = truth_at(campaign(STEADY + 'model = "two_ray"\nnearest = "20 m"', *HIGH), [0, 1, 2, 5])
    expected = predict("two_ray", d2d_m=truth.distance_m, frequency_hz=1e9, tx_height_m=10, rx_height_m=1.5)
    assert truth.loss_db == pytest.approx(expected.loss_db)


def point_loss_db(sim, point):
    survey = f'[survey]\nfloor_height = "4 m"\n[[points]]\nname = "A"\n{point}'
    sender = 'x = "0 m"\ny = "0 m"\nfloor = 5\nheight = "2 m"\n'
    plan = campaign(f"{STEADY}{sim}\n{survey}", sender, 'height = "2 m"\n', '"1.9 GHz"')
    with open_bench(plan, speed=math.inf) as bench:
        bench.place(plan.stations[0], 0)
        return bench.truth(bench.clock.utc_s()).loss_db[0]


@pytest.mark.parametrize("sim", ["exponent = 2", 'model = "free_space"'])
@pytest.mark.parametrize(
    ("point", "slant_m"), [("floor = 2", 13), ('height = "14 m"', 13), ('distance = "40 m"', 40)]
)
def test_a_points_floor_height_and_stated_distance_set_its_loss(sim, point, slant_m):
    assert point_loss_db(sim, f'x = "3 m"\ny = "4 m"\n{point}') == pytest.approx(friis_db(slant_m, 1.9e9))


def test_an_indoor_model_is_told_the_floors():
    loss_db = point_loss_db(
        'model = "p1238"\nvariant = "floor_loss_office"', 'x = "5 m"\ny = "0 m"\nfloor = 2'
    )
    assert loss_db == pytest.approx(20 * math.log10(1900) + 30 * math.log10(13) + 15 + 4 * 2 - 28)


def test_a_point_has_one_truth():
    with pytest.raises(InputError, match="'A' is there twice"):
        point_loss_db('points = [{name = "A", loss = "70 dB"}, {name = "A", spread = "9 ns"}]', "")


def test_a_drive_below_a_stated_ground_altitude_is_fitted_at_its_true_distances(tmp_path):
    sim = STEADY + 'exponent = 3\nspeed = "100 m/s"'
    plan = campaign(sim, HIGH[0] + 'ground_altitude = "500 m"\n', HIGH[1])
    with open_bench(plan, speed=math.inf) as bench:
        run_campaign(plan, tmp_path / "a.h5", bench=bench, duration_s=5)
    [group] = fit_path_loss(tmp_path / "a.h5").groups
    assert group.fits.floating.exponent == pytest.approx(3, abs=0.02)


def test_on_hills_the_gps_and_the_beam_follow_the_ground():
    hills = STEADY + 'nearest = "3 km"\nfarthest = "4 km"\n[sim.terrain]\nmap = "hills:0:710m"'
    with open_bench(campaign(hills, *HIGH), speed=math.inf) as bench:
        gps, bare = bench.targets["gps"], bench.truth(bench.clock.start_utc_s)
        summit_m, here_m = (gps.altitude_m(motion) - 1.5 for motion in (Motion(0, 0), gps.motion(0)))
    assert summit_m == pytest.approx(1420, abs=1)
    assert 0 < here_m < 1200
    down_deg = math.degrees(math.atan2(summit_m + 10 - here_m - 1.5, 3000))
    beam = truth_at(campaign(hills, HIGH[0] + 'vertical_beamwidth = "30 deg"\n', HIGH[1]), 0)
    assert beam.loss_db - bare.loss_db == pytest.approx([12 * (down_deg / 30) ** 2], abs=0.01)


def test_the_indoor_template_loses_power_through_floors():
    plan = parse_campaign(template("indoor").replace('shadowing = "2 dB"\nfading = "rice"\n', STEADY))
    over_free_space_db = {}
    with open_bench(plan, speed=math.inf) as bench:
        for station in plan.stations[2:]:
            bench.place(station, 0)
            paths = bench.world.paths(2e9, np.zeros(1))
            loss_db = -20 * np.log10(np.linalg.norm(paths.gain)) - friis_db(paths.delay_s[0, 0] * C, 2e9)
            over_free_space_db[station.point.floor] = loss_db
    assert over_free_space_db == pytest.approx({5: 0, 4: 8, 3: 15}, abs=1)

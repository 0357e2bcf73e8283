"""The simulator's correlator and the design helper, against a chip-by-chip product."""

import numpy as np
import pytest
from pytest import approx

from sim.world.sliding import correlator_output
from sounder.wideband.analogue.design import sliding_design
from sounder.wideband.analogue.rig import SlidingRig
from tests.analogue.made import CHIP_HZ, CHIP_S, chip_by_chip

PATHS = [(3.3, 1), (6.1, 0.5j), (14.75, -0.3 + 0.1j)]
PAPER_D = "--pn-order", "15", "--chip-rate", "100MHz", "--slip-rate", "10kHz"


def modelled(rig, samples, gains=None, start_chips=0, per_chip=8):
    return correlator_output(
        rig,
        [delay * CHIP_S for delay, _ in PATHS],
        [gain for _, gain in PATHS] if gains is None else gains,
        start_s=start_chips / rig.slip_rate_hz,
        rate_hz=per_chip * rig.slip_rate_hz,
        samples=samples,
    )


@pytest.mark.parametrize(
    ("taps", "factor", "cutoff", "order"),
    [((7, 6), 200, 1, 4), ((7, 6), 173.3, 1, 4), ((9, 5), 150, 0.6, 2), ((9, 5), 1000, 1, 4)],
)
def test_the_fast_model_has_the_spurs_of_the_real_product(taps, factor, cutoff, order):
    rig = SlidingRig(taps, CHIP_HZ, CHIP_HZ / factor, cutoff * CHIP_HZ / factor, order)
    exact = chip_by_chip(taps, factor, PATHS, 300, cutoff=cutoff, order=order)[8 * 5 :]
    error = modelled(rig, exact.size, start_chips=5) - exact
    spurs = exact[8 * 20 : 8 * 110]
    assert np.abs(error).max() < 0.006
    assert error.std() < 0.06 * spurs.std()


def test_any_sample_rate_sees_the_same_output():
    rig = SlidingRig((7, 6), CHIP_HZ, CHIP_HZ / 200)
    assert modelled(rig, 300, per_chip=8 / 3) == approx(modelled(rig, 900)[::3], abs=1e-4)


def test_gains_may_change_during_a_record():
    rig, ramp = SlidingRig((7, 6), CHIP_HZ, CHIP_HZ / 200), np.linspace(1, 0, 2000)
    gains = np.outer([gain for _, gain in PATHS], ramp)
    assert modelled(rig, 2000, gains) == approx(ramp * modelled(rig, 2000), abs=1e-5)


@pytest.mark.parametrize("rate_hz", [15e3, 80e3])
def test_noise_fills_the_filters_bandwidth(rate_hz):
    rig, rng = SlidingRig((7, 6), CHIP_HZ, 10e3), np.random.default_rng(1)
    noise = correlator_output(
        rig, [], [], start_s=0, rate_hz=rate_hz, samples=10**5, noise_density=3, rng=rng
    )
    assert noise.var() == approx(3 * 2 * 1.026 * 10e3, rel=0.02)


def test_paper_d_is_designed_as_published(cli):
    design = cli("design", *PAPER_D, "--frequency", "2GHz", "--json").json
    expected = {
        "slide_factor": 10_000,
        "resolution_s": 10e-9,
        "resolution_m": 3,
        "unambiguous_delay_s": 327.67e-6,
        "profile_time_s": 3.2767,
        "doppler_limit_hz": 0.1526,
        "speed_limit_mps": 0.02287,
    }
    assert {key: design[key] for key in expected} == approx(expected, rel=1e-3, abs=0)
    assert design["peak_to_spur_db"] == approx(27, abs=0.3)
    assert "20 dB may be out of reach" in design["warnings"][0]
    assert "327.67 µs" in cli("design", *PAPER_D).out


@pytest.mark.parametrize(("taps", "factor"), [((7, 6), 200), ((9, 5), 1000)])
def test_the_expected_spur_is_that_of_the_real_product(taps, factor):
    output = np.abs(chip_by_chip(taps, factor, [(2, 1)], 2 ** max(taps) - 1))
    design = sliding_design(pn_taps=taps, chip_rate_hz=CHIP_HZ, slip_rate_hz=CHIP_HZ / factor)
    assert design.peak_to_spur_db == approx(20 * np.log10(output.max() / output[8 * 6 :].max()), abs=1)


def test_a_rig_too_large_to_model_gets_an_estimate_near_the_real_product():
    design = sliding_design(pn_order=17, chip_rate_hz=CHIP_HZ, slip_rate_hz=CHIP_HZ / 50)
    spurs = chip_by_chip((17, 14), 50, [(2, 1)], 4000, per_chip=4)[4 * 6 :]
    assert design.spur_method == "estimate"
    assert design.peak_to_spur_db == approx(20 * np.log10(0.91 / np.abs(spurs).max()), abs=3)
    assert "too little range" in design.warnings[0]


def test_a_code_too_short_for_the_delays_is_named():
    design = sliding_design(pn_order=7, chip_rate_hz=CHIP_HZ, slip_rate_hz=10e3, max_delay_s=2e-6)
    assert "use an order of 9" in design.warnings[0]


@pytest.mark.parametrize(
    ("more", "cure"),
    [
        (("--slip-rate", "99.99MHz"), "difference between the two chip rates"),
        (("--slip-rate", "0Hz"), "above zero"),
        (("--lowpass", "10MHz"), "near the slip rate"),
        (("--lowpass-order", "0"), "1 to 10"),
        (("--frequency", "0Hz"), "above zero"),
    ],
)
def test_an_impossible_rig_is_refused(cli, more, cure):
    assert cure in cli("design", *PAPER_D, *more).refusal()

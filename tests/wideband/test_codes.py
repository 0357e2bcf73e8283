import numpy as np
import pytest

from sounder.errors import InputError
from sounder.wideband import code_waveform
from sounder.wideband.codes import default_taps, m_sequence
from tests.wideband.channels import shift_register, transmitted


@pytest.mark.parametrize("order", range(5, 21))
def test_every_order_obeys_its_taps_and_visits_every_state(order):
    taps = default_taps(order)
    chips = m_sequence(taps)
    assert chips.size == 2**order - 1
    assert np.array_equal(np.prod([np.roll(chips, tap) for tap in taps], axis=0), chips)
    states = sum((np.roll(chips, bit) < 0).astype(np.int64) << bit for bit in range(order))
    assert np.all(np.bincount(states)[1:] == 1)


@pytest.mark.parametrize("taps", [(9, 5), (9, 4), (8, 6, 5, 4)])
def test_chips_are_those_of_a_shift_register(taps):
    assert np.array_equal(m_sequence(taps), shift_register(taps))


@pytest.mark.parametrize("taps", [(9, 3), (6, 3), (9,), (9, 9), (9, 0), (4, 3), (21, 19), ()])
def test_taps_that_are_not_maximal_are_refused(taps):
    with pytest.raises(InputError, match="PN taps"):
        m_sequence(taps)


def test_rectangular_chips_are_held_for_whole_samples():
    assert np.array_equal(
        code_waveform(pn_taps=(5, 3), samples_per_chip=3), np.repeat(shift_register((5, 3)), 3)
    )


def test_root_raised_cosine_matches_its_closed_form_in_time():
    expected = transmitted(np.arange(511 * 4) / 4)  # its pulses are cut at 24 chips
    assert code_waveform(pn_taps=(9, 5), samples_per_chip=4, pulse="rrc:0.25") == pytest.approx(
        expected / abs(expected).max(), abs=5e-3
    )

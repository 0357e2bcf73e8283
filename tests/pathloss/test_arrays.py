"""A notebook's own arrays get the same care as files."""

import numpy as np
import pytest

from sounder.errors import InputError
from sounder.pathloss import Link, LoadOptions, Measurements, fit_path_loss, local_means
from sounder.pathloss.measurements import pool
from sounder.pathloss.tuning import CompareOptions, compare_models

DISTANCE_M = np.geomspace(10, 1000, 201)
LOSS_DB = 40 + 30 * np.log10(DISTANCE_M)
LINK = Link(frequency_hz=1e9)


def test_the_links_floor_censors_losses():
    link = Link(tx_power_dbm=10, tx_gain_dbi=5, floor_dbm=-100)
    [group] = fit_path_loss(Measurements.of(DISTANCE_M, np.minimum(LOSS_DB, 115), link=link)).groups
    assert (group.censored, group.fits.floating.exponent) == (51, pytest.approx(3))
    with pytest.raises(InputError, match="tx_power_dbm"):
        Measurements.of(DISTANCE_M, LOSS_DB, link=Link(floor_dbm=-100))


def test_points_with_no_value_are_dropped_by_every_step():
    distance_m = np.arange(1000, 1100, 0.2)
    distance_m[7] = np.nan
    points = Measurements.of(distance_m, np.where(np.arange(500) == 300, np.nan, 100), link=LINK)
    means = local_means(points)
    assert means.loss_db == pytest.approx([100] * 9)  # 100 m holds 8.3 windows of 12 m
    compared = compare_models(points, compare=CompareOptions(models=("free_space",)))
    assert compared.models[0].mean_error_db == pytest.approx(100 - 92.45 - 20 * np.log10(1.05), abs=0.02)
    assert means.dropped == compared.dropped == {"no reading": 1, "no distance": 1}


def test_a_local_mean_keeps_to_one_floor():
    means = local_means(Measurements.of(8.0, [60, 60, 80, 80], floors=[0, 0, 1, 1], link=LINK))
    assert (means.floors.tolist(), means.loss_db) == ([0, 1], pytest.approx([60, 80]))


def test_several_sets_are_groups_and_take_no_options():
    sets = [Measurements.of(DISTANCE_M, LOSS_DB + more_db) for more_db in (0, 5)]
    found = {group.name: group.fits.floating.intercept_db for group in fit_path_loss(sets).groups}
    assert found == pytest.approx({"set 1": 40, "set 2": 45})
    with pytest.raises(InputError, match="cannot change measurements"):
        fit_path_loss(sets, options=LoadOptions(link=LINK))
    with pytest.raises(InputError, match="mixed"):
        fit_path_loss([*sets, "drive.h5"])


@pytest.mark.parametrize(("other_gain_db", "anchor_db"), [(20, 40), (30, 32.45)])
def test_a_reference_level_is_pooled_only_under_one_budget(other_gain_db, anchor_db):
    known = {"frequency_hz": 1e9, "tx_power_dbm": 0, "reference_level_dbm": -20}
    links = [Link(lna_gain_db=gain_db, **known) for gain_db in (20, other_gain_db)]
    points = pool([Measurements.of(DISTANCE_M, LOSS_DB, link=link) for link in links], "both")
    [group] = fit_path_loss(points).groups
    assert group.fits.close_in.reference_loss_db == pytest.approx(anchor_db, abs=0.01)
    assert ("different references" in " ".join(group.warnings)) == (other_gain_db != 20)

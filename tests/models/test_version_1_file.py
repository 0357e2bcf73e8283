"""Every release must load `tuned_v1.json` and predict the same from it. Never change that file."""

from pathlib import Path

import numpy as np
import pytest

PREDICT = "predict", Path(__file__).with_name("tuned_v1.json"), "--distance", "7km,12km", "--json"


def test_it_predicts_what_it_always_did(cli):
    result, decades = cli(*PREDICT).json, np.log10([7, 12])
    hata_db, foliage_db = 90.64 + 33.77 * decades, 0.45 * 0.85**0.284 * 10
    assert result["loss_db"] == pytest.approx(hata_db + foliage_db + 1 + 2 * decades + [6, 14], abs=0.01)
    assert (result["sigma_db"], result["in_range"]) == ([4.5, 4.5], [True, True])
    assert result["warnings"] == ["when tuned: a doubt from the day"]


@pytest.mark.parametrize("change", [("--frequency", "900MHz"), ("--set", "hb_m=30"), ("--rx-height", "1.5m")])
def test_another_frequency_or_height_is_outside_its_range(cli, change):
    result = cli(*PREDICT, *change).json
    assert result["in_range"] == [False, False]
    assert "outside the tuned range" in result["warnings"][0]

"""The simulator's blended terrain loss against the exact one."""

import numpy as np
import pytest

from sim.world.channel import Site
from sim.world.terrain import Landscape, TerrainSettings
from sounder.errors import InputError
from sounder.geo import LocalFrame
from sounder.models import predict


def test_blending_follows_the_exact_loss_at_each_frequency(tmp_path):
    frame = LocalFrame(37, 127)
    hills = Landscape(TerrainSettings(map="hills:2"), frame, tmp_path)
    loss_db = hills.mean_loss("egli", None, Site(frame, 10, 2, tmp_path))
    east_m, north_m = np.random.default_rng(0).uniform(-9e3, 9e3, (2, 300))
    ends = {"tx": (37, 127), "rx": frame.to_degrees(east_m, north_m), "hb_m": 10, "hm_m": 2}
    for frequency_hz in (1.4e9, 0.4e9, 1.4e9):
        exact_db = predict("egli", terrain="hills:2", f_hz=frequency_hz, **ends).loss_db
        assert np.percentile(np.abs(loss_db(east_m, north_m, frequency_hz) - exact_db), 95) < 0.05
    with pytest.raises(InputError, match="keep the route on the map"):
        loss_db(np.array([70e3]), np.array([0.0]), 1e9)

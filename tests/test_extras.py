import sys

import pytest

from sounder.errors import InputError
from sounder.extras import require


def test_a_missing_extra_names_the_command_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match=r'terrain needs rasterio.*pip install "\.\[gis\]"'):
        require("rasterio", "gis", "terrain")

import importlib
import subprocess
import sys

import pytest

from sounder.errors import InputError
from sounder.models import predict
from sounder.pathloss import LoadOptions, fit_path_loss
from sounder.pathloss.tuning import compare_models
from sounder.store import describe
from sounder.views import as_frame, notebook
from sounder.wideband import delay_profiles
from tests.views import made

IN_IPYTHON = """
import sys
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance()
import sounder.views
assert "matplotlib" not in sys.modules
from sounder.pathloss import LoadOptions, fit_path_loss
result = fit_path_loss(sys.argv[1], options=LoadOptions(by="area"))
print(ascii(shell.display_formatter.format(result)[0]["text/html"]))
"""


def test_results_as_frames(tmp_path):
    drive = made.drive(tmp_path / "drive.h5")
    fits = as_frame(fit_path_loss(drive, options=LoadOptions(by="area")))
    assert set(fits["name"]) == set(made.AREAS)
    assert fits["exponent"].to_numpy() == pytest.approx(made.EXPONENT, abs=0.01)
    assert any("overload" in text for text in fits.attrs["warnings"])
    assert as_frame(compare_models(drive))["rmse_db"].is_monotonic_increasing
    assert list(as_frame(describe(drive))["simulated"]) == [True]
    profiles = as_frame(delay_profiles(made.sounding(tmp_path / "sounding.h5")))
    assert list(zip(profiles["paths"], profiles["room"], strict=True))[2] == (2, made.AREAS[1])
    free = as_frame(predict("free_space", distance_m=1000, frequency_hz=1e9))
    assert free["loss_db"][0] == pytest.approx(92.45, abs=0.005)
    with pytest.raises(InputError, match="read_frame"):
        as_frame(drive)


@pytest.mark.parametrize(("module", "name"), notebook._TABLES)
def test_each_result_is_where_its_table_looks_for_it(module, name):
    assert getattr(importlib.import_module(module), name).__module__ == module


def test_ipython_shows_a_table_with_its_warnings(tmp_path, monkeypatch):
    pytest.importorskip("IPython")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    table = made.labelled_table(tmp_path / "drive.csv")
    shown = subprocess.run(
        [sys.executable, "-c", IN_IPYTHON, table], capture_output=True, text=True, check=True
    )
    assert "<th>exponent</th>" in shown.stdout
    assert "&lt;script&gt;" in shown.stdout
    assert "<script>" not in shown.stdout
    assert "<li>warning: " in shown.stdout

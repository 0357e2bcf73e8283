"""The report: one HTML file that needs nothing else."""

import base64
import io
from collections.abc import Sequence
from pathlib import Path

import jinja2
import numpy as np
from matplotlib.figure import Figure

from sounder.files import replacing
from sounder.pathloss import LoadOptions
from sounder.units import format_si
from sounder.views import figures
from sounder.views.findings import gather


def write_report(
    paths: Sequence[Path],
    out: Path,
    *,
    options: LoadOptions | None = None,
    threshold_db: float = 20.0,
    command: str = "",
) -> tuple[str, ...]:
    """Analyse recordings or tables into the page `out`, and return the warnings that it shows."""
    with replacing(out, paths) as scratch:
        findings = gather(paths, options, threshold_db)
        page = _environment().get_template("report.html")
        scratch.write_text(page.render(findings=findings, command=command), encoding="utf-8")
    return findings.warnings


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sounder.views"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"si": format_si, "data_url": _data_url, "median": np.median}
    environment.globals |= {"figures": figures, "any_finite": lambda values: np.isfinite(values).any()}
    return environment


def _data_url(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=150)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode("ascii")

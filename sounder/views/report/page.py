"""From files to the finished page."""

import os
from collections.abc import Iterable
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2

from sounder.errors import InputError
from sounder.files import check_replaceable, replacing
from sounder.pathloss import LoadOptions
from sounder.pathloss.tuning import CompareOptions
from sounder.views.report import conditions
from sounder.views.report.answers import answers
from sounder.views.report.blocks import Note, Section
from sounder.views.report.delays import delays
from sounder.views.report.findings import Findings, gather
from sounder.views.report.losses import losses
from sounder.views.report.models import models

if TYPE_CHECKING:
    from sounder.formats.footprints import Footprints

File = str | os.PathLike[str]
_MOST_COMPARISONS = 6


def write_report(
    paths: File | Iterable[File],
    out: File,
    *,
    options: LoadOptions | None = None,
    compare: CompareOptions | None = None,
    threshold_db: float = 20.0,
    title: str = "Propagation report",
    command: str = "",
) -> tuple[str, ...]:
    """Analyse recordings or tables into the page `out`, and return the doubts that it lists.

    A file or a part that cannot be analysed is one of those doubts. Raises InputError if none can be read.
    """
    files = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    out, compare = Path(out), compare or CompareOptions()
    check_replaceable(out, files)
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: a report is a web page; end the name with .html, and print it for a PDF")
    found = gather(files, options or LoadOptions(), compare, threshold_db)
    first, *sections = _sections(found, compare)
    failures = [*found.failures, *(text for each in (first, *sections) for text in each.failures)]
    warnings = list(dict.fromkeys(found.warnings))
    page = _template().render(
        title=title,
        files=list(found.names.values()),
        simulated=[found.names[path] for path in found.simulated],
        answers=first,
        failures=failures,
        warnings=warnings,
        sections=[section for section in sections if section.blocks],
        command=command,
        version=version("channel-sounder"),
        made=datetime.now(UTC),
    )
    with replacing(out, files) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")
    return (*failures, *warnings)


def _sections(found: Findings, compare: CompareOptions) -> list[Section]:
    first = Section("Answers")
    first.attempt("The answers", answers, found)
    loss, ranking = Section("Path loss"), Section("Models")
    loss.attempt(
        "Path loss", losses, found, found.attempt("No buildings are drawn", lambda: _buildings(compare))
    )
    for result in found.comparisons[:_MOST_COMPARISONS]:
        ranking.simulated = found.mark(found.files_of(result.name))
        ranking.attempt(f"The models of {result.name}", models, result)
    if rest := found.comparisons[_MOST_COMPARISONS:]:
        ranking.add(
            Note(f"{len(rest)} more rankings are among the answers only; `sounder compare` gives them.")
        )
    spread = Section("Delay spread")
    for sounding in found.soundings:
        spread.simulated = found.mark([sounding.path])
        spread.attempt(f"The profiles of {sounding.name}", delays, sounding)
    lost, setup = Section("What was dropped"), Section("Instruments, settings and events")
    lost.attempt("What was dropped", conditions.dropped, found)
    setup.attempt("The link", conditions.links, found.groups)
    for path, summary in found.recordings.items():
        setup.simulated, name = found.mark([path]), found.names[path]
        setup.attempt(f"The details of {name}", conditions.recording_details, path, name, summary)
    return [first, loss, ranking, spread, lost, setup]


def _buildings(compare: CompareOptions) -> "Footprints | None":
    if compare.buildings is None:
        return None
    from sounder.formats.footprints import read_footprints

    return read_footprints(Path(compare.buildings))


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sounder.views"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.get_template("report.html")

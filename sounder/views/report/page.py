"""From files to the finished page."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import jinja2

from sounder.batch.jobs import Failure
from sounder.errors import InputError
from sounder.files import OwnKind, check_replaceable, replacing
from sounder.pathloss import LoadOptions
from sounder.pathloss.tuning import CompareOptions
from sounder.units import DEFAULT_THRESHOLD_DB
from sounder.views.report import conditions
from sounder.views.report.answers import answers
from sounder.views.report.blocks import Note, Section
from sounder.views.report.delays import delays
from sounder.views.report.findings import Findings
from sounder.views.report.gathering import gather
from sounder.views.report.losses import losses
from sounder.views.report.models import models

File = str | os.PathLike[str]
_TITLE = "Propagation report"
_MOST_COMPARISONS = 6
_A_REPORT = OwnKind("a report", re.compile(rb'<meta name="generator" content="sounder'))


@dataclass(frozen=True)
class Report:
    """The page at `path` lists all of `warnings`.

    `failures` has a `source` and a `reason` for each file that could not be analysed, as does a warning.
    """

    path: Path
    failures: tuple[Failure, ...]
    warnings: tuple[str, ...]


def write_report(
    paths: File | Iterable[File],
    out: File,
    *,
    options: LoadOptions | None = None,
    compare: CompareOptions | None = None,
    threshold_db: float = DEFAULT_THRESHOLD_DB,
    title: str = _TITLE,
    command: str = "",
) -> Report:
    """Analyse recordings or tables into the HTML page `out`. Raises InputError if none can be read.

    `options` are those of `fit_path_loss`, and `compare` those of the ranking. Delay spread is taken down to
    `threshold_db` below the peak. `title` heads the page, and `command`, which made it, stands at its foot.
    """
    files = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    out = Path(out)
    check_replaceable(out, files)
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: a report is a web page; end the name with .html, and print it for a PDF")
    check_replaceable(out, own=_A_REPORT)
    return write_page(gather(files, options, compare, threshold_db), out, title=title, command=command)


def write_page(found: Findings, out: Path, *, title: str = _TITLE, command: str = "") -> Report:
    first, *sections = _sections(found)
    failures = [*found.failures, *(text for each in (first, *sections) for text in each.failures)]
    warnings = list(dict.fromkeys(found.warnings))
    page = _template().render(
        title=title,
        files=[name for path, name in found.names.items() if path not in found.left_out],
        left_out=[found.names[path] for path in found.left_out],
        simulated=[found.names[path] for path in found.simulated],
        answers=first,
        failures=failures,
        warnings=warnings,
        sections=[section for section in sections if section.blocks],
        command=command,
        version=version("channel-sounder"),
        made=datetime.now(UTC),
    )
    with replacing(out, found.names, own=_A_REPORT) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")
    return Report(out, tuple(found.failed_files), (*failures, *warnings))


def _sections(found: Findings) -> list[Section]:
    first = Section("Answers")
    first.attempt("The answers", answers, found)
    loss, ranking = Section("Path loss"), Section("Models")
    loss.attempt("Path loss", losses, found)
    for result in found.comparisons[:_MOST_COMPARISONS]:
        ranking.simulated = found.simulated_note(found.files_of(result.name))
        ranking.attempt(f"The models of {result.name}", models, result)
    if rest := found.comparisons[_MOST_COMPARISONS:]:
        ranking.add(
            Note(f"{len(rest)} more rankings are among the answers only; `sounder compare` gives them.")
        )
    spread = Section("Delay spread")
    for sounding in found.soundings:
        spread.simulated = found.simulated_note([sounding.path])
        spread.attempt(f"The profiles of {sounding.name}", delays, sounding)
    lost, setup = Section("What was dropped"), Section("Instruments, settings and events")
    lost.attempt("What was dropped", conditions.dropped, found)
    setup.attempt("The link", conditions.links, found.groups)
    for path, summary in found.recordings.items():
        setup.simulated, name = found.simulated_note([path]), found.names[path]
        setup.attempt(f"The details of {name}", conditions.recording_details, path, name, summary)
    return [first, loss, ranking, spread, lost, setup]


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

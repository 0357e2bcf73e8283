"""The files of a study: named and checked before any tracing, and written as each trace is done."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sounder.errors import InputError
from sounder.rays.results import Trace
from sounder.rays.saving import check_output

_LONGEST_NAME = 60


@dataclass(frozen=True)
class Outputs:
    """Where one trace's values and its figure go. `inputs` are the files that neither may replace."""

    out: Path | None
    plot: Path | None
    on_grid: bool
    inputs: Sequence[Path]

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(path for path in (self.out, self.plot) if path)

    def check(self) -> None:
        if self.out:
            check_output(self.out, self.on_grid, self.inputs)
        if self.plot:
            from sounder.views.figures.saving import check_plot_path  # matplotlib is slow to import

            check_plot_path(self.plot, self.inputs)

    def for_each(self, names: Sequence[str]) -> dict[str, "Outputs"]:
        """Checked, with each transmitter's name added to the files' own."""
        each, taken = {}, dict[str, str]()
        for name in names:
            part = re.sub(r"[^\w.+-]+", "_", name)[:_LONGEST_NAME]
            out, plot = (path and path.with_stem(f"{path.stem}-{part}") for path in (self.out, self.plot))
            if self.paths and (rival := taken.setdefault(part.casefold(), name)) != name:
                raise InputError(f"{rival!r} and {name!r} would both be written to {out or plot}; rename one")
            each[name] = replace(self, out=out, plot=plot)
            each[name].check()
        return each

    def write(self, result: Trace) -> tuple[str, ...]:
        """Returns the figure's warnings."""
        if self.out:
            result.save(self.out)
        if self.plot is None:
            return ()
        from sounder.views import save_plot

        return save_plot(result, self.plot)

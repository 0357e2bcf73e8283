"""Everything that a report says, before it is laid out."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from sounder.batch.jobs import Failure
from sounder.pathloss import PathLoss
from sounder.pathloss.analysis import GroupFit
from sounder.pathloss.tuning import Comparison
from sounder.store import Summary
from sounder.views.provenance import SIMULATED
from sounder.views.report.blocks import why
from sounder.wideband import DelayProfiles
from sounder.wideband.groups import DelayGroup

if TYPE_CHECKING:
    from sounder.formats.footprints.shapes import Footprints

_Found = TypeVar("_Found")
LEFT_OUT = "is left out"


@dataclass(frozen=True)
class Sounding:
    """The profiles of one recording. `overall` is of its points if it has any, as in `pdp`.

    With `link_corrected`, the user has changed the link that the profiles' own path losses rest on.
    """

    name: str
    path: Path
    result: DelayProfiles
    overall: DelayGroup
    by_label: dict[str, tuple[DelayGroup, ...]]
    link_corrected: bool


@dataclass
class Findings:
    """`failures` tell of each analysis that could not be made, and `failed_files` of those due to one file.

    `remarks` are analyses that the files do not call for. `subgroups` are further fits, by a recorded label.
    """

    names: dict[Path, str]
    simulated: list[Path] = field(default_factory=list)
    recordings: dict[Path, Summary] = field(default_factory=dict)
    soundings: list[Sounding] = field(default_factory=list)
    fitted: list[Path] = field(default_factory=list)
    loss: PathLoss | None = None
    subgroups: dict[str, list[GroupFit]] = field(default_factory=dict)
    comparisons: list[Comparison] = field(default_factory=list)
    buildings: "Footprints | None" = None
    failures: list[str] = field(default_factory=list)
    failed_files: list[Failure] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @property
    def groups(self) -> tuple[GroupFit, ...]:
        return self.loss.groups if self.loss else ()

    @property
    def left_out(self) -> list[Path]:
        """The files of which the page shows nothing."""
        return [path for path in self.names if path not in self.recordings and path not in self.fitted]

    def files_of(self, group: str) -> list[Path]:
        """The file that a group of points is named after or, if it is pooled, all that were fitted."""
        named = [p for p in self.fitted if f"{group}: ".startswith((f"{p.name}: ", f"{p}: "))]
        return named or self.fitted

    def simulated_note(self, paths: list[Path]) -> str:
        """What a figure of these files says of itself, since it may be copied out of the page."""
        simulated = [self.names[path] for path in paths if path in self.simulated]
        if not simulated:
            return ""
        return SIMULATED if len(simulated) == len(paths) else f"Simulated in part: {', '.join(simulated)}."

    def blame(self, path: Path, fate: str, reason: str) -> None:
        """Notes that a file, say, "is left out" or "gives no profiles"."""
        self.failures.append(f"{self.names[path]} {fate}: {reason}")
        self.failed_files.append(Failure(str(path), reason))

    def attempt(self, fate: str, work: Callable[[], _Found], path: Path | None = None) -> _Found | None:
        """What `work` gives. If it fails, that is noted, against `path` if there is one."""
        try:
            return work()
        except Exception as error:
            if path:
                self.blame(path, fate, why(error))
            else:
                self.failures.append(f"{fate}: {why(error)}")
            return None


def unsaid(warnings: Iterable[str], said: Iterable[str]) -> list[str]:
    """Those that do not repeat one already said, with or without a name in front."""
    endings = tuple(f": {text}" for text in said)
    return [text for text in warnings if not f": {text}".endswith(endings)]

"""Everything that a report says, worked out from its files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sounder.errors import InputError
from sounder.pathloss import GroupFit, LoadOptions, fit_path_loss
from sounder.store import Summary, describe, is_recording
from sounder.wideband import DelayProfile, delay_profiles


@dataclass(frozen=True)
class Sounding:
    """The profiles of one recording. `valid` is in order of rising spread."""

    name: str
    count: int
    valid: tuple[DelayProfile, ...]


@dataclass(frozen=True)
class Findings:
    groups: tuple[GroupFit, ...]
    soundings: tuple[Sounding, ...]
    recordings: tuple[Summary, ...]
    warnings: tuple[str, ...]


def gather(paths: Sequence[Path], options: LoadOptions | None, threshold_db: float) -> Findings:
    summaries = {path: describe(path) for path in paths if is_recording(path)}
    warnings = [warning for summary in summaries.values() for warning in summary.warnings]
    soundings = []
    for path in (path for path, summary in summaries.items() if summary.iq_samples):
        found = delay_profiles([path], threshold_db=threshold_db)
        valid = sorted((p for p in found.profiles if p.valid), key=lambda p: p.rms_delay_spread_s or 0)
        soundings.append(Sounding(path.name, len(found.profiles), tuple(valid)))
        warnings += found.warnings
    groups: tuple[GroupFit, ...] = ()
    if with_loss := [path for path in paths if path not in summaries or summaries[path].level_samples]:
        fitted = fit_path_loss(with_loss, options)
        groups = fitted.groups
        warnings += fitted.warnings
    if not groups and not soundings:
        raise InputError(
            f"{paths[0]} holds no levels and no captures; `sounder info` shows how its run ended"
        )
    return Findings(groups, tuple(soundings), tuple(summaries.values()), tuple(dict.fromkeys(warnings)))

"""The whole path with no hardware: drivers, sockets, HDF5, analysis and report, against a known truth."""

import itertools
import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from sim.bench import open_bench
from sim.scenario.building import channel_of
from sim.scenario.settings import settings_of
from sounder.campaign import Campaign, parse_campaign, run_campaign
from sounder.errors import InputError
from sounder.pathloss import fit_path_loss
from sounder.views import write_report
from sounder.wideband import delay_profiles

EXPONENT_TOLERANCE = 0.1
SPREAD_TOLERANCE = 0.05


@dataclass(frozen=True)
class Figures:
    exponent: float
    rms_delay_spread_s: float


@dataclass(frozen=True)
class Demo:
    recordings: tuple[Path, Path]
    report: Path
    truth: Figures
    measured: Figures
    warnings: tuple[str, ...]


def run_demo(out: Path, *, seed: int = 0, progress: Callable[[str], object] = lambda _: None) -> Demo:
    """Adds two recordings to the folder `out`, and writes its `report.html` anew."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is not a folder; give another name with --out")
    out.mkdir(parents=True, exist_ok=True)
    drive, sounding = demo_campaign("drive", seed), demo_campaign("wideband", seed)
    recordings = _unused_names(out)
    warnings: list[str] = []
    for campaign, path in zip((drive, sounding), recordings, strict=True):
        progress(f"{campaign.name}: recording to {path}")
        warnings += _record(campaign, path)

    progress("Analysing the recordings")
    exponent, fit_warnings = _measure_exponent(recordings[0])
    spread_s, profile_warnings = _measure_spread(recordings[1])
    measured = Figures(exponent, spread_s)
    truth = Figures(
        settings_of(drive).exponent, channel_of(sounding, settings_of(sounding)).rms_delay_spread_s
    )
    warnings += [*fit_warnings, *profile_warnings, *misses(measured, truth)]

    report = out / "report.html"
    write_report(recordings, report, command=f"sounder demo --seed {seed}")
    return Demo(recordings, report, truth, measured, tuple(dict.fromkeys(warnings)))


def demo_campaign(name: str, seed: int) -> Campaign:
    # The seed goes into the text, since that is what the recording keeps.
    text = files("sim.demo").joinpath(f"{name}.toml").read_text(encoding="utf-8")
    return parse_campaign(text.replace("\nseed = 0\n", f"\nseed = {seed}\n"), source=f"demo {name}")


def misses(measured: Figures, truth: Figures) -> list[str]:
    """Where a measurement is further from the truth than the demo's design allows, or is missing."""
    found = []
    if not abs(measured.exponent - truth.exponent) <= EXPONENT_TOLERANCE:
        found.append(f"the exponent is not within {EXPONENT_TOLERANCE} of the simulated world's")
    if not abs(measured.rms_delay_spread_s / truth.rms_delay_spread_s - 1) <= SPREAD_TOLERANCE:
        found.append(f"the delay spread is not within {SPREAD_TOLERANCE:.0%} of the simulated world's")
    return found


def _unused_names(out: Path) -> tuple[Path, Path]:
    suffixes = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    pairs = ((out / f"drive{suffix}.h5", out / f"wideband{suffix}.h5") for suffix in suffixes)
    # The pattern also finds the journal of a demo that was killed.
    return next(pair for pair in pairs if not any(any(out.glob(f"{path.name}*")) for path in pair))


def _record(campaign: Campaign, path: Path) -> tuple[str, ...]:
    with open_bench(campaign, speed=math.inf) as bench:
        result = run_campaign(campaign, path, bench=bench)
    if result.ended == "stopped":
        raise KeyboardInterrupt  # the run took the Ctrl-C, and closed its file
    return result.warnings


def _measure_exponent(path: Path) -> tuple[float, tuple[str, ...]]:
    result = fit_path_loss(path)
    fit = result.groups[0].fits.floating
    return fit.exponent if fit else math.nan, result.warnings


def _measure_spread(path: Path) -> tuple[float, tuple[str, ...]]:
    """The mean over the captures, of the paths alone: the truth has no pulse width in it."""
    result = delay_profiles([path])
    spreads_s = [profile.paths_rms_delay_spread_s for profile in result.profiles]
    found_s = [spread_s for spread_s in spreads_s if spread_s is not None]
    return statistics.fmean(found_s) if found_s else math.nan, result.warnings

"""The whole path with no hardware: drivers, sockets, HDF5, analysis and report, against a known truth."""

import itertools
import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from sim.bench import open_bench
from sim.scenario.settings import settings_of
from sim.world.spot import rms_spread
from sounder.campaign import Campaign, parse_campaign, run_campaign
from sounder.errors import InputError
from sounder.views.report.findings import Findings
from sounder.views.report.gathering import gather
from sounder.views.report.page import Report, write_page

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
    found = gather(recordings)
    report = write_page(found, out / "report.html", command=f"sounder demo --seed {seed}")
    measured = Figures(_exponent(found, recordings[0]), _spread_s(found))
    truth = Figures(settings_of(drive).exponent, _true_spread_s(sounding))
    warnings += [*_doubts(found, report), *misses(measured, truth)]
    return Demo(recordings, report.path, truth, measured, tuple(dict.fromkeys(warnings)))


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


def _true_spread_s(campaign: Campaign) -> float:
    taps = settings_of(campaign).taps
    return rms_spread([tap.delay_s for tap in taps], [tap.power_db for tap in taps])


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


def _doubts(found: Findings, report: Report) -> list[str]:
    """Those about the two figures, and any part of the page that failed. The page has the models' doubts."""
    failures = [text for text in report.warnings if text not in found.warnings]
    of_spread = [text for sounding in found.soundings for text in sounding.result.warnings]
    return [*failures, *(found.loss.warnings if found.loss else ()), *of_spread]


def _exponent(found: Findings, drive: Path) -> float:
    fits = (group.fits.floating for group in found.groups if found.files_of(group.name) == [drive])
    return next((fit.exponent for fit in fits if fit), math.nan)


def _spread_s(found: Findings) -> float:
    """The mean over the captures, of the paths alone: the truth has no pulse width in it."""
    profiles = (profile for sounding in found.soundings for profile in sounding.result.profiles)
    spreads_s = [
        each.paths_rms_delay_spread_s for each in profiles if each.paths_rms_delay_spread_s is not None
    ]
    return statistics.fmean(spreads_s) if spreads_s else math.nan

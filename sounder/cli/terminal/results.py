"""What the terminal shows when a run or a replay has ended."""

from sounder.campaign import RunResult
from sounder.cli.output import jsonable, show, show_json, show_warnings
from sounder.units import format_si


def show_result(result: RunResult, *, json: bool, **more: object) -> None:
    if json:
        show_json(jsonable(result) | more, result.warnings)
        return
    counts = {
        "level samples": result.level_samples,
        "traces": result.traces,
        "captures": result.captures,
        "fixes": result.fixes,
        "points": result.points,
        "unverified readings": result.unverified,
    }
    held = "".join(f", {name} {count:,}" for name, count in counts.items() if count)
    show(
        f"{result.file}: {result.ended}{' (simulated)' * result.simulated}; records {result.records:,}{held}"
    )
    for loss in result.path_loss:
        if loss.exponent is None or loss.exponent_ci95 is None:
            show(f"No exponent: {loss.reason}")
        else:
            low, high = loss.exponent_ci95
            show(
                f"Running exponent at {format_si(loss.frequency_hz, 'Hz', 7)}: "
                f"{loss.exponent:.2f} (95 %: {low:.2f} to {high:.2f}), "
                f"sigma {loss.sigma_db:.1f} dB, from {loss.points:,} local means; "
                "`sounder fit` gives the final one"
            )
    if spread := result.delay_spread:
        if spread.rms_delay_spread_s is None:
            show(f"No delay spread: {spread.reason}")
        else:
            show(
                f"Median RMS delay spread {format_si(spread.rms_delay_spread_s, 's')} at a threshold of "
                f"{spread.threshold_db:g} dB, from {spread.valid:,} profiles; `sounder pdp` gives each one"
            )
    show_warnings(result.warnings)

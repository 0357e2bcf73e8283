"""The noise that a recording's runs measured before RF went on."""

from collections import defaultdict

import numpy as np

from sounder.store.contents import Contents
from sounder.store.schema import BY_NAME

_SAME_FREQUENCY = 1e-6  # instruments round what they are told


def noises_dbm(contents: Contents, frequency_hz: float) -> list[float]:
    """The mean power in each run, since a resumed run may have another bandwidth, range or instrument."""
    names = ("frequency_hz", "purpose", "run", "first", "count")
    tuned_hz, purpose, run, first, count = (contents.tables.column(f"sweeps/{name}") for name in names)
    chosen = np.isclose(tuned_hz, frequency_hz, rtol=_SAME_FREQUENCY) & (purpose == "noise")
    powers_mw = defaultdict(list)
    for row in np.flatnonzero(chosen).tolist():
        level_dbm = contents.array(BY_NAME["sweeps"], row, first[row], 0, count[row])
        powers_mw[run[row]].append(10 ** (level_dbm[np.isfinite(level_dbm)] / 10))
    joined_mw = map(np.concatenate, powers_mw.values())
    return [float(10 * np.log10(power_mw.mean())) for power_mw in joined_mw if power_mw.size]

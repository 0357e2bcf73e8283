"""Kwon, Ha and Park's sliding correlator, simulated from campaign to recording: the four floor means.

python benchmarks/indoor_floors.py [SEED]
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.analogue.paper_d import LINES_DB, MEANS_NS, campaign_text

TARGET = 0.05


def sounder(*arguments: object) -> str:
    command = [sys.executable, "-m", "sounder", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def main(seed: int = 1) -> int:
    with tempfile.TemporaryDirectory() as folder:
        campaign, recording = Path(folder, "indoor.toml"), Path(folder, "indoor.h5")
        campaign.write_text(campaign_text(seed=seed), encoding="utf-8")
        sounder("run", campaign, "--sim", "--speed", "inf", "--out", recording, "--json")
        groups = json.loads(sounder("pdp", recording, "--by", "floor", "--json"))["groups"]
        fits = json.loads(sounder("fit", recording, "--by", "floor", "--json"))["groups"]
    met = len(groups) == len(MEANS_NS)
    for group, fit in zip(groups, fits, strict=True):
        floor = round(group["labels"]["floor"])
        paths_ns, samples_ns = (
            group["statistics"][key]["mean"] * 1e9
            for key in ("paths_rms_delay_spread_s", "rms_delay_spread_s")
        )
        error = paths_ns / MEANS_NS[floor] - 1
        met &= abs(error) <= TARGET and group["count"] == 15
        print(
            f"floor {floor}, {group['count']} points: "
            f"{paths_ns:.2f} ns for {MEANS_NS[floor]} ({error:+.1%}); "
            f"with the pulse {samples_ns:.2f} ns ({samples_ns / MEANS_NS[floor] - 1:+.1%}); "
            f"exponent {fit['fits']['floating']['exponent']:.2f} for {LINES_DB[floor][0] / 10:.2f}"
        )
    print(f"target: each mean within {TARGET:.0%}: {'met' if met else 'MISSED'}")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))

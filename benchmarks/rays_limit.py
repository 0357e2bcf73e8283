"""What the limit on interactions cuts off in `downtown.json`: python benchmarks/rays_limit.py"""

import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from sounder.rays import Scene, read_scene, trace

SHARED = Path(os.environ.get("SOUNDER_SHARED", Path(__file__).parents[2] / "shared"))
SETTLED = 16


def warned_of(scene: Scene, rx_m: np.ndarray) -> int:
    counts = re.findall(r"--max-interactions.*: (\d+) of", "\n".join(trace(scene, rx_m).warnings))
    return sum(map(int, counts))


def main() -> None:
    scene, rx_m = read_scene(SHARED / "reference" / "rays" / "downtown.json", max_loss_db=170)
    rx_m = rx_m[::40]
    settled_db = trace(replace(scene, max_interactions=SETTLED), rx_m).mean_loss_db
    for limit in (6, 10):
        limited = replace(scene, max_interactions=limit)
        high_db = trace(limited, rx_m).mean_loss_db - settled_db
        print(f"limit {limit}: {np.isfinite(high_db).sum()} reached, up to {np.nanmax(high_db):.0f} dB high")
        for name, rows in (("over 1 dB high", high_db > 1), ("within 0.1 dB", high_db < 0.1)):
            print(f"  {name}: {rows.sum()}, warned of: {warned_of(limited, rx_m[rows])}")


if __name__ == "__main__":
    main()

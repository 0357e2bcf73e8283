"""The tracer against Sionna RT on `downtown.json`: python benchmarks/rays.py --peer PYTHON

The peer has an environment of its own, and needs LLVM 19:

    python -m venv peer && peer/bin/pip install sionna-rt==2.2.0
    apt-get install libllvm19        # elsewhere, set DRJIT_LIBLLVM_PATH to the library
    python benchmarks/rays.py --peer peer/bin/python        # or set SOUNDER_PEER

Sionna RT is made for GPUs and full 3-D scenes. Here it runs on the CPU, on the same walls.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from sounder.rays import read_scene, trace

SHARED = Path(os.environ.get("SOUNDER_SHARED", Path(__file__).parents[2] / "shared"))
SCENE = SHARED / "reference" / "rays" / "downtown.json"
TARGET_RATIO, TARGET_BYTES, PEER_RECEIVERS = 500, 1e9, 100


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def run_ours() -> dict:
    """From reading the file to the last receiver, in a process that has only to load its compiled code."""
    started_s, cpu_s = time.perf_counter(), time.process_time()
    result = trace(*read_scene(SCENE, max_loss_db=150))
    took = {"wall_s": time.perf_counter() - started_s, "cpu_s": time.process_time() - cpu_s}
    return {**took, "bytes": peak_bytes(), "rays": int(result.path_count.sum()), "tubes": result.tubes}


def run_peer(python: str, rx_m: np.ndarray) -> dict:
    environment = dict(os.environ)
    for library in Path("/usr/lib").glob("*/libLLVM-19.so"):
        environment.setdefault("DRJIT_LIBLLVM_PATH", str(library))
    spec = json.dumps(json.loads(SCENE.read_text()) | {"rx": rx_m.tolist()})
    return answer([python, str(Path(__file__).with_name("rays_peer.py"))], input=spec, env=environment)


def answer(command: list[str], **options) -> dict:
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, **options)
    return json.loads(done.stdout.splitlines()[-1])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--peer", default=os.environ.get("SOUNDER_PEER"), help="Sionna RT's interpreter")
    parser.add_argument("--ours", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.ours:
        print(json.dumps(run_ours()))
        return 0

    scene, rx_m = read_scene(SCENE)
    sample_m = rx_m[np.random.default_rng(0).choice(len(rx_m), PEER_RECEIVERS, replace=False)]
    # The peer counts the ground bounce towards its depth. This also warms our cache.
    rays = trace(scene, sample_m, paths=True).paths
    existing = sum(len(sequence) <= scene.max_interactions for each in rays for sequence in each.sequence)
    ours = answer([sys.executable, __file__, "--ours"])
    small = ours["bytes"] < TARGET_BYTES
    print(
        f"sounder: {len(rx_m):,} receivers, {ours['tubes']:,} tubes, {ours['rays']:,} rays "
        f"in {ours['wall_s']:.2f} s ({ours['cpu_s']:.2f} s of CPU)"
    )
    print(f"memory: {ours['bytes'] / 1e9:.2f} GB, target under 1: {'met' if small else 'MISSED'}", flush=True)
    if not arguments.peer:
        print("ratio: NOT MEASURED, since no --peer is given; --help says how to install it")
        return 1
    peer = run_peer(arguments.peer, sample_m)
    print(
        f"Sionna RT {peer['version']}: {PEER_RECEIVERS} receivers, {peer['paths']:,} of {existing:,} rays "
        f"in {peer['wall_s']:.1f} s ({peer['cpu_s']:.1f} s of CPU)"
    )
    wall, cpu = (peer[key] / PEER_RECEIVERS / (ours[key] / len(rx_m)) for key in ("wall_s", "cpu_s"))
    verdict = "met" if wall >= TARGET_RATIO else "MISSED"
    print(f"ratio for each receiver: {wall:.0f} ({cpu:.0f} by CPU time), target {TARGET_RATIO}: {verdict}")
    return 0 if small and wall >= TARGET_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())

"""Times Sionna RT's path solver on a scene. `rays.py` runs this in the peer's own environment."""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import sionna.rt as rt

WALL_HEIGHT_M = 20.0
SAMPLES = 1_000_000


def write_mesh(path: Path, vertices: list, faces: list) -> str:
    lines = [f"v {x} {y} {z}" for x, y, z in vertices] + [f"f {a + 1} {b + 1} {c + 1}" for a, b, c in faces]
    path.write_text("\n".join(lines) + "\n")
    return str(path)


def walls(buildings: list) -> tuple[list, list]:
    """Neighbouring walls share their vertices, which is how the solver finds wedges."""
    vertices, faces = [], []
    for outline in buildings:
        first = len(vertices)
        vertices += [(x, y, z) for x, y in outline for z in (0.0, WALL_HEIGHT_M)]
        for index in range(len(outline)):
            a, b = first + 2 * index, first + 2 * ((index + 1) % len(outline))
            faces += [(a, b, b + 1), (a, b + 1, a + 1)]
    return vertices, faces


def ground(buildings: list) -> tuple[list, list]:
    points = np.concatenate(buildings)
    (west, south), (east, north) = points.min(axis=0) - 100, points.max(axis=0) + 100
    return [(west, south, 0), (east, south, 0), (east, north, 0), (west, north, 0)], [(0, 1, 2), (0, 2, 3)]


def load(spec: dict, folder: Path) -> rt.Scene:
    scene, objects = rt.load_scene(), []
    scene.frequency = spec["frequency_hz"]
    # Slabs this thick act as half-spaces.
    for name, mesh, thickness_m in (("wall", walls, 5.0), ("ground", ground, 1.0)):
        material = rt.RadioMaterial(
            f"{name}-material",
            thickness=thickness_m,
            relative_permittivity=spec[name]["eps_r"],
            conductivity=spec[name]["sigma"],
        )
        file = write_mesh(folder / f"{name}.obj", *mesh(spec["buildings"]))
        objects.append(rt.SceneObject(fname=file, name=name, radio_material=material))
    scene.edit(add=objects)
    scene.tx_array = scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.add(rt.Transmitter("tx", position=spec["tx"]))
    for index, position in enumerate(spec["rx"]):
        scene.add(rt.Receiver(f"rx{index}", position=position))
    return scene


def main() -> None:
    spec, solver = json.load(sys.stdin), rt.PathSolver()
    with tempfile.TemporaryDirectory() as folder:
        scene = load(spec, Path(folder))
    options = {"max_depth": spec["max_interactions"], "refraction": False, "diffraction": True}
    solver(scene, samples_per_src=SAMPLES // 50, **options).valid.numpy()  # compiles
    started_s, cpu_s = time.perf_counter(), time.process_time()
    paths = solver(scene, samples_per_src=SAMPLES, **options)
    paths.a[0].numpy()
    took = {"wall_s": time.perf_counter() - started_s, "cpu_s": time.process_time() - cpu_s}
    print(json.dumps({**took, "paths": int(paths.valid.numpy().sum()), "version": rt.__version__}))


if __name__ == "__main__":
    main()

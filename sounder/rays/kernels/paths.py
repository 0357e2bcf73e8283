"""From a tube that holds a receiver back to the transmitter: one path in plan, and its two rays."""

import math
from typing import Any, NamedTuple

from sounder.rays.jit import inlined, inner
from sounder.rays.kernels.pairs import diffract_twice
from sounder.rays.kernels.plane import cross, dot, length, mirrored, scaled
from sounder.rays.kernels.records import (
    DIFFRACTION,
    NO_FACE,
    NONE,
    REFLECTION,
    TRANSMISSION,
    Forest,
    Radio,
    Records,
)
from sounder.rays.kernels.surfaces import Matrix, fresnel, product, times, wall_matrix
from sounder.rays.kernels.wedges import aim, angle_at, angle_of_face, diffract

_UNCHANGED: Matrix = (1 + 0j, 0j, 0j, 1 + 0j)


class Scratch(NamedTuple):
    """Room for one path, receiver's end first."""

    steps: Records
    wedges: Records


class Plan(NamedTuple):
    """A path in plan. `legs` is the product of the lengths between its corners."""

    steps: int
    corners: int
    length_m: float
    legs: float
    leaving: complex
    coming: complex


@inner
def trace_back(forest: Forest, index: int, way: int, point: complex, scratch: Scratch) -> Plan:
    """The path to `point` by arrival `way` and tube `index`."""
    tube, arrival = forest.tubes[index], forest.arrivals[way]
    leg_m = length(point - tube.apex)
    heading = scaled(point - tube.apex, 1 / leg_m)
    steps, corners, length_m, legs, coming = 0, 0, arrival.length_m + leg_m, leg_m, -heading
    face = NO_FACE
    while True:
        odd = False
        while tube.parent != NONE:
            step = scratch.steps[steps]
            cos, sin = max(dot(heading, tube.normal), 1e-15), cross(heading, tube.normal)
            reach_m = tube.offset_m / cos
            step.point, step.along_m = tube.apex + scaled(heading, reach_m), arrival.length_m + reach_m
            step.kind, step.index, step.cos = tube.kind, tube.surface, cos
            step.sin = sin if tube.kind == REFLECTION else -sin
            if tube.kind == REFLECTION:
                heading, odd = mirrored(heading, tube.normal), not odd
            tube, steps = forest.tubes[tube.parent], steps + 1
        if arrival.corner == NONE:
            return Plan(steps, corners, length_m, legs, heading, coming)
        corner, step, wedge = forest.corners[arrival.corner], scratch.steps[steps], scratch.wedges[corners]
        step.point, step.along_m, step.kind, step.index = corner.point, arrival.length_m, DIFFRACTION, corners
        wedge.corner, wedge.distance_m = arrival.corner, arrival.leg_m * leg_m / (arrival.leg_m + leg_m)
        wedge.leg_m, wedge.face = arrival.leg_m, arrival.face
        if corners:
            scratch.wedges[0].mirrored = odd
        leaving = angle_at(corner, heading) if face == NO_FACE else angle_of_face(corner, face)
        aim(wedge, corner, arrival.angle, leaving)
        leg_m, legs, face = arrival.leg_m, legs * arrival.leg_m, arrival.face
        tube, arrival = forest.tubes[arrival.tube], forest.arrivals[arrival.previous]
        heading, steps, corners = scaled(corner.point - tube.apex, 1 / leg_m), steps + 1, corners + 1


@inner
def bounce_m(plan: Plan, tx_height_m: float, rx_height_m: float) -> float:
    """How far along the plan the lower ray meets the ground."""
    return plan.length_m * tx_height_m / (tx_height_m + rx_height_m)


@inner
def _pattern(table: Any, direction: complex, slope: float) -> float:
    if table.size == 0:
        return 1.0
    rows, columns = table.shape[0] - 1, table.shape[1] - 1
    across = math.atan2(direction.real, direction.imag) / (2 * math.pi) % 1 * rows
    up = (math.asin(slope) / math.pi + 0.5) * columns
    row, column = min(int(across), rows - 1), min(int(up), columns - 1)
    across, up = across - row, up - column
    near = table[row, column] * (1 - up) + table[row, column + 1] * up
    far = table[row + 1, column] * (1 - up) + table[row + 1, column + 1] * up
    return float(near * (1 - across) + far * across)


@inlined
def _polarised(
    forest: Forest, radio: Radio, plan: Plan, scratch: Scratch, slope: float, ground_m: float
) -> complex:
    """The receiver's polarisation, carried back through each interaction to the transmitter's.

    The ray arrives with `slope`, after meeting the ground `ground_m` along the plan (never, if negative).
    """
    v, h = (1 + 0j, 0j) if radio.vertical else (0j, 1 + 0j)
    # Two corners act as one, so what lies between them is gathered until the first is reached.
    between, gathering, second_slope = _UNCHANGED, False, slope
    for index in range(plan.steps + 1):
        step = scratch.steps[index]
        if ground_m >= 0 and (index == plan.steps or step.along_m < ground_m):
            te, tm = fresnel(forest.surfaces[radio.ground].permittivity, slope)
            slope, ground_m = -slope, -1.0
            if gathering:
                between = product(between, (tm, 0j, 0j, te))
            else:
                v, h = v * tm, h * te
        if index == plan.steps:
            break
        if step.kind != DIFFRACTION:
            surface, through = forest.surfaces[step.index], step.kind == TRANSMISSION
            wall = wall_matrix(surface, through, step.cos, step.sin, step.cos * step.sin, slope)
            if gathering:
                between = product(between, wall)
            else:
                v, h = times(v, h, wall)
        elif plan.corners == 1:
            wedge = scratch.wedges[0]
            corner = forest.corners[wedge.corner]
            v, h = diffract(v, h, wedge, corner, forest.surfaces, radio.wavenumber, slope)
        elif gathering:
            v, h = diffract_twice(
                forest, scratch.wedges, (v, h), between, (second_slope, slope), radio.wavenumber
            )
            gathering = False
        else:
            gathering, second_slope = True, slope
    return v if radio.vertical else h


@inner
def lift(forest: Forest, radio: Radio, plan: Plan, scratch: Scratch, height_m: float, ray: Any) -> None:
    """Fill in the ray over a plan, with `ray.bounces` on the ground. Its gain lacks the delay's phase."""
    rise_m = height_m + radio.tx_height_m if ray.bounces else height_m - radio.tx_height_m
    ray.length_m = math.sqrt(plan.length_m**2 + rise_m**2)
    slope = min(max(rise_m / ray.length_m, -1.0), 1.0)
    ray.leaving, ray.leaving_slope = plan.leaving, -slope if ray.bounces else slope
    ray.coming, ray.coming_slope = plan.coming, -slope
    ground_m = bounce_m(plan, radio.tx_height_m, height_m) if ray.bounces else -1.0
    # 1/s with no corner, and 1/√(s₁·s₂·…·Σs) with any.
    legs = plan.legs
    for _ in range(plan.corners + 1):
        legs *= ray.length_m / plan.length_m
    spreading = 1 / (2 * radio.wavenumber * math.sqrt(legs * ray.length_m))
    spreading *= _pattern(radio.tx_pattern, ray.leaving, ray.leaving_slope)
    spreading *= _pattern(radio.rx_pattern, ray.coming, ray.coming_slope)
    ray.gain = scaled(_polarised(forest, radio, plan, scratch, slope, ground_m), spreading)

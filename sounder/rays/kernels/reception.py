"""Summing the rays at receivers as they are found, and laying out those that are to be listed."""

import math
from typing import Any

from sounder.rays.jit import compiled, inner
from sounder.rays.kernels.arrivals import bound_after, departure
from sounder.rays.kernels.paths import Scratch, bounce_m, lift, trace_back
from sounder.rays.kernels.plane import cross, dot
from sounder.rays.kernels.records import GROUND, NONE, Forest, Indices, Radio, Records


@inner
def _add_paths(
    forest: Forest, radio: Radio, index: int, receiver: Any, total: Any, scratch: Scratch, rays: Records
) -> int:
    """Every way to one tube that holds a receiver. Returns the number of rays, kept while there is room."""
    tube, found = forest.tubes[index], 0
    leg_m, angle = departure(forest, index, receiver.point)
    deep = max(radio.max_interactions - 1, 1)
    for way in range(forest.ways[tube.root], forest.ways[tube.root + 1]):
        arrival = forest.arrivals[way]
        if arrival.depth + tube.depth > radio.max_interactions:
            break
        most = tube.bound * bound_after(forest, arrival, leg_m, angle, radio.wavenumber)
        if most < 2 * radio.wavenumber * (arrival.length_m + leg_m) * radio.floor:
            continue
        plan = trace_back(forest, index, way, receiver.point, scratch)
        for bounces in range(1 if radio.ground == NONE else 2):
            ray = rays[min(found, len(rays) - 1)]
            ray.tube, ray.arrival, ray.bounces = index, way, bounces
            lift(forest, radio, plan, scratch, receiver.height_m, ray)
            power = dot(ray.gain, ray.gain)
            if power >= radio.floor**2:
                phase = radio.wavenumber * ray.length_m
                total.field += ray.gain * complex(math.cos(phase), -math.sin(phase))
                total.power += power
                total.diffracted += power if plan.corners else 0.0
                total.deepest += power if plan.steps >= deep else 0.0
                total.count += 1
                found += 1
    return found


@compiled
def receive(
    forest: Forest,
    radio: Radio,
    cells: Records,
    starts: Indices,
    receivers: Records,
    totals: Records,
    scratch: Scratch,
    rays: Records,
) -> int:
    """Add to the totals of receivers sorted by triangle. Returns the number of rays.

    They are all in `rays` if it is longer than that.
    """
    found, first = 0, 0
    while first < len(receivers):
        triangle, last = receivers[first].triangle, first
        while last < len(receivers) and receivers[last].triangle == triangle:
            last += 1
        for place in range(starts[triangle], starts[triangle + 1]):
            cell = cells[place]
            apex = forest.tubes[cell.tube].apex
            for index in range(first, last):
                towards = receivers[index].point - apex
                if (cross(cell.right, towards) >= 0) & (cross(cell.left, towards) < 0):
                    room = rays[min(found, len(rays) - 1) :]
                    new = _add_paths(forest, radio, cell.tube, receivers[index], totals[index], scratch, room)
                    for row in range(min(new, len(room))):
                        room[row].receiver = index
                    found += new
        first = last
    return found


@compiled
def lay_out(
    forest: Forest,
    tx_height_m: float,
    receivers: Records,
    rays: Records,
    scratch: Scratch,
    points: Records,
    kinds: Records,
) -> None:
    """The interactions of each ray in turn, from the transmitter's end."""
    row = 0
    for ray in rays:
        receiver = receivers[ray.receiver]
        plan = trace_back(forest, ray.tube, ray.arrival, receiver.point, scratch)
        end_m = -receiver.height_m if ray.bounces else receiver.height_m
        ground_m, pending = bounce_m(plan, tx_height_m, receiver.height_m), ray.bounces > 0
        before, before_m = forest.tubes[0].apex, 0.0
        for index in range(plan.steps - 1, -2, -1):
            step = scratch.steps[max(index, 0)]
            point, along_m = (step.point, step.along_m) if index >= 0 else (receiver.point, plan.length_m)
            if pending and (index < 0 or along_m >= ground_m):
                ground = before + (point - before) * ((ground_m - before_m) / (along_m - before_m))
                points[row, 0], points[row, 1], points[row, 2], kinds[row] = (
                    ground.real,
                    ground.imag,
                    0,
                    GROUND,
                )
                row, pending = row + 1, False
            if index >= 0:
                height_m = abs(tx_height_m + (end_m - tx_height_m) * along_m / plan.length_m)
                points[row, 0], points[row, 1], points[row, 2] = point.real, point.imag, height_m
                kinds[row] = step.kind
                row += 1
            before, before_m = point, along_m

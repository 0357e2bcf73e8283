"""Compiled loops that cut each path's profile and keep only the few numbers that diffraction needs.

An edge is held as v·√λ, which does not depend on frequency. All lengths are metres.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from sounder.geo import Floats

# The columns of a summary, in the order in which `summarise` and `survey` fill them.
COLUMNS = (
    "tx_ground_m", "rx_ground_m", "main_edge", "tx_edge", "rx_edge", "bullington_edge", "smooth_edge",
    "tx_smooth_height_m", "rx_smooth_height_m", "trees_m", "void_m",
)  # fmt: skip
_NO_EDGE = -1e9


@njit(cache=True, error_model="numpy")
def _main_edge(d: Floats, g: Floats, first: int, last: int, start: float, end: float) -> tuple[float, int]:
    """The point between two others that reaches deepest into their Fresnel zones."""
    best, at, length = -math.inf, -1, d[last] - d[first]
    slope = (end - start) / length
    for i in range(first + 1, last):
        near = d[i] - d[first]
        above = g[i] - start - slope * near
        signed_square = above * abs(above) / (near * (length - near))
        if signed_square > best:
            best, at = signed_square, i
    return (math.copysign(math.sqrt(2 * length * abs(best)), best), at) if at >= 0 else (_NO_EDGE, at)


@njit(cache=True, error_model="numpy")
def _horizons(d: Floats, g: Floats, last: int, tx: float, rx: float) -> tuple[float, float]:
    """The slope at which each antenna's ray leaves: to the other antenna, or over what hides it."""
    from_tx = (rx - tx) / d[last]
    from_rx = -from_tx
    for i in range(1, last):
        from_tx = max(from_tx, (g[i] - tx) / d[i])
        from_rx = max(from_rx, (g[i] - rx) / (d[last] - d[i]))
    return from_tx, from_rx


@njit(cache=True, error_model="numpy")
def _crossing_edge(length: float, rise: float, from_tx: float, from_rx: float) -> float:
    """Bullington's edge, where the horizon rays cross: v²λ = 2·D·α1·α2, with slopes over the direct ray."""
    return math.sqrt(max(2 * length * (from_tx - rise / length) * (from_rx + rise / length), 0.0))


@njit(cache=True, error_model="numpy")
def _smooth_ends(d: Floats, h: Floats, last: int, tx: float, rx: float) -> tuple[float, float]:
    """The least-squares line of the ground at each end, lowered for the worst obstruction (P.1812)."""
    length, area, moment = d[last], 0.0, 0.0
    for i in range(1, last + 1):
        step = d[i] - d[i - 1]
        area += step * (h[i] + h[i - 1])
        moment += step * (h[i] * (2 * d[i] + d[i - 1]) + h[i - 1] * (d[i] + 2 * d[i - 1]))
    at_tx, at_rx = (2 * area * length - moment) / length**2, (moment - area * length) / length**2
    worst, from_tx, from_rx, slope = 0.0, 0.0, 0.0, (rx - tx) / length
    for i in range(1, last):
        above = h[i] - tx - slope * d[i]
        if above > 0:
            worst = max(worst, above)
            from_tx, from_rx = max(from_tx, above / d[i]), max(from_rx, above / (length - d[i]))
    if worst > 0:
        at_tx -= worst * from_tx / (from_tx + from_rx)
        at_rx -= worst * from_rx / (from_tx + from_rx)
    return min(at_tx, h[0]), min(at_rx, h[last])


@njit(cache=True, error_model="numpy")
def _in_trees(
    d: Floats, g: Floats, start: int, stop: int, height: float, slope: float, trees: float
) -> float:
    """How far a ray runs from its antenna until it leaves the canopy, or reaches its horizon."""
    step, run, below = 1 if stop > start else -1, 0.0, trees - height
    if below <= 0:
        return 0.0
    for i in range(start + step, stop + step, step):
        further = abs(d[i] - d[start])
        clear = g[start] + height + slope * further - g[i]
        if clear >= trees:
            return float(run + (further - run) * below / (below + clear - trees))
        run, below = further, trees - clear
        if clear < 1e-6:
            break
    return run


@njit(cache=True, error_model="numpy")
def summarise(
    d: Floats, h: Floats, last: int, masts: Floats, radius: float, trees: float, g: Floats, out: Floats
) -> None:
    """One profile, of points 0 to `last`, into `out`. `g` is room to work in."""
    length, tx, rx = d[last], h[0] + masts[0], h[last] + masts[1]
    for i in range(last + 1):
        g[i] = h[i] + d[i] * (length - d[i]) * (0.5 / radius)
    first = last - last  # a literal 0 would compile each callee twice
    main, at = _main_edge(d, g, first, last, tx, rx)
    from_tx, from_rx = _horizons(d, g, last, tx, rx)
    out[0], out[1], out[2], out[3], out[4] = h[0], h[last], main, _NO_EDGE, _NO_EDGE
    if at >= 0:
        out[3] = _main_edge(d, g, first, at, tx, g[at])[0]
        out[4] = _main_edge(d, g, at, last, g[at], rx)[0]
    out[5] = main if main <= 0 else _crossing_edge(length, rx - tx, from_tx, from_rx)
    both = _in_trees(d, g, first, last, masts[0], from_tx, trees)
    out[9] = min(both + _in_trees(d, g, last, first, masts[1], from_rx, trees), length)

    at_tx, at_rx = _smooth_ends(d, h, last, tx, rx)
    tx, rx = tx - at_tx, rx - at_rx
    for i in range(last + 1):
        g[i] -= h[i]
    smooth = _main_edge(d, g, first, last, tx, rx)[0]
    if smooth > 0:
        from_tx, from_rx = _horizons(d, g, last, tx, rx)
        smooth = _crossing_edge(length, rx - tx, from_tx, from_rx)
    out[6], out[7], out[8] = smooth, tx, rx


@njit(cache=True, error_model="numpy")
def bridge(d: Floats, h: Floats, last: int) -> float:
    """Draws straight lines over NaNs, level at the ends, and returns the longest gap."""
    known, longest = -1, 0.0
    for i in range(last + 1):
        if math.isnan(h[i]):
            continue
        if i > known + 1:
            start = max(known, 0)
            longest = max(longest, d[i] - d[start])
            slope = (h[i] - h[known]) / (d[i] - d[known]) if known >= 0 else 0.0
            for j in range(known + 1, i):
                h[j] = h[i] - slope * (d[i] - d[j])
        known = i
    if known < 0:
        return math.inf
    for j in range(known + 1, last + 1):
        h[j] = h[known]
    return float(max(longest, d[last] - d[known]))


@njit(cache=True, error_model="numpy")
def cut(heights: NDArray[np.float32], track: Floats, length: float, last: int, d: Floats, h: Floats) -> bool:
    """Bilinear heights along the parabola through the (column, row) of a path's start, middle and end.

    False if the path leaves the map.
    """
    rows, columns = heights.shape
    x0, y0, x1, y1, x2, y2 = track[0], track[1], track[2], track[3], track[4], track[5]
    bend_x, bend_y, step = 2 * (x0 + x2) - 4 * x1, 2 * (y0 + y2) - 4 * y1, 1 / last
    for i in range(last + 1):
        t = i * step
        x, y = x0 + t * (x2 - x0 + (t - 1) * bend_x), y0 + t * (y2 - y0 + (t - 1) * bend_y)
        if not (-0.5 <= x <= columns - 0.5 and -0.5 <= y <= rows - 0.5):
            return False
        x, y = min(max(x, 0.0), columns - 1.0), min(max(y, 0.0), rows - 1.0)
        column, row = min(int(x), columns - 2), min(int(y), rows - 2)
        x, y = x - column, y - row
        upper = heights[row, column] * (1 - x) + heights[row, column + 1] * x
        lower = heights[row + 1, column] * (1 - x) + heights[row + 1, column + 1] * x
        d[i], h[i] = t * length, upper * (1 - y) + lower * y
    return True


@njit(cache=True, error_model="numpy", nogil=True)
def survey(
    heights: NDArray[np.float32],
    tracks: Floats,
    lengths: Floats,
    steps: NDArray[np.int64],
    masts: Floats,
    radius: float,
    trees: float,
    room: Floats,
    out: Floats,
) -> None:
    """A row of `out` for each path that has steps and lies on the map. `room` is three profiles long."""
    d, h, g = room[0], room[1], room[2]
    for path in range(len(lengths)):
        last = steps[path]
        if last > 0 and cut(heights, tracks[path], lengths[path], last, d, h):
            out[path, 10] = bridge(d, h, last)
            if out[path, 10] < math.inf:
                summarise(d, h, last, masts[path], radius, trees, g, out[path])

"""Newton's method in a box, for a few coordinates and a function that takes many points at once."""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from math import inf, isfinite
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dsyev

from srgm_ml.core.arrays import Floats

# The search ends when a step promises less than this, in log-likelihood.
TOLERANCE = 1e-7
_MOST_STEPS = 300
_SPACING = 1e-4


class Peak(NamedTuple):
    """Where a climb ended, and the function's slope and curvature there."""

    x: Floats
    value: float
    gradient: Floats
    hessian: Floats
    converged: bool


def climb(
    function: Callable[[Floats], Floats],
    start: Floats,
    low: Floats,
    high: Floats,
    most_steps: int = _MOST_STEPS,
) -> Peak:
    """The local maximum from `start`. `function` maps rows of coordinates to values."""
    size = len(start)
    offsets, differences = _stencil(size)
    inner_low, inner_high = low + 2 * _SPACING, high - 2 * _SPACING

    def probe(x: Floats) -> tuple[float, Floats, Floats]:
        # At a wall the stencil moves inside, and the gradient is carried back to x.
        centre = np.minimum(np.maximum(x, inner_low), inner_high)
        points = centre + offsets
        points[0] = x
        values = function(points)
        derivatives = differences.dot(values)
        if not isfinite(derivatives[0]):
            return -inf, np.zeros(size), np.zeros((size, size))
        hessian = derivatives[size:].reshape(size, size)
        return float(values[0]), derivatives[:size] + hessian.dot(x - centre), hessian

    x, radius = start, 1.0
    value, gradient, hessian = probe(x)
    for _ in range(most_steps):
        target = _step(x, gradient, hessian, radius, low, high)
        step = target - x
        gain = float(step.dot(gradient + 0.5 * hessian.dot(step)))
        length = max(map(abs, step.tolist()))
        if gain < TOLERANCE + 1e-14 * abs(value):
            # So near the top the quadratic is exact, and the last step needs no check.
            if length < 1e-3 and gain > 0:
                x, value = target, value + gain
            return Peak(x, value, gradient, hessian, isfinite(value))
        there = probe(target)
        achieved = (there[0] - value) / gain
        if achieved > 0:
            x, (value, gradient, hessian) = target, there
        if achieved < 0.25:
            radius = min(radius, length) / 3
        elif achieved > 0.7:
            radius = min(max(radius, 2 * length), 4.0)
    return Peak(x, value, gradient, hessian, False)


def _step(
    x: Floats, gradient: Floats, hessian: Floats, radius: float, low: Floats, high: Floats
) -> Floats:
    """The next point by the quadratic model. A coordinate that meets a wall stays on it."""
    target = x + _newton_move(gradient, hessian, radius)
    if not np.count_nonzero((target < low) | (target > high)):
        return target
    target = x.copy()
    free = np.flatnonzero(np.where(gradient < 0, x > low, x < high))
    while len(free):
        slope = gradient + hessian.dot(target - x)
        move = _newton_move(slope[free], hessian[free][:, free], radius)
        wall = np.where(move < 0, low[free], high[free])
        room = np.abs(wall - target[free]) / (np.abs(move) + 1e-300)
        first = room.argmin()
        target[free] += min(room[first], 1.0) * move
        if room[first] >= 1:
            break
        target[free[first]] = wall[first]
        free = free[free != free[first]]
    return np.minimum(np.maximum(target, low), high)


def _newton_move(gradient: Floats, hessian: Floats, radius: float) -> Floats:
    """Newton's move along each principal direction, but uphill and no longer than `radius`."""
    # LAPACK directly: NumPy's wrapper costs several times what a 2 by 2 problem does.
    curvatures, directions, _ = dsyev(hessian)
    slopes = gradient.dot(directions).tolist()
    return directions.dot(
        [
            slope / max(-curvature, abs(slope) / radius, 1e-9)
            for slope, curvature in zip(slopes, curvatures.tolist(), strict=True)
        ]
    )


@cache
def _stencil(size: int) -> tuple[Floats, Floats]:
    """Offsets from a centre, and the matrix from values there to gradient and flattened Hessian.

    Row 0 is left for the point itself, and row 1 is the centre.
    """
    unit = np.eye(size)
    pairs = list(combinations(range(size), 2))
    lines = np.array([*unit, *(unit[i] + unit[j] for i, j in pairs)])
    offsets = np.vstack([np.zeros((2, size)), lines, -lines])
    pick = np.eye(len(offsets))
    ahead, behind = pick[2 : 2 + len(lines)], pick[2 + len(lines) :]
    bend = (ahead + behind - 2 * pick[1]) / _SPACING**2
    hessian = np.zeros((size, size, len(offsets)))
    hessian[range(size), range(size)] = bend[:size]
    for line, (i, j) in enumerate(pairs, size):
        hessian[i, j] = hessian[j, i] = (bend[line] - bend[i] - bend[j]) / 2
    gradient = (ahead - behind)[:size] / (2 * _SPACING)
    return _SPACING * offsets, np.vstack([gradient, hessian.reshape(size * size, -1)])

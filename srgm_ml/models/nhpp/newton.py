"""Newton's method in a box, for many small problems at once.

Each problem takes the very steps that it would take alone, to the last bit. Solving them side by
side only shares the cost of the NumPy calls, which is most of the cost.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from srgm_ml.core.arrays import Flags, Floats, Integers

# The search ends when a step promises less than this, in log-likelihood.
TOLERANCE = 1e-7
_MOST_STEPS = 300
_SPACING = 1e-4
_LONGEST = 4.0

Rows = Integers
# From points of shape (problems, points, coordinates), and which problems those are, to values.
Objective = Callable[[Floats, Rows], Floats]
# From a point of each of some problems to a row of its value, gradient and flattened Hessian.
Probe = Callable[[Floats, Rows], Floats]


class Peaks(NamedTuple):
    """Where each climb ended, and the function's slope and curvature there."""

    x: Floats
    value: Floats
    gradient: Floats
    hessian: Floats
    converged: Flags

    def take(self, rows: Any) -> "Peaks":
        """Some of the climbs."""
        return Peaks(*(field[rows] for field in self))


def climb(
    function: Objective,
    starts: Floats,
    low: Floats,
    high: Floats,
    most_steps: int = _MOST_STEPS,
    tolerance: float = TOLERANCE,
) -> Peaks:
    """The local maximum from each row of `starts`, with derivatives taken by differences."""
    size = starts.shape[1]
    offsets, differences = _stencil(size)
    inner_low, inner_high = low + 2 * _SPACING, high - 2 * _SPACING

    def probe(x: Floats, rows: Rows) -> Floats:
        # At a wall the stencil moves inside, and the gradient is carried back to x.
        centre = np.minimum(np.maximum(x, inner_low), inner_high)
        points = centre[:, None] + offsets
        points[:, 0] = x
        found = (function(points, rows)[:, None] @ differences)[:, 0]
        found[:, 1 : size + 1] += _times(found[:, size + 1 :].reshape(-1, size, size), x - centre)
        sound = np.isfinite(found[:, 1])
        if np.count_nonzero(sound) < len(rows):
            found[~sound] = 0
            found[~sound, 0] = -np.inf
        return found

    return ascend(probe, starts, low, high, most_steps, tolerance)


def ascend(
    probe: Probe,
    starts: Floats,
    low: Floats,
    high: Floats,
    most_steps: int = _MOST_STEPS,
    tolerance: float = TOLERANCE,
) -> Peaks:
    """The same for a function that gives its own derivatives, with 0 for those of a value -inf."""
    count, size = starts.shape
    x, rows, radius = starts, np.arange(count), np.ones(count)
    found = probe(x, rows)
    last_x, last_found, converged = x.copy(), found.copy(), np.zeros(count, dtype=bool)
    for _ in range(most_steps):
        value, gradient = found[:, 0], found[:, 1 : size + 1]
        hessian = found[:, size + 1 :].reshape(-1, size, size)
        target = _step(x, gradient, hessian, radius, low, high)
        step = target - x
        gain = np.add.reduce(step * (gradient + 0.5 * _times(hessian, step)), axis=1)
        length = np.maximum.reduce(np.abs(step), axis=1)
        going = gain > tolerance + 1e-14 * np.abs(value)
        if np.count_nonzero(going) < len(rows):
            # So near the top the quadratic is exact, and the last step needs no check.
            short = (length < 1e-3) & (gain > 0)
            last_x[rows], last_found[rows] = np.where(short[:, None], target, x), found
            last_found[rows, 0] += gain * short
            converged[rows] = ~going & (value > -np.inf)
            if not np.count_nonzero(going):
                break
            x, found, rows, radius, target, gain, length = (
                each[going] for each in (x, found, rows, radius, target, gain, length)
            )
        there = probe(target, rows)
        achieved = (there[:, 0] - found[:, 0]) / gain
        wider = np.maximum(radius, np.minimum(2 * length, _LONGEST))
        if achieved.min() > 0.25:
            x, found, radius = target, there, wider
        else:
            better = (achieved > 0)[:, None]
            x, found = np.where(better, target, x), np.where(better, there, found)
            radius = np.where(achieved > 0.25, wider, np.minimum(radius, length) / 3)
    else:
        last_x[rows], last_found[rows] = x, found
    hessians = last_found[:, size + 1 :].reshape(-1, size, size)
    return Peaks(last_x, last_found[:, 0], last_found[:, 1 : size + 1], hessians, converged)


def _step(
    x: Floats, gradient: Floats, hessian: Floats, radius: Floats, low: Floats, high: Floats
) -> Floats:
    """The next points by the quadratic model. A coordinate that meets a wall stays on it."""
    free = np.where(gradient < 0, x > low, x < high)
    target, slope = x, gradient
    while True:
        if np.count_nonzero(free) == free.size:
            move = _newton_move(slope, hessian, radius)
        else:
            curvature = hessian * (free[:, None] & free[:, :, None])
            move = _newton_move(slope * free, curvature, radius) * free
        reached = target + move
        outside = (reached < low) | (reached > high)
        if not np.count_nonzero(outside):
            return reached
        wall = np.where(move < 0, low, high)
        room = np.where(outside, (wall - target) / move, 2.0)
        least = np.minimum.reduce(room, axis=1, keepdims=True)
        blocked, stopped = least < 2, (room == least) & (least < 2)
        moved = np.minimum(np.maximum(target + least * move, low), high)
        target = np.where(stopped, wall, np.where(blocked, moved, reached))
        free &= blocked & ~stopped
        if not np.count_nonzero(free):
            return target
        slope = gradient + _times(hessian, target - x)


def _newton_move(gradient: Floats, hessian: Floats, radius: Floats) -> Floats:
    """Newton's move along each principal direction, but uphill and no longer than `radius`."""

    def along(slopes: Floats, curvatures: Floats) -> Floats:
        return slopes / np.maximum(-curvatures, np.abs(slopes) / radius[:, None] + 1e-9)

    if gradient.shape[1] == 1:
        return along(gradient, hessian[:, 0])
    curvatures, directions = np.linalg.eigh(hessian)
    return _times(directions, along((gradient[:, None] @ directions)[:, 0], curvatures))


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[:, :, None])[:, :, 0]


@cache
def _stencil(size: int) -> tuple[Floats, Floats]:
    """Offsets from a centre, and the matrix from the values there to a row of `probe`.

    The first offset is left for the point itself, and the second is the centre.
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
    differences = np.vstack([pick[0], gradient, hessian.reshape(size * size, -1)])
    return _SPACING * offsets, differences.T.copy()

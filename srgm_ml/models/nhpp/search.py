"""The one search for every curve's best shape: a coarse grid, then Newton's method."""

from dataclasses import replace
from typing import Any

import numpy as np

from srgm_ml.core.arrays import Flags, Floats
from srgm_ml.models.nhpp.likelihood import Likelihood
from srgm_ml.models.nhpp.newton import TOLERANCE, Peaks, Rows, climb

#: Longer histories are climbed on a sketch first, which leaves a step or two for all their data.
LONG = 800
_SKETCH = 200
#: Likelihoods this close count as equal, and then the earlier start or the limiting curve is taken.
TIE = 100 * TOLERANCE
# A peak that bends less than this in some direction may be only a place on a level ridge.
_LEVEL = 0.05


def best_starts(likelihood: Likelihood, candidates: Floats, count: int) -> Floats:
    """The best `count` of each history's candidates: (histories, count, coordinates)."""
    rows = np.arange(len(candidates))
    order = (-likelihood(candidates, rows)).argsort(axis=1, kind="stable")
    return candidates[rows[:, None], order[:, :count]]


def climb_all(likelihood: Likelihood, starts: Floats, **options: Any) -> Peaks:
    """The peak from each of `starts`, those of the first history first."""
    _, each, size = starts.shape
    low, high = likelihood.space.low, likelihood.space.high
    return climb(
        lambda points, rows: likelihood(points, rows // each),
        starts.reshape(-1, size),
        low,
        high,
        **options,
    )


def maximise(likelihood: Likelihood, starts: Floats) -> Peaks:
    """The highest peak of each history that is reached from its `starts`."""
    histories, each, _ = starts.shape
    long = likelihood.samples.u.shape[1] > LONG
    peaks = climb_all(likelihood.sketched(_SKETCH) if long else likelihood, starts)
    if each > 1:
        values = peaks.value.reshape(histories, each)
        first_best = (values >= values.max(axis=1, keepdims=True) - TIE).argmax(axis=1)
        peaks = peaks.take(np.arange(histories) * each + first_best)
    return polish(likelihood, peaks) if long else _settled_on_limits(likelihood, peaks)


def polish(likelihood: Likelihood, rough: Peaks, tolerance: float = TOLERANCE) -> Peaks:
    """The peaks nearest to those that were found on a sketch."""
    peaks = climb_all(likelihood, rough.x[:, None], tolerance=tolerance)
    return _settled_on_limits(likelihood, peaks)


def _settled_on_limits(likelihood: Likelihood, peaks: Peaks) -> Peaks:
    """Where the likelihood is level towards a limit or a cap, a climb stops short. Go the rest."""
    space = likelihood.space
    level = _are_level(likelihood, peaks)
    if likelihood.cap and len(rows := level.nonzero()[0]):
        held = replace(likelihood, held=True)
        x = climb(lambda p, some: held(p, rows[some]), peaks.x[rows], space.low, space.high).x
        _move_if_as_good(held, peaks, rows, x)
    for axis in space.limits:
        distance = peaks.x[:, axis]
        near = (distance > space.low[axis]) & (distance < np.where(level, 1, 0.01))
        if len(rows := near.nonzero()[0]):
            x = peaks.x[rows]
            x[:, axis] = space.low[axis]
            if not likelihood.cap and len(space.axes) > 1 and level[rows].any():
                x[level[rows]] = _along_wall(likelihood, axis, x[level[rows]], rows[level[rows]])
            _move_if_as_good(likelihood, peaks, rows, x)
    return peaks


def _are_level(likelihood: Likelihood, peaks: Peaks) -> Flags:
    """Whether each climb ended on a ridge, although its data are enough to give it a peak."""
    bends = -np.linalg.eigvalsh(peaks.hessian)[:, -1]
    # Rounding alone gives a bend that grows with the likelihood's size.
    level = bends < _LEVEL + 1e-6 * np.abs(peaks.value)
    return level & (likelihood.samples.lengths > peaks.x.shape[1])


def _along_wall(likelihood: Likelihood, axis: int, starts: Floats, rows: Rows) -> Floats:
    """The best points on the lower wall of an axis."""
    low, high = likelihood.space.low, likelihood.space.high
    peaks = climb(
        lambda points, some: likelihood(np.insert(points, axis, low[axis], axis=2), rows[some]),
        np.delete(starts, axis, axis=1),
        np.delete(low, axis),
        np.delete(high, axis),
    )
    return np.insert(peaks.x, axis, low[axis], axis=1)


def _move_if_as_good(likelihood: Likelihood, peaks: Peaks, rows: Rows, x: Floats) -> None:
    values = likelihood(x[:, None], rows)[:, 0]
    good = values > peaks.value[rows] - TIE
    peaks.x[rows[good]], peaks.value[rows[good]] = x[good], values[good]

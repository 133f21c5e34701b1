"""The one search for every curve's best shape: a coarse grid, then Newton's method."""

from typing import Any

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.models.nhpp.likelihood import Likelihood
from srgm_ml.models.nhpp.newton import TOLERANCE, Peaks, climb

#: Longer histories are climbed on a sketch first, which leaves a step or two for all their data.
LONG = 800
_SKETCH = 200
# Likelihoods this close count as equal, and then the earlier start or the limiting curve is taken.
_TIE = 100 * TOLERANCE


def best_starts(likelihood: Likelihood, candidates: Floats, count: int) -> Floats:
    """The best `count` of the candidates for each history: (histories, count, coordinates)."""
    rows = np.arange(len(likelihood.samples.u))
    values = likelihood(candidates[None].repeat(len(rows), axis=0), rows)
    return candidates[(-values).argsort(axis=1, kind="stable")[:, :count]]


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
        first_best = (values >= values.max(axis=1, keepdims=True) - _TIE).argmax(axis=1)
        peaks = peaks.take(np.arange(histories) * each + first_best)
    return polish(likelihood, peaks) if long else _settled_on_limits(likelihood, peaks)


def polish(likelihood: Likelihood, rough: Peaks, tolerance: float = TOLERANCE) -> Peaks:
    """The peaks nearest to those that were found on a sketch."""
    peaks = climb_all(likelihood, rough.x[:, None], tolerance=tolerance)
    return _settled_on_limits(likelihood, peaks)


def _settled_on_limits(likelihood: Likelihood, peaks: Peaks) -> Peaks:
    """Where the likelihood is level at a limit, a climb stops just short of it. Go the rest."""
    low = likelihood.space.low
    for axis in likelihood.space.limits:
        rows = ((peaks.x[:, axis] > low[axis]) & (peaks.x[:, axis] < 0.01)).nonzero()[0]
        if len(rows):
            x = peaks.x[rows]
            x[:, axis] = low[axis]
            values = likelihood(x[:, None], rows)[:, 0]
            level = values > peaks.value[rows] - _TIE
            peaks.x[rows[level]], peaks.value[rows[level]] = x[level], values[level]
    return peaks

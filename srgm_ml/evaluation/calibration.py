"""Littlewood's u-plot and y-plot, which ask whether one-step forecasts can be taken at their word.

Both take each outcome's place in its forecast, the probability integral transform (PIT), and give
values that are uniform if the forecasts were right.
"""

import numpy as np
from numpy.typing import ArrayLike

from srgm_ml.core.arrays import Floats
from srgm_ml.evaluation.backtest import LEAST_CHANCE


def u_values(pit: ArrayLike) -> Floats:
    """The u-plot's steps, in order. They stray from uniform when forecasts are biased."""
    return np.sort(np.asarray(pit, dtype=float))


def y_values(pit: ArrayLike) -> Floats:
    """The y-plot's steps, from PITs in order of time. They stray when the bias drifts."""
    sums = np.cumsum(-np.log(np.maximum(1 - np.asarray(pit, dtype=float), LEAST_CHANCE)))
    # The last is 1 whatever the data, so it is no evidence.
    return sums[:-1] / sums[-1] if len(sums) and sums[-1] > 0 else np.empty(0)


def kolmogorov_distance(ordered: Floats) -> float:
    """The greatest distance between the diagonal and the empirical cdf of values in order."""
    if not len(ordered):
        return np.nan
    steps = np.arange(len(ordered) + 1) / len(ordered)
    return float(max((steps[1:] - ordered).max(), (ordered - steps[:-1]).max()))

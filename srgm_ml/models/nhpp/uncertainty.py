"""Curves that the data leave plausible, for intervals wider than the plain Poisson ones.

Counts vary φ times as much as Poisson counts would, so they hold 1/φ of the information. Curves are
drawn from the likelihood raised to 1/φ, under a weak prior that only matters where it is flat.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.models.nhpp.likelihood import Likelihood
from srgm_ml.models.nhpp.newton import Peaks

DRAWS = 64
_PROPOSALS = 1024
_SKETCH = 48
_SPACING = 1e-6
# In search coordinates, which are roughly logarithms.
_PRIOR_SPREAD = 1.5
_WIDENING = 1.4


def dispersion(data: FailureData, parameters: int, mean_value: Callable[[Floats], Floats]) -> float:
    """φ: Pearson's statistic over its degrees of freedom, and at least 1.

    It is the largest of those for short, middling and long periods. Runs of high or low counts,
    which are what misleads a curve, show only in the long ones.
    """
    ratios = [1.0]
    for most in (parameters + 3, 3 * (parameters + 3), 100):
        periods = data.binned(most)
        if len(periods) > parameters:
            means = np.diff(mean_value(periods.times), prepend=0)
            # The floor keeps one fault in a period that expected none from swamping the rest.
            pearson = ((periods.counts - means) ** 2 / np.maximum(means, 1)).sum()
            ratios.append(float(pearson) / (len(periods) - parameters))
    return max(ratios)


def draw_shapes(likelihood: Likelihood, peak: Peaks, dispersion: float) -> Floats:
    """The coordinates of `DRAWS` shapes for one history, by importance sampling about its peak."""
    # At a wall the likelihood falls by its slope, before its curvature counts.
    precision = np.diag((peak.gradient / dispersion) ** 2) - peak.hessian / dispersion
    values, directions = np.linalg.eigh(precision)
    spread = directions / np.sqrt(values.clip(0) + _PRIOR_SPREAD**-2) @ directions.T
    normal = np.random.default_rng(0).standard_normal((_PROPOSALS, len(peak.x)))
    normal[0] = 0
    # Points past a wall stand on it, so that the limiting curve keeps its share.
    points = (peak.x + _WIDENING * normal @ spread).clip(
        likelihood.space.low, likelihood.space.high
    )
    prior = -0.5 * (((points - peak.x) / _PRIOR_SPREAD) ** 2).sum(axis=1)
    fit = likelihood.sketched(_SKETCH)(points[None], np.arange(1))[0] / dispersion
    logs = np.where(np.isfinite(fit), fit + prior + 0.5 * (normal**2).sum(axis=1), -np.inf)
    weights = special.softmax(logs)
    # With many parameters a few points take all the weight. Flatter weights err on the wide side.
    for _ in range(10):
        if 1 / (weights**2).sum() >= DRAWS / 2:
            break
        logs /= 2
        weights = special.softmax(logs)
    return points[weights.cumsum().searchsorted((np.arange(DRAWS) + 0.5) / DRAWS)]


def with_information(likelihood: Likelihood, peak: Peaks) -> Peaks:
    """The peak with a slope, and a curvature from first differences alone, for a long shape."""
    sketch = likelihood.sketched(_SKETCH)
    steps = np.where(peak.x + _SPACING < likelihood.space.high, _SPACING, -_SPACING)
    points = np.vstack([peak.x, peak.x + np.diag(steps)])
    logs, values = sketch.log_shares(points), sketch(points[None], np.arange(1))[0]
    scores = np.nan_to_num((logs[1:] - logs[0]) / steps[:, None], posinf=0, neginf=0)
    slopes = np.nan_to_num((values[1:] - values[0]) / steps, posinf=0, neginf=0)
    return peak._replace(gradient=slopes, hessian=-(scores * sketch.samples.counts) @ scores.T)


def draw_faults(found: float, dispersion: float) -> Floats:
    """`DRAWS` values of the faults expected by the end, from Jeffreys' gamma posterior."""
    levels = (np.arange(DRAWS) + 0.5) / DRAWS
    return dispersion * special.gammaincinv(found / dispersion + 0.5, levels)

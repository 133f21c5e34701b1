"""Curves that the data leave plausible, for intervals wider than the plain Poisson ones.

Counts vary φ times as much as Poisson counts would, so they hold 1/φ of the information. Curves are
drawn from the likelihood raised to 1/φ, under a weak prior that only matters where it is flat.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from srgm_ml.core.arrays import Floats
from srgm_ml.models.nhpp.axes import Space
from srgm_ml.models.nhpp.likelihood import Sample
from srgm_ml.models.nhpp.newton import Peak

DRAWS = 64
_PROPOSALS = 1024
# In search coordinates, which are roughly logarithms.
_PRIOR_SPREAD = 1.5
_WIDENING = 1.4


def dispersion(
    sample: Sample, parameters: int, expected: Callable[[Floats, Floats], Floats]
) -> float:
    """φ: Pearson's statistic over its degrees of freedom, and at least 1.

    It is the larger of those for short and for long periods. Runs of high or low counts, which are
    what misleads a curve, show only in the long ones.
    """
    ratios = [1.0]
    for most in (parameters + 3, 3 * (parameters + 3), 100):
        # Five failures to a period, or the periods' edges would themselves be the noise.
        merged = sample.merged(max(min(most, len(sample.u) // 5), 1) if sample.exact else most)
        if not merged.exact and len(merged.counts) > parameters:
            means = expected(merged.u[:-1], merged.u[1:])
            # The floor keeps one fault in a period that expected none from swamping the rest.
            pearson = ((merged.counts - means) ** 2 / np.maximum(means, 1)).sum()
            ratios.append(float(pearson) / (len(means) - parameters))
    return max(ratios)


def draw_shapes(
    log_likelihood: Callable[[Floats], Floats], space: Space, peak: Peak, dispersion: float
) -> Floats:
    """The coordinates of `DRAWS` shapes, by importance sampling about the peak."""
    # At a wall the likelihood falls by its slope, before its curvature counts.
    precision = np.diag((peak.gradient / dispersion) ** 2) - peak.hessian / dispersion
    values, directions = np.linalg.eigh(precision)
    spread = directions / np.sqrt(values.clip(0) + _PRIOR_SPREAD**-2) @ directions.T
    normal = np.random.default_rng(0).standard_normal((_PROPOSALS, len(peak.x)))
    normal[0] = 0
    points = peak.x + _WIDENING * normal @ spread
    # Points past a wall stand on it, so that the limiting curve keeps its share.
    points = points.clip(space.low, space.high)
    prior = -0.5 * (((points - peak.x) / _PRIOR_SPREAD) ** 2).sum(axis=1)
    logs = log_likelihood(points) / dispersion + prior + 0.5 * (normal**2).sum(axis=1)
    logs = np.where(np.isfinite(logs), logs, -np.inf)
    weights = special.softmax(logs)
    # With many parameters a few points take all the weight. Flatter weights err on the wide side.
    for _ in range(10):
        if 1 / (weights**2).sum() >= DRAWS / 2:
            break
        logs /= 2
        weights = special.softmax(logs)
    chosen = weights.cumsum().searchsorted((np.arange(DRAWS) + 0.5) / DRAWS)
    return points[chosen]


def draw_faults(found: float, dispersion: float) -> Floats:
    """`DRAWS` values of the faults expected by the end, from Jeffreys' gamma posterior."""
    levels = (np.arange(DRAWS) + 0.5) / DRAWS
    return dispersion * special.gammaincinv(found / dispersion + 0.5, levels)

"""Tests and limits for paired differences: between projects, or between the origins of a series."""

from typing import NamedTuple

import numpy as np
from scipy import special

from srgm_ml.core.arrays import Floats

_RESAMPLES = 2000
_MOST_EXACT = 100


def resampled_limits(values: Floats, level: float = 0.95, seed: int = 0) -> tuple[float, float]:
    """Limits on the mean of independent values, by resampling them. One value gives none."""
    n, tail = len(values), (1 - level) / 2
    if n < 2:
        return np.nan, np.nan
    means = np.random.default_rng(seed).choice(np.sort(values), (_RESAMPLES, n)).mean(axis=1)
    low, high = np.quantile(means, [round(tail, 15), round(1 - tail, 15)])
    # Percentiles alone are far too narrow for few values, so Student's t sets the least width.
    reach = special.stdtrit(n - 1, 1 - tail) * values.std(ddof=1) / np.sqrt(n)
    return min(low, values.mean() - reach), max(high, values.mean() + reach)


def signed_rank(differences: Floats) -> tuple[float, float]:
    """Wilcoxon's signed ranks, summed, and the two-sided p-value. Zeros are left out.

    It is exact with ties too, where SciPy's tries every sign, which is too slow for many pairs.
    """
    held = differences[differences != 0]
    sizes = np.sort(np.abs(held))
    # Twice the mean rank of each tie, which is whole.
    doubled = 1 + sum(sizes.searchsorted(np.abs(held), side) for side in ("left", "right"))
    total = float(np.sign(held) @ doubled) / 2
    if len(held) > _MOST_EXACT:
        return total, float(2 * special.ndtr(-2 * abs(total) / np.linalg.norm(doubled)))
    chances = np.zeros(np.sum(doubled) + 1)
    chances[0] = 1
    for rank in np.asarray(doubled):
        chances = (chances + np.roll(chances, rank)) / 2
    lesser = round(np.sum(doubled) / 2 - abs(total))
    return total, min(2 * float(chances[: lesser + 1].sum()), 1.0)


class DieboldMariano(NamedTuple):
    """The test of equal loss on one series. It is all NaN where there are too few origins.

    Attributes:
        statistic: In Harvey, Leybourne and Newbold's small-sample form.
        p_value: As they give it, from Student's t with n - 1 degrees of freedom.
        p_wary: With one degree of freedom fewer than there are stretches that do not overlap.
            When few do not, their p-value gives two or three times the false alarms that it should.
        reach: Half the width of the interval on the mean difference that goes with `p_wary`.
    """

    statistic: float
    p_value: float
    p_wary: float
    reach: float


def diebold_mariano(differences: Floats, overlap: int, level: float = 0.95) -> DieboldMariano:
    """Test differences in loss, in order of time, of which up to `overlap` share an outcome."""
    n, h = len(differences), overlap
    if n < max(2 * h, 3):
        return DieboldMariano(*[np.nan] * 4)
    if not differences.any():
        return DieboldMariano(0.0, 1.0, 1.0, 0.0)
    centred = differences - differences.mean()
    covariances = np.array([centred[lag:] @ centred[: n - lag] for lag in range(h)]) / n
    variance = 2 * covariances.sum() - covariances[0]
    if variance <= 0:
        # Bartlett's weights cannot make it negative.
        variance = 2 * covariances @ (1 - np.arange(h) / h) - covariances[0]
    error = np.sqrt(max(variance, 0) / (n + 1 - 2 * h + h * (h - 1) / n))
    with np.errstate(divide="ignore"):
        statistic = float(differences.mean() / error)
    p_value, p_wary = 2 * special.stdtr([n - 1, n / h - 1], -abs(statistic))
    reach = special.stdtrit(n / h - 1, (1 + level) / 2) * error
    return DieboldMariano(statistic, p_value, p_wary, reach)


def holm(p_values: Floats) -> Floats:
    """P-values raised so that any false alarm among all the tests is as rare as each claims."""
    order = np.argsort(p_values)
    raised = np.empty(len(order))
    raised[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(raised, 1)

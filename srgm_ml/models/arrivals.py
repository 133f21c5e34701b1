"""The number of further failures that follows from the gaps between them."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from srgm_ml.core.arrays import Floats
from srgm_ml.core.forecast import MOST_FAULTS, Forecast, bisect_counts, rising

#: The chance of at most so many further failures within each wait.
AtMost = Callable[[Floats, Floats], Floats]

_STRATA = 64


def sum_of_gaps(means: Floats, variances: Floats, endless: bool) -> AtMost:
    """From independent gaps, taking each sum of them to be gamma with the right two moments.

    If `endless`, the last gap repeats. If not, no failure follows it.
    """
    mean_sums, variance_sums = np.cumsum(means), np.cumsum(variances)

    def at_most(new: Floats, waits: Floats) -> Floats:
        last = np.minimum(new, len(means) - 1).astype(int)
        mean = mean_sums[last] + (new - last) * means[-1]
        scale = (variance_sums[last] + (new - last) * variances[-1]) / mean
        chance = special.gammaincc(mean / scale, waits / scale)
        return chance if endless else np.where(new > last, 1.0, chance)

    return at_most


class ArrivalForecast(Forecast):
    """New faults with a given distribution function, and no closed form for more."""

    # Like Poisson noise, the spread is only chance about a fit that is taken for the truth.
    plain_poisson = True

    def __init__(self, times: Floats, seen: float, cdf: Callable[[Floats], Floats]) -> None:
        super().__init__(times, seen)
        self._cdf = cdf

    @cached_property
    def mean(self) -> Floats:
        # The sum of P(more than k) over k. A wide distribution is smooth, and is summed in strides.
        low, high = self._new_quantiles(np.array([1e-10, 1 - 1e-10]))
        stride = np.ceil((high - low + 1) / _STRATA)
        stride += stride % 2 == 0
        beyond = sum(1 - self._new_cdf(low + i * stride + stride // 2) for i in range(_STRATA))
        return self.seen + rising(low + stride * beyond)

    @np.errstate(all="ignore")
    def _new_cdf(self, new: Floats) -> Floats:
        return self._cdf(new)

    def _new_quantiles(self, levels: Floats) -> Floats:
        high = np.ones((len(levels), len(self.times)))
        while (short := (self._new_cdf(high) < levels[:, None]) & (high < MOST_FAULTS)).any():
            high[short] = np.minimum(16 * high[short], MOST_FAULTS)
        return bisect_counts(self._new_cdf, levels, np.zeros_like(high), high)

"""A trained model's forecast: weighted scenarios, each a curve with negative binomial noise."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from srgm_ml.core.arrays import Floats
from srgm_ml.core.forecast import MOST_FAULTS, Forecast, bisect_counts
from srgm_ml.core.paths import gamma_poisson_paths


def relative_variance(expected: Any, lasting: Any, passing: Any, burst: Any) -> Any:
    """The variance beyond Poisson's, over the squared mean. For arrays and for tensors.

    One part is `lasting`. The other is `passing`: it averages out over more than `burst` faults.
    In this form the negative binomial's shape and scale both rise with `expected`, so none of its
    quantiles can fall with time.
    """
    return lasting + passing / (1 + expected / burst)


class ScenarioForecast(Forecast):
    """New faults from a mixture of negative binomial distributions. `point` is the median.

    Args:
        times: The future times.
        seen: The faults found by the origin.
        chances: The probability of each scenario.
        expected: The expected new faults, of shape (scenarios, times).
        noise: `lasting`, `passing` and `burst` for each scenario, of shape (3, scenarios).
    """

    def __init__(
        self, times: ArrayLike, seen: float, chances: Floats, expected: Floats, noise: Floats
    ) -> None:
        super().__init__(times, seen)
        self._chances = chances
        self._expected = expected
        spread = relative_variance(expected, *noise[:, :, None])
        self._shape, self._scale = 1 / spread, expected * spread

    @property
    def mean(self) -> Floats:
        return self.seen + (self._chances[:, None] * self._expected).sum(axis=0)

    @cached_property
    def point(self) -> Floats:
        return self.quantile(0.5)

    def chance_of_none(self) -> Floats:
        """The chance of no new fault by each time, accurate also where it is nearly 1."""
        return np.minimum(self._chances @ np.exp(-self._shape * np.log1p(self._scale)), 1.0)

    def _new_paths(self, n: int, rng: np.random.Generator) -> Floats:
        # Each scenario gets its fair number of paths, which steadies every chance read off them.
        levels = (rng.permutation(n) + rng.random()) / n
        rows = np.searchsorted(self._chances.cumsum(), levels).clip(max=len(self._chances) - 1)
        return gamma_poisson_paths(self._shape[rows], self._scale[rows], rng)

    def _new_cdf(self, new: Floats) -> Floats:
        each = special.betainc(self._shape, new[..., None, :] + 1, 1 / (1 + self._scale))
        return np.minimum(self._chances @ each, 1.0)

    def _new_quantiles(self, levels: Floats) -> Floats:
        # Markov's inequality bounds every quantile.
        high = np.floor((self.mean - self.seen) / (1 - levels[:, None])).clip(0, MOST_FAULTS)
        return bisect_counts(self._new_cdf, levels, np.zeros_like(high), high)

"""Forecasts given by a table of quantiles, or by sampled paths."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from srgm_ml.core.arrays import Floats
from srgm_ml.core.errors import FitError
from srgm_ml.core.forecast import MOST_FAULTS, Forecast, checked_levels, rising
from srgm_ml.core.paths import rearranged

_SAMPLE_LEVELS = np.array([0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975])
_MEAN_LEVELS = (np.arange(200) + 0.5) / 200
# Beyond the table, log(1 + faults) moves at least this much for each unit of logit(level), so
# that no outcome is called impossible.
_LEAST_TAIL_SLOPE = 0.05
_FAR = 40.0


class QuantileForecast(Forecast):
    """New faults with the given quantiles, rounded to whole faults.

    Between and beyond the levels, log(1 + faults) is linear in logit(level).

    Args:
        times: The future times.
        seen: The faults found by the origin.
        levels: Two or more rising probabilities.
        new: Quantiles of the new faults from the origin to each time, a row for each level.
        point: The point forecast of the new faults. By default, the mean.
        mean: The expected new faults, where the model knows them better than the table does.
    """

    def __init__(
        self,
        times: ArrayLike,
        seen: float,
        levels: ArrayLike,
        new: ArrayLike,
        point: ArrayLike | None = None,
        mean: ArrayLike | None = None,
    ) -> None:
        super().__init__(times, seen)
        logits = special.logit(checked_levels(levels))
        table = np.asarray(new, dtype=float)
        if len(logits) < 2 or (np.diff(logits) <= 0).any():
            raise FitError("The model must give two or more quantile levels, in rising order.")
        if table.shape != (len(logits), len(self.times)):
            raise FitError("The model must give one quantile for each level and time.")
        knots = np.log1p(rising(np.sort(table, axis=0)))
        below, above = np.maximum(
            [(knots[i] - knots[i - 1]) / (logits[i] - logits[i - 1]) for i in (1, -1)],
            _LEAST_TAIL_SLOPE,
        )
        self._logits = np.concatenate([[logits[0] - _FAR], logits, [logits[-1] + _FAR]])
        self._knots = np.vstack([knots[0] - _FAR * below, knots, knots[-1] + _FAR * above])
        self._point = None if point is None else rising(point)
        self._mean = None if mean is None else rising(mean)
        self._paths: Floats | None = None

    @classmethod
    def from_paths(
        cls, times: ArrayLike, seen: float, paths: ArrayLike, point: ArrayLike | None = None
    ) -> Self:
        """From sampled paths of the new faults, of shape (paths, times)."""
        sample = rising(paths)
        table = np.quantile(sample, _SAMPLE_LEVELS, axis=0)
        forecast = cls(times, seen, _SAMPLE_LEVELS, table, point, sample.mean(axis=0))
        forecast._paths = sample
        return forecast

    @property
    def mean(self) -> Floats:
        if self._mean is None:
            self._mean = rising(self._unrounded(_MEAN_LEVELS)).mean(axis=0)
        return self.seen + self._mean

    @property
    def point(self) -> Floats:
        return self.mean if self._point is None else self.seen + self._point

    def _unrounded(self, levels: Floats) -> Floats:
        place = np.interp(special.logit(levels), self._logits, np.arange(len(self._logits)))
        row = np.minimum(place.astype(int), len(self._logits) - 2)
        logs = self._knots[row] + (place - row)[:, None] * np.diff(self._knots, axis=0)[row]
        return np.expm1(logs.clip(0, np.log(MOST_FAULTS)))

    def _new_quantiles(self, levels: Floats) -> Floats:
        return np.abs(np.ceil(self._unrounded(levels) - 0.5))

    def _new_paths(self, n: int, rng: np.random.Generator) -> Floats:
        if self._paths is None:
            return super()._new_paths(n, rng)
        return rng.permutation(rearranged(self._even_quantiles(n, rng), rng.choice(self._paths, n)))

    def _new_cdf(self, new: Floats) -> Floats:
        edge = np.log1p(new + 0.5)
        row = ((self._knots <= edge[..., None, :]).sum(axis=-2) - 1).clip(0, len(self._logits) - 2)
        column = np.arange(len(self.times))
        low, high = self._knots[row, column], self._knots[row + 1, column]
        share = ((edge - low) / (high - low)).clip(0, 1)
        return special.expit(self._logits[row] + share * np.diff(self._logits)[row])

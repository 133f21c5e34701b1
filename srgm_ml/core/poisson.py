"""Forecasts whose new faults are Poisson, overdispersed Poisson, or a mixture of those."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from srgm_ml.core.arrays import Floats
from srgm_ml.core.errors import FitError
from srgm_ml.core.forecast import MOST_FAULTS, Forecast, bisect_counts


class PoissonForecast(Forecast):
    """New faults are Poisson about an expected number.

    Args:
        times: The future times.
        seen: The faults found by the origin.
        expected: The expected new faults from the origin to each time. Several rows make a
            mixture, one row for each curve.
        weights: The share of each row. Equal by default.
        dispersion: Variance over mean, for all rows or for each. Above 1, the new faults are
            negative binomial.
    """

    def __init__(
        self,
        times: ArrayLike,
        seen: float,
        expected: ArrayLike,
        weights: ArrayLike | None = None,
        dispersion: ArrayLike = 1.0,
    ) -> None:
        super().__init__(times, seen)
        curves = np.array(expected, dtype=float, ndmin=2)
        if curves.shape[1:] != self.times.shape or np.isnan(curves).any():
            raise FitError("The model must give one expected number of faults for each time.")
        self._expected = np.maximum.accumulate(curves.clip(0, MOST_FAULTS), axis=1)
        shares = np.ones(len(curves)) if weights is None else np.asarray(weights, dtype=float)
        self._weights = shares / shares.sum()
        self._dispersion = np.maximum(dispersion, np.ones(len(curves)))

    @classmethod
    def mix(cls, parts: "list[PoissonForecast]", weights: Floats) -> "PoissonForecast":
        """The mixture of `parts` as one forecast, which is quicker to ask than each in turn."""
        return cls(
            parts[0].times,
            parts[0].seen,
            np.concatenate([part._expected for part in parts]),
            np.concatenate([w * part._weights for w, part in zip(weights, parts, strict=True)]),
            np.concatenate([part._dispersion for part in parts]),
        )

    @property
    def mean(self) -> Floats:
        return self.seen + (self._weights[:, None] * self._expected).sum(axis=0)

    def _new_cdf(self, new: Floats) -> Floats:
        at_most = new[..., None, :]
        if self._dispersion.max() == 1:
            each = special.pdtr(at_most, self._expected)
        else:
            dispersion = np.maximum(self._dispersion, 1 + 1e-6)[:, None]
            size = np.maximum(self._expected / (dispersion - 1), 1e-300)
            each = special.betainc(size, at_most + 1, 1 / dispersion)
        return np.minimum(self._weights @ each, 1.0)

    def _new_quantiles(self, levels: Floats) -> Floats:
        # Bernstein's inequality brackets the quantiles of every row, and so of the mixture.
        tail = -np.log(np.minimum(levels, 1 - levels))[:, None]
        dispersion = self._dispersion.max()
        most = self._expected.max(axis=0)
        reach = np.sqrt(2 * tail * dispersion * most)
        low = np.maximum(np.floor(self._expected.min(axis=0) - reach), 0)
        high = np.ceil(most + reach + tail * dispersion)
        return bisect_counts(self._new_cdf, levels, low, high)

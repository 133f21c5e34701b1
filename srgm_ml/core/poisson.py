"""Forecasts whose new faults are Poisson, overdispersed Poisson, or a mixture of those."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import FitError
from srgm_ml.core.forecast import Forecast, bisect_counts, rising
from srgm_ml.core.gap import GapForecast
from srgm_ml.core.paths import gamma_poisson_paths, poisson_paths

# A larger mixture is thinned to this many rows, which moves its probabilities by about 1%.
_MOST_ROWS = 100


class PoissonForecast(Forecast):
    """New faults are Poisson about an expected number.

    Args:
        times: The future times.
        seen: The faults found by the origin.
        expected: The expected new faults from the origin to each time. Several rows make a
            mixture, one row for each curve.
        weights: The share of each row. Equal by default.
        dispersion: Variance over mean, which broadcasts against `expected` and must not fall with
            time. Above 1, the new faults are negative binomial.
        point: The point forecast of the new faults. By default, the mean.
    """

    def __init__(
        self,
        times: ArrayLike,
        seen: float,
        expected: ArrayLike,
        weights: ArrayLike | None = None,
        dispersion: ArrayLike = 1.0,
        point: ArrayLike | None = None,
    ) -> None:
        super().__init__(times, seen)
        self._expected = rising(np.atleast_2d(expected))
        if self._expected.shape[1:] != self.times.shape:
            raise FitError("The model must give one expected number of faults for each time.")
        each = np.ones(len(self._expected))
        shares = each if weights is None else np.asarray(weights, dtype=float)
        self._weights = shares / shares.sum()
        self._dispersion = np.maximum(dispersion, np.ones_like(self._expected))
        self._point = None if point is None else rising(point)
        self.plain_poisson = len(each) == 1 and bool(self._dispersion.max() == 1)

    @classmethod
    def mix(cls, parts: "list[PoissonForecast]", weights: Floats) -> "PoissonForecast":
        """The mixture of `parts` as one forecast, which is quicker to ask than each in turn."""
        times, seen = parts[0].times, parts[0].seen
        expected = np.concatenate([part._expected for part in parts])
        dispersion = np.concatenate([part._dispersion for part in parts])
        shares = np.concatenate([w * p._weights for w, p in zip(weights, parts, strict=True)])
        if len(shares) > _MOST_ROWS:
            picks = shares.cumsum().searchsorted((np.arange(_MOST_ROWS) + 0.5) / _MOST_ROWS)
            rows, repeats = np.unique(picks, return_counts=True)
            expected, dispersion, shares = expected[rows], dispersion[rows], repeats / _MOST_ROWS
        own_points = any(part._point is not None for part in parts)
        point = weights @ [part.point - seen for part in parts] if own_points else None
        mixture = cls(times, seen, expected, shares, dispersion, point)
        mixture.plain_poisson = all(part.plain_poisson for part in parts)
        return mixture

    @property
    def mean(self) -> Floats:
        return self.seen + (self._weights[:, None] * self._expected).sum(axis=0)

    @property
    def point(self) -> Floats:
        return self.mean if self._point is None else self.seen + self._point

    def _new_cdf(self, new: Floats) -> Floats:
        return _cdf(self._expected, self._dispersion, self._weights, new)

    def _new_quantiles(self, levels: Floats) -> Floats:
        # Rows of no weight to speak of would only widen the search.
        rows = self._weights > 1e-9 * np.minimum(levels, 1 - levels).min()
        expected, dispersions = self._expected[rows], self._dispersion[rows]
        # Bernstein's inequality brackets the quantiles of every row, and so of the mixture.
        tail = -np.log(np.minimum(levels, 1 - levels))[:, None]
        dispersion, most = dispersions.max(), expected.max(axis=0)
        reach = np.sqrt(2 * tail * dispersion * most)
        low = np.maximum(np.floor(expected.min(axis=0) - reach), 0)
        high = np.ceil(most + reach + tail * dispersion)
        cdf = partial(_cdf, expected, dispersions, self._weights[rows])
        return bisect_counts(cdf, levels, low, high)

    def _new_paths(self, n: int, rng: np.random.Generator) -> Floats:
        rows = rng.choice(len(self._weights), n, p=self._weights)
        if self._dispersion.max() == 1:
            return poisson_paths(self._expected[rows], rng)
        scale = np.maximum(self._dispersion - 1, 1e-6)
        shape = self._expected / scale
        if (shape[:, 1:] < shape[:, :-1] * (1 - 1e-9)).any():
            # The dispersion outgrows the mean, as it does in no gamma process.
            return super()._new_paths(n, rng)
        return gamma_poisson_paths(shape[rows], scale[rows], rng)


def _cdf(expected: Floats, dispersion: Floats, weights: Floats, new: Floats) -> Floats:
    at_most = new[..., None, :]
    if dispersion.max() == 1:
        each = special.pdtr(at_most, expected)
    else:
        above_one = np.maximum(dispersion, 1 + 1e-6)
        size = np.maximum(expected / (above_one - 1), 1e-300)
        each = special.betainc(size, at_most + 1, 1 / above_one)
    return np.minimum(weights @ each, 1.0)


def dispersion_within(waits: Floats, dispersion: float, data: FailureData) -> Floats:
    """The variance over mean of the faults in each wait, from that of the data's own counts.

    Less than a period is taken to share the period's uncertain rate. With all of its dispersion,
    a busy period's faults would come in a few bursts, and the next one far too late.
    """
    period = np.minimum(waits / data.usual_gap, 1) if data.kind == "counts" else np.ones_like(waits)
    return 1 + (max(dispersion, 1) - 1) * period


def poisson_gap(
    expected: Callable[[Floats], Floats],
    scale: float,
    intensity: Callable[[Floats], Floats] | None = None,
    dispersion: Callable[[Floats], Floats] | None = None,
    point: float | None = None,
) -> GapForecast:
    """The wait for the next failure, from the faults `expected` within each wait.

    `expected` may give a row for each of several equally likely curves. Without `dispersion`, the
    `intensity` at each wait makes the density exact.
    """

    def each_survival(waits: Floats) -> Floats:
        # A negative binomial count is 0 as often as a Poisson count with this share of its mean.
        share = 1 / special.exprel(np.log(dispersion(waits))) if dispersion else 1.0
        return np.exp(-share * np.atleast_2d(expected(waits)))

    def survival(waits: Floats) -> Floats:
        return each_survival(waits).mean(axis=0)

    def density(waits: Floats) -> Floats:
        assert intensity is not None
        return (np.minimum(intensity(waits), 1e300) * each_survival(waits)).mean(axis=0)

    never = each_survival(np.array([np.inf]))
    exact = density if intensity and not dispersion else None
    gap = GapForecast(survival, scale, never.mean(), point, exact)
    gap.plain_poisson = len(never) == 1 and not dispersion
    return gap

"""Several forecasts pooled into one: as a mixture, or by their median."""

from collections.abc import Sequence

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.forecast import Forecast, bisect_counts
from srgm_ml.core.gap import GapForecast
from srgm_ml.core.poisson import PoissonForecast


def pool_forecasts(parts: Sequence[Forecast], weights: Floats | None) -> Forecast:
    """The mixture of `parts` with these weights, or their median if there are no weights."""
    if len(parts) == 1:
        return parts[0]
    poisson = [part for part in parts if isinstance(part, PoissonForecast)]
    if weights is not None and len(poisson) == len(parts):
        return PoissonForecast.mix(poisson, weights)
    return _Pooled(parts, weights)


def pool_gaps(parts: Sequence[GapForecast], weights: Floats | None, scale: float) -> GapForecast:
    """The same for gaps. The point forecast is the median of the pooled distribution."""
    if len(parts) == 1:
        return parts[0]

    def survival(waits: Floats) -> Floats:
        return _pool([1 - part.cdf(waits) for part in parts], weights)

    def density(waits: Floats) -> Floats:
        return _pool([part.pdf(waits) for part in parts], weights)

    never = float(_pool([part.never for part in parts], weights))
    gap = GapForecast(survival, scale, never, density=None if weights is None else density)
    gap.plain_poisson = all(part.plain_poisson for part in parts)
    return gap


def _pool(values: Sequence[Floats | float], weights: Floats | None) -> Floats:
    stacked = np.array(values)
    return np.median(stacked, axis=0) if weights is None else np.tensordot(weights, stacked, 1)


class _Pooled(Forecast):
    def __init__(self, parts: Sequence[Forecast], weights: Floats | None) -> None:
        super().__init__(parts[0].times, parts[0].seen)
        self._parts, self._weights = parts, weights
        self.plain_poisson = all(part.plain_poisson for part in parts)

    @property
    def mean(self) -> Floats:
        if self._weights is None:
            return self.quantile((np.arange(100) + 0.5) / 100).mean(axis=0)
        return self._pool_new([part.mean for part in self._parts])

    @property
    def point(self) -> Floats:
        return self._pool_new([part.point for part in self._parts])

    def _pool_new(self, values: list[Floats]) -> Floats:
        # Pooling only the new faults keeps rounding from taking the result below those seen.
        new = _pool([value - self.seen for value in values], self._weights)
        return self.seen + np.maximum.accumulate(new)

    def _new_cdf(self, new: Floats) -> Floats:
        return np.minimum(_pool([part._new_cdf(new) for part in self._parts], self._weights), 1.0)

    def _new_quantiles(self, levels: Floats) -> Floats:
        each = np.array([part._new_quantiles(levels) for part in self._parts])
        return bisect_counts(self._new_cdf, levels, each.min(axis=0), each.max(axis=0))

    def _new_paths(self, n: int, rng: np.random.Generator) -> Floats:
        if self._weights is None:
            return super()._new_paths(n, rng)
        shares = zip(self._parts, rng.multinomial(n, self._weights).tolist(), strict=True)
        return rng.permutation(np.vstack([part._new_paths(k, rng) for part, k in shares if k]))

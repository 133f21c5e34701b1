"""A fitted growth curve, and all that follows from it: forecasts, intensity and reliability."""

import warnings
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import SrgmWarning
from srgm_ml.core.forecast import MOST_FAULTS, Forecast
from srgm_ml.core.gap import GapForecast
from srgm_ml.core.poisson import PoissonForecast, dispersion_within, poisson_gap
from srgm_ml.models.inference.model import LikelihoodModel
from srgm_ml.models.measures import MeanValueModel
from srgm_ml.models.nhpp.likelihood import entries, log_between

# Scaled times between which a curve is straight enough to draw failure times by interpolation.
_FINE = np.concatenate(
    [np.geomspace(1e-60, 1e-8, 200), np.geomspace(1e-8, 1, 800), np.linspace(0.001, 1, 1000)]
)


class GrowthCurve(LikelihoodModel, MeanValueModel):
    """A mean value function Λ, which is a factor times a mass on scaled time u = t / end.

    Attributes:
        curve_: The log of the factor, then the values of the shape.
        draws_: With full intervals, equally likely rows like `curve_`.
        dispersion_: With full intervals, the variance of a count over its mean.
    """

    curve_: Floats
    draws_: Floats
    dispersion_: float

    @abstractmethod
    def _log_tail(self, u: Floats, /, *shape: Any, **_: Any) -> Floats:
        """log F(u) or log(1 - F(u)), whichever keeps more digits, plus any constant."""

    @abstractmethod
    def _log_density(self, u: Floats, /, *shape: Any, **_: Any) -> Floats:
        """log F'(u), plus the same constant."""

    def _mean_value(self, times: Floats) -> Floats:
        return self._between(0.0, times / self.data_.end)

    def _intensity(self, times: Floats) -> Floats:
        u = times.ravel() / self.data_.end
        return self._intensities(u, self.curve_[None])[0].reshape(times.shape)

    def _reliability(self, mission: Floats, start: Floats) -> Floats:
        return np.exp(-self._between(start / self.data_.end, (start + mission) / self.data_.end))

    def _predict(self, times: Floats) -> Forecast:
        u, seen = times / self.data_.end, self.data_.total
        fitted = self._further(u, self.curve_[None])[0]
        if fitted[-1] > MOST_FAULTS:
            warnings.warn(
                f"The curve grows without limit, and its forecast is cut at {MOST_FAULTS:g} "
                "faults. Set max_total, or use another model.",
                SrgmWarning,
                stacklevel=3,
            )
        if not hasattr(self, "draws_"):
            return PoissonForecast(times, seen, fitted)
        drawn, dispersion = self._further(u, self.draws_), self._dispersion(times - self.data_.end)
        return PoissonForecast(times, seen, drawn, dispersion=dispersion, point=fitted)

    def _predict_gap(self) -> GapForecast:
        end = self.data_.end

        def on(function: Callable[..., Floats], curves: Floats) -> Callable[[Floats], Floats]:
            return lambda waits: function(1 + waits / end, curves)

        curve = self.curve_[None]
        fitted = poisson_gap(on(self._further, curve), end, on(self._intensities, curve))
        if not hasattr(self, "draws_"):
            return fitted
        drawn = on(self._further, self.draws_)
        return poisson_gap(drawn, end, dispersion=self._dispersion, point=fitted.point)

    def _expected(self, data: FailureData) -> Floats:
        u = np.concatenate([[0.0], data.times / data.end, [1.0] * (data.kind == "times")])
        tails = self._log_tail(u, *self.curve_[1:, None, None])[0]
        return np.fmax(np.exp(self.curve_[0] + log_between(tails[:-1], tails[1:])), 0)

    def _simulate(self, random: np.random.Generator, count: int) -> list[FailureData]:
        data = self.data_
        if data.kind == "counts":
            return super()._simulate(random, count)
        u = np.union1d(_FINE, entries(data)[0][:: len(data) // 1000 + 1])
        found = self._between(0.0, u)
        drawn = (random.uniform(0, found[-1], n) for n in random.poisson(found[-1], count))
        scaled = (np.interp(np.sort(levels), found, u) for levels in drawn)
        return [FailureData.from_times(times * data.end, data.end) for times in scaled]

    def _log_likelihood_of(self, data: FailureData) -> float:
        if data.kind == "counts":
            return super()._log_likelihood_of(data)
        rates = self._intensities(entries(data)[0], self.curve_[None])
        return float(np.log(rates).sum() - self._between(0.0, 1.0))

    def _dispersion(self, waits: Floats) -> Floats:
        return dispersion_within(waits, self.dispersion_, self.data_)

    @np.errstate(all="ignore")
    def _further(self, u: Floats, curves: Floats) -> Floats:
        """The faults that each curve expects from the end of the data to each of `u`."""
        tails = self._log_tail(np.concatenate([[1.0], u]), *curves.T[1:, :, None])
        # With no faults found the factor is 0, which outweighs an infinite mass.
        further = np.fmax(np.exp(curves[:, :1] + log_between(tails[:, :1], tails[:, 1:])), 0)
        if self.remaining_ == np.inf and len(curves) == 1:
            further[:, u == np.inf] = np.inf
        return further

    @np.errstate(all="ignore")
    def _between(self, first: ArrayLike, second: ArrayLike) -> Floats:
        """The faults that the fitted curve expects between scaled times."""
        pair = np.array(np.broadcast_arrays(first, second), dtype=float)
        tails = self._log_tail(pair.ravel(), *self.curve_[1:, None, None]).reshape(pair.shape)
        expected = np.fmax(np.exp(self.curve_[0] + log_between(*tails)), 0)
        return np.where((pair[1] == np.inf) & (self.remaining_ == np.inf), np.inf, expected)

    @np.errstate(all="ignore")
    def _intensities(self, u: Floats, curves: Floats) -> Floats:
        logs = self._log_density(u.clip(1e-300, 1e100), *curves.T[1:, :, None])
        return np.fmax(np.exp(curves[:, :1] + logs), 0) / self.data_.end
